"""The loads that a simulated cycle put on a part's faces."""

from collections.abc import Iterator

import numpy as np

from impactfem.core.decimation import decimate
from impactfem.core.types import Array
from impactfem.dynamics.cycle import OperatingCycle
from impactfem.dynamics.results import History
from impactfem.dynamics.system.assembly import AssembledModel
from impactfem.model.schema import ModelSpec
from impactfem.model.seats import LIP
from impactfem.model.strokes import Stroke
from impactfem.solid.elasticity import Load, face_load
from impactfem.solid.load_history import LoadHistory, strictly_rising


def _upward(model: ModelSpec, stroke: Stroke, history: History) -> Iterator[tuple[str, Array | float]]:
    for name, link in model.links.items():
        yield from zip(link.port, (-history.forces[name], history.forces[name]), strict=True)
    for name, friction in model.friction.items():
        yield from ((friction.on, history.forces[name]), (friction.against, -history.forces[name]))
    yield from stroke.forces.items()
    if model.drive and history.drive_force is not None:
        yield model.drive.on, model.drive.sign * history.drive_force


def face_loads(assembled: AssembledModel, cycle: OperatingCycle, name: str, sample_times: Array) -> LoadHistory:
    """Return the history of each load on a part. `sample_times` are its deformation's, from the cycle's start."""
    model, part = assembled.model, assembled.dofs.parts[name]
    times, rows, start = [], [], 0.0
    for stroke in model.strokes:
        history = cycle.strokes[stroke.name].history
        forces = {f"{name}.{load.face}": np.zeros(len(history.time)) for load in part.loads}
        for end, force in _upward(model, stroke, history):
            if end in forces:
                forces[end] += force
        times.append(start + history.time)
        rows.append(np.array(list(forces.values())).reshape(-1, len(history.time)).T)
        start += stroke.duration
    time, values, loads = np.concatenate(times), np.concatenate(rows), part.loads
    if part.wedge:
        structure = part.structure
        widening = part.wedge.widening * np.interp(time, sample_times, cycle.deformations[name].coordinates[:, -1])
        lift = face_load(structure.mesh, LIP) @ structure.lip_constraint_mode * values[:, loads.index(Load(LIP))]
        values = np.column_stack([values, widening / structure.radial_flexibility - lift])
        loads = (*loads, Load(LIP, "radial force"))
    keep = decimate(time, values, 2e-4 * np.abs(values).max(axis=0), keep_extremes=True)
    return LoadHistory(loads, strictly_rising(time[keep]), values[keep])
