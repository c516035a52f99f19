"""The forces that a simulated stroke put on each body and face."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np

from impactfem.core.types import Array
from impactfem.dynamics.results import History
from impactfem.model.schema import ModelSpec
from impactfem.model.strokes import Stroke


def upward_forces(model: ModelSpec, stroke: Stroke, history: History, without: Collection[str]) -> dict[str, Array]:
    """Return the history of the upward force on any end, from all that acts on it but the links in `without`."""
    forces: dict[str, Array] = defaultdict(lambda: np.zeros(len(history.time)))
    ports = {name: link.port for name, link in model.links.items() if name not in without}
    for name, (down, up) in (ports | {name: (f.against, f.on) for name, f in model.friction.items()}).items():
        forces[down] -= history.forces[name]
        forces[up] += history.forces[name]
    for end, force in stroke.forces.items():
        forces[end] += force
    if model.drive and history.drive_force is not None:
        forces[model.drive.on] += model.drive.sign * history.drive_force
    return forces
