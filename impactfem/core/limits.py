"""Sizes past which input is refused. Each is far above real use; docs/model-file.md lists them."""

MODEL_BYTES = 1_000_000
TABLE_BYTES = 400_000_000
TABLE_COLUMNS = 5_000
WORKBOOK_BYTES = 20_000_000
MESH_BYTES = 100_000_000
EXTENDS_DEPTH = 20
OUTLINE_POINTS = 500
MESH_ELEMENTS = 60_000
MODES = 256
VIBRATION_PERIODS = 10_000_000  # in one stroke
BODIES = 2_000
SIMULATED_SECONDS = 60.0
CYCLES = 1_000
PWM_PERIODS = 50_000  # in one stroke
HISTORY_BYTES = 1_500_000_000
STEPS = {"solve_ivp": 3_000_000, "compiled": 200_000_000}  # in one stroke
REPLAY_SAMPLES = 200_000_000
REPLAY_STORED = 20_000_000  # samples of the critical point's stress
DESIGNS = 100_000
JOBS = 1_024
