"""How fast the compiled integrator is: beside Exudyn and solve_ivp, on the shipped valve, and as a model grows.

    pip install ".[benchmark]"
    python -m benchmarks.benchmark_dynamics

Each solver runs at its coarsest setting that holds every link's peak force within 0.25%, as do its next two finer ones.
Times are the best of several, and cover the time integration with its recording, not the building of the model.
"""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from findings import CASES, MODELS
from threadpoolctl import threadpool_limits

import impactfem
from impactfem.analysis.setup.mode_convergence import prepare
from impactfem.dynamics.cycle import run_cycle

VALVE = MODELS / "latching-valve.toml"
ACCURACY = 0.0025
TOLERANCES = (1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8)
PEER_TOLERANCES = tuple(10 ** (-n / 2) for n in range(6, 22))
STEPS = tuple(2e-6 / 1.5**n for n in range(14))
Solver = Callable[[float], tuple[np.ndarray, float]]


def own_peaks(path: Path, integrator: str, tolerance: float) -> tuple[np.ndarray, float]:
    prepared = prepare(impactfem.load(path, {"solver.tolerance": tolerance}).spec, lambda text: None)
    start = time.perf_counter()
    strokes = run_cycle(prepared.assembled, prepared.start, integrator).strokes.values()
    seconds = time.perf_counter() - start
    return np.array([max(link.max_force, -link.min_force) for s in strokes for link in s.links.values()]), seconds


def matched(solve: Solver, settings: Sequence[float], truth: np.ndarray) -> tuple[float, float] | None:
    """The coarsest setting that is accurate, and not by luck; and its error."""
    errors = []
    for index, setting in enumerate(settings):
        peaks, seconds = solve(setting)
        errors.append(float(np.nan_to_num(np.abs(peaks - truth) / np.maximum(truth, 1), nan=np.inf).max()))
        if errors[-1] > ACCURACY and seconds > 1:
            break
        if len(errors) >= 3 and max(errors[-3:]) <= ACCURACY:
            return settings[index - 2], errors[-3]
    return None


def solvers_for(path: Path) -> dict[str, tuple[Solver, Sequence[float]]]:
    solvers = {name: (partial(own_peaks, path, name), TOLERANCES) for name in ("compiled", "solve_ivp")}
    if find_spec("exudyn"):
        from benchmarks.exudyn_peer import ADAPTIVE, FIXED_STEP, exudyn_peaks

        model = impactfem.load(path).spec
        for name in (*FIXED_STEP, *ADAPTIVE):
            solvers[f"Exudyn {name}"] = (
                partial(exudyn_peaks, model, name),
                PEER_TOLERANCES if name in ADAPTIVE else STEPS,
            )
    return solvers


def race(path: Path) -> None:
    truth, solvers = own_peaks(path, "solve_ivp", 1e-9)[0], solvers_for(path)
    matches = {name: matched(solve, settings, truth) for name, (solve, settings) in solvers.items()}
    # Taken in turns, so that a busy spell of the machine slows them all alike.
    rounds = [{name: solvers[name][0](match[0])[1] for name, match in matches.items() if match} for _ in range(7)]
    best = {name: min(times[name] for times in rounds) for name in rounds[0]}
    print(f"\n{path.name}: solver, setting, error, time, time over the compiled integrator's")
    for name, match in matches.items():
        figures = (
            match and f"{match[0]:8.1e} {match[1]:7.3%} {best[name] * 1e3:8.1f} ms {best[name] / best['compiled']:6.1f}"
        )
        print(f"  {name:24} {figures or 'not accurate within a second'}")


def column(bodies: int, seconds: float) -> str:
    """A sprung column shaken against a stop, so that it strikes at a steady rate whatever its length."""
    lines = ['format = 1\nname = "Column"\nstart = "as_drawn"']
    for i in range(bodies):
        lines.append(f'bodies.b{i}.mass = "10 g"')
        lines.append(
            f'springs.g{i} = {{ below = "frame", above = "b{i}", stiffness = "2e4 N/m", damping = "4 N*s/m" }}'
        )
        if i:
            lines.append(f'springs.s{i} = {{ below = "b{i - 1}", above = "b{i}", stiffness = "1e4 N/m" }}')
            lines.append(
                f'contacts.c{i} = {{ below = "b{i - 1}", above = "b{i}", gap = "5 mm", stiffness = "2e8 N/m" }}'
            )
    lines.append(
        'contacts.stop = { below = "frame", above = "b0", gap = "0.1 mm", stiffness = "2e8 N/m", restitution = 0.5 }'
    )
    lines.append(f'[[strokes]]\nname = "shake"\nduration = "{seconds} s"')
    lines.append('vibration = { amplitude = "30 g", frequency = "200 Hz" }')
    return "\n".join(lines)


def growth() -> None:
    print("\nGrowth: bodies, duration, time, and the memory taken beyond what the result keeps")
    for bodies, seconds in ((10, 0.5), (100, 0.5), (1000, 0.5), (10, 5), (10, 50)):
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder) / "column.toml").write_text(column(bodies, seconds), encoding="utf-8")
            prepared = prepare(impactfem.load(path).spec, lambda text: None)
        cycle = partial(run_cycle, prepared.assembled, prepared.start, "compiled", [1.0])
        best = min(timed(cycle) for _ in range(3))
        tracemalloc.start()
        impacts = len((kept := cycle()).strokes["shake"].impacts["stop"])
        stored, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        del kept
        print(f"  {bodies:5} {seconds:5} s {best * 1e3:8.1f} ms {(peak - stored) / 1e6:6.1f} MB  ({impacts} impacts)")


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def valve() -> None:
    prepared = prepare(impactfem.load(VALVE).spec, lambda text: None)
    print("\nThe latching valve")
    for integrator, repeats in (("compiled", 7), ("solve_ivp", 2)):
        best = min(timed(partial(run_cycle, prepared.assembled, prepared.start, integrator)) for _ in range(repeats))
        print(f"  one cycle, {integrator:10} {best:6.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "impactfem", "run", str(VALVE), "--out", folder]
        for flags in (["--integrator", "compiled", "--no-plots"], []):
            process = partial(subprocess.run, command + flags, check=True, capture_output=True)
            print(f"  whole process, {' '.join(flags) or 'default'}: {min(timed(process) for _ in range(3)):.1f} s")


if __name__ == "__main__":
    with threadpool_limits(1):
        race(CASES / "chain.toml")
        race(CASES / "lumped-valve.toml")
        growth()
        valve()
