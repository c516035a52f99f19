"""The loads that a simulated cycle put on a part's faces."""

import numpy as np

from impactfem.core.decimation import decimate
from impactfem.core.types import Array
from impactfem.dynamics.cycle import OperatingCycle
from impactfem.dynamics.end_forces import upward_forces
from impactfem.dynamics.system.assembly import AssembledModel
from impactfem.model.seats import LIP
from impactfem.solid.elasticity import Load, face_load
from impactfem.solid.load_history import LoadHistory, strictly_rising


def face_loads(assembled: AssembledModel, cycle: OperatingCycle, name: str, sample_times: Array) -> LoadHistory:
    """Return the history of each load on a part. `sample_times` are its deformation's, from the cycle's start."""
    model, part = assembled.model, assembled.dofs.parts[name]
    times, rows, start = [], [], 0.0
    for stroke in model.strokes:
        history = cycle.strokes[stroke.name].history
        even = upward_forces(model, stroke, history, without=part.contacts)
        forces = [even[f"{name}.{load.face}"] for load in part.loads]
        by_band = history.forces | history.band_forces
        for band, contact in assembled.dofs.bands.items():
            by_band[contact] = by_band[contact] - by_band[band]
        forces += [load.pattern.sign * by_band[contact] for contact, load in part.contacts.items()]
        times.append(start + history.time)
        rows.append(np.array(forces).reshape(-1, len(history.time)).T)
        start += stroke.duration
    time, values, loads = np.concatenate(times), np.concatenate(rows), part.all_loads
    if part.wedge:
        structure = part.structure
        widening = part.wedge.widening * np.interp(time, sample_times, cycle.deformations[name].coordinates[:, -1])
        lift = face_load(structure.mesh, LIP) @ structure.lip_constraint_mode * values[:, loads.index(Load(LIP))]
        values = np.column_stack([values, widening / structure.radial_flexibility - lift])
        loads = (*loads, Load(LIP, "radial force"))
    keep = decimate(time, values, 2e-4 * np.abs(values).max(axis=0), keep_extremes=True)
    return LoadHistory(loads, strictly_rising(time[keep]), values[keep])
