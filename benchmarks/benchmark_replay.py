"""The time and memory that `part --history` takes as its table grows, as whole processes with their files written.

    python -m benchmarks.benchmark_replay [ROWS ...]    (1e5 and 1e6 rows by default, which take some minutes)

The load is a 2 kHz sine with white noise, sampled every microsecond. The noise rings every mode all the time, so next
to nothing can be decimated: it is the hardest kind of history.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

VALVE = Path(__file__).parents[1] / "models" / "latching-valve.toml"


def write_history(path: Path, rows: int) -> None:
    time = 1e-6 * np.arange(rows)
    force = 300 * np.sin(2 * np.pi * 2e3 * time) + 20 * np.random.default_rng(0).standard_normal(rows)
    np.savetxt(path, np.c_[time, force], ["%.9g", "%.5g"], ",", header="time [s],head force [N]", comments="")


def replay(rows: int) -> tuple[float, float]:
    """Return the command's processor time in seconds, and its peak memory in MB."""
    with tempfile.TemporaryDirectory() as folder:
        write_history(table := Path(folder) / "loads.csv", rows)
        command = ["part", VALVE, "rod", "--history", table, "--out", Path(folder) / "results"]
        one_core = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        process = subprocess.Popen(
            [sys.executable, "-m", "impactfem", *command], env=one_core, stdout=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"The replay of {rows:,} rows failed.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


if __name__ == "__main__":
    replay(100)  # so that no later one pays for compiling
    for rows in [int(float(text)) for text in sys.argv[1:]] or [100_000, 1_000_000]:
        seconds, megabytes = replay(rows)
        print(f"{rows:>9,} rows: {seconds:.0f} s, or {1e6 * seconds / rows:.0f} µs a row, and {megabytes:.0f} MB")
