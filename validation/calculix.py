"""Running an exported deck in CalculiX, and reading its results."""

import os
import subprocess
from pathlib import Path

import numpy as np

from impactfem.solid.elasticity import largest_principal


def run_deck(deck: Path) -> float:
    """Run a deck on one core, and return the processor time that it took."""
    start = os.times()
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    done = subprocess.run(
        ["ccx", deck.stem], cwd=deck.parent, env=environment, capture_output=True, text=True, check=False
    )
    if done.returncode or "*ERROR" in done.stdout:
        raise RuntimeError(done.stdout[-2000:])
    end = os.times()
    return end.children_user + end.children_system - start.children_user - start.children_system


def frames(deck: Path, name: str) -> list[np.ndarray]:
    """Each frame of DISP or STRESS, by node and component."""
    blocks, rows = [], None
    for line in deck.with_suffix(".frd").read_text(encoding="ascii").splitlines():
        if line.startswith(f" -4  {name}"):
            rows = []
        elif rows is not None and line.startswith(" -1"):
            rows.append([float(line[i : i + 12]) for i in range(13, len(line) - 11, 12)])
        elif rows is not None and line.startswith(" -3"):
            blocks.append(np.array(rows))
            rows = None
    return blocks


def peak_principal(deck: Path) -> float:
    """CalculiX's xx, yy, zz and xy are rr, zz, hoop and rz."""
    return max(float(largest_principal(stress[:, :4]).max()) for stress in frames(deck, "STRESS"))


def frequencies(deck: Path) -> list[float]:
    table = deck.with_suffix(".dat").read_text(encoding="ascii").split("P A R T I C I P A T I O N")[0]
    return [float(cells[3]) for line in table.splitlines() if len(cells := line.split()) == 5 and cells[0].isdecimal()]
