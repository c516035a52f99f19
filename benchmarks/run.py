"""Reruns every benchmark, or those named: dynamics, solids, contact, magnets, counting, replay, studies."""

import subprocess
import sys

NAMES = ("dynamics", "solids", "contact", "magnets", "counting", "replay", "studies")

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from: {', '.join(NAMES)}.")
    for name in sys.argv[1:] or NAMES:
        print(f"\n=== {name}", flush=True)
        # Each has a process of its own, so that none inherits another's memory or warm caches.
        subprocess.run([sys.executable, "-m", f"benchmarks.benchmark_{name}"], check=True)
