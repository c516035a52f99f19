"""Pictures of yielding: a steady load on and off again, and the loop of repeated blows."""

import numpy as np
from matplotlib.figure import Figure

from impactfem.analysis.plastic.static_load import SteadyYielding
from impactfem.analysis.results import PlasticPart
from impactfem.report.views.run_summary import show_place


def loading_figure(name: str, found: SteadyYielding) -> Figure:
    picture = Figure(figsize=(8, 6))
    axes = picture.subplots()
    moving = {face: own for face, own in found.displacements.items() if any(own)}
    lines = [axes.plot(1e6 * np.array(own), 100 * np.array(found.shares), ".-")[0] for own in moving.values()]
    title = (
        f"{name}: collapse at {found.collapse:.1%} of the load" if found.collapse else f"{name}: loaded and unloaded"
    )
    axes.set(xlabel="displacement along z, µm", ylabel="load, %", title=title, xmargin=0.05)
    if lines:
        axes.legend(lines, list(moving))
    return picture


def loop_figure(name: str, found: PlasticPart) -> Figure:
    picture = Figure(figsize=(11, 5.5))
    loops, sets = picture.subplots(1, 2, width_ratios=(3, 2))
    loops.plot(100 * found.first_loop.strain, found.first_loop.stress / 1e6, color="0.6", label="first cycle")
    label = "settled" if found.settled else "last, NOT SETTLED"
    loops.plot(100 * found.loop.strain, found.loop.stress / 1e6, label=label)
    where = f"At {show_place(found.critical_point)} ({found.critical_direction})"
    loops.set(xlabel="strain, %", ylabel="stress, MPa", title=where, xmargin=0.05)
    loops.legend()
    sets.plot(1e6 * np.array([0, *found.stretch]), ".-")
    sets.set(xlabel="repeats", ylabel="permanent set, µm", title="Between the faces that part most", xmargin=0.03)
    sets.locator_params(axis="x", integer=True)
    picture.suptitle(f"{name}: its worst blows, repeated")
    return picture
