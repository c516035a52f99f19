"""Redraws docs/neck.png from a run of the shipped valve."""

import numpy as np
from findings import ROOT, case
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

import impactfem
from impactfem.geometry.mesh import QUARTERS
from impactfem.solid.elasticity import von_mises

if __name__ == "__main__":
    rod = impactfem.run(case("latching-valve"), integrator="compiled", cycles=1).parts["rod"]
    picture, field = Figure(figsize=(10, 2.8), layout="constrained"), rod.stress_field
    history, neck = picture.subplots(1, 2, width_ratios=(3, 1))
    history.plot(1e3 * rod.stress_history.time, rod.stress_history.stress / 1e6, linewidth=0.8)
    history.set(xlim=(26, 37), xlabel="time in the opening stroke, ms", ylabel="elastic stress in the fillet, MPa")
    for share, words in (
        (min(rod.damage_shares[:6], key=lambda share: share.time), "first strike"),
        (rod.damage_shares[0], "the rod falls back"),
    ):
        peak = rod.stress_history.stress[np.abs(rod.stress_history.time - share.time) < 1e-4].max() / 1e6
        history.annotate(
            f"{words}:\n{share.share:.0%} of the damage",
            (1e3 * share.time + 0.12, peak + 20),
            va="top" if peak > 600 else "bottom",
        )
    r, z = 1e3 * field.points.T
    for side in (1, -1):
        mesh = Triangulation(side * r, z, field.triangles[:, QUARTERS].reshape(-1, 3))
        filled = neck.tricontourf(mesh, von_mises(field.stress) / 1e6, 14, cmap="turbo")
    neck.set(aspect="equal", xlim=(-2.6, 2.6), ylim=(36.5, 44.1))
    neck.set_axis_off()
    picture.colorbar(filled, label="von Mises stress, MPa")
    picture.savefig(ROOT / "docs" / "neck.png", dpi=90)
