"""How fast studies are, and how much memory they take, as whole processes. It takes about a quarter of an hour."""

import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from contextlib import suppress

import psutil
from findings import CASES, MODELS

import impactfem
from impactfem.analysis.setup.mode_convergence import prepare
from impactfem.dynamics.cycle import run_cycle

LUMPED, VALVE = CASES / "lumped-valve.toml", MODELS / "latching-valve.toml"
MASSES = "--vary", "bodies.armature.mass=70 g..90 g"


def measured(*arguments: object) -> tuple[float, float]:
    """Seconds, and the peak memory of the command with its workers, in MB."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "impactfem", *map(str, arguments), "--out", folder, "--no-plots"]
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in [process, *process.children(recursive=True)]))
            time.sleep(0.1)
        if process.returncode:
            raise RuntimeError(f"{command} ended with {process.returncode}")
        return time.perf_counter() - start, peak / 1e6


def lumped() -> None:
    commands = ("run", LUMPED, "--integrator", "solve_ivp"), ("sweep", LUMPED, *MASSES, "--points", 200, "--jobs", 1)
    single, many = map(min, zip(*([measured(*command)[0] for command in commands] for _ in range(3)), strict=True))
    print(f"200 lumped designs on one core: {many:.1f} s, or {many / single:.1f} single solve_ivp runs")


def memory() -> None:
    for count in (1000, 10_000):
        seconds, peak = measured("sweep", LUMPED, *MASSES, "--points", count, "--jobs", 2)
        print(f"{count:,} lumped designs on two workers: {seconds:.0f} s, {peak:.0f} MB")


def bare_cycle() -> float:
    """Seconds for one compiled cycle of the valve, as a measure of the machine."""
    prepared = prepare(impactfem.load(VALVE).spec, lambda text: None)
    return statistics.median(timeit.repeat(lambda: run_cycle(prepared.assembled, prepared.start, "compiled"), number=1))


def valve() -> None:
    print(f"One bare cycle of the latching valve: {bare_cycle():.2f} s")
    for count in (1000, 100):
        times = {}
        for jobs in (2, 1):
            times[jobs], peak = measured("sweep", VALVE, *MASSES, "--points", count, "--cycles", 1, "--jobs", jobs)
            print(f"{count:,} designs of the latching valve on {jobs}: {times[jobs]:.0f} s, {peak:.0f} MB")
        print(f"Two workers are {times[1] / times[2]:.2f} times as fast as one")


def main() -> None:
    lumped()
    memory()
    valve()


if __name__ == "__main__":
    main()
