"""How fast rainflow counting is, beside pyLife; and the memory that the command takes for ten million points.

pip install ".[benchmark]"
python -m benchmarks.benchmark_counting
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from pylife.stress import rainflow

from impactfem.fatigue.rainflow import count_cycles


def by_pylife(signal: np.ndarray) -> rainflow.FullRecorder:
    return rainflow.FourPointDetector(recorder=rainflow.FullRecorder()).process(signal).recorder


def race() -> None:
    signal, best = np.random.default_rng(0).standard_normal(1_000_000), {}
    for _ in range(9):
        for name, counter in (("impactfem", count_cycles), ("pyLife", by_pylife)):
            start = time.perf_counter()
            counter(signal)
            best[name] = min(best.get(name, np.inf), time.perf_counter() - start)
    print(
        f"1e6 points of noise: {best['impactfem'] * 1e3:.1f} ms; pyLife takes "
        f"{best['pyLife'] / best['impactfem']:.1f} times as long"
    )


def memory() -> None:
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder) / "noise.csv").open("w") as file:
            file.write("time [s],stress [MPa]\n")
            for block in range(100):
                noise = 100 * np.random.default_rng(block).standard_normal(100_000)
                file.writelines(
                    f"{(block * 100_000 + i) / 1e5:.5f},{value:.3f}\n" for i, value in enumerate(noise.tolist())
                )
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "impactfem", "count", path, "--json"], stdout=subprocess.DEVNULL, check=True
        )
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(f"1e7 points, from the file to JSON: {time.perf_counter() - start:.0f} s and {megabytes:.0f} MB")


if __name__ == "__main__":
    race()
    memory()
