"""The static equilibrium nearest to the assembly as drawn, with no stroke's force or voltage applied.

The bodies creep downhill along Newton directions, and each move ends at the first point where the forces stop driving
it. So they cannot jump a magnet's ridge, or pass through a stop.
"""

import copy

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.linalg import spsolve

from impactfem.core.errors import ModelKeyError
from impactfem.core.types import Array
from impactfem.dynamics.system.arrays import split_state
from impactfem.dynamics.system.assembly import AssembledModel, port_matrix
from impactfem.dynamics.system.equations import rhs
from impactfem.model.forces.base import LOADING, OPEN, PRESSING

_FARTHEST = 10.0  # m
_MICROSLIP = 1e-11  # m, over which a friction's force builds up
_MOBILISED = 0.999  # of the static level: a body that slid to rest must not be left on the verge of slipping


class _Statics:
    def __init__(self, assembled: AssembledModel) -> None:
        self.system = system = copy.deepcopy(assembled.system)
        self.count = len(system.coordinates)
        self.links = port_matrix(system.terms, system.links, self.count)
        self.frictions = port_matrix(system.terms, system.frictions, self.count)
        self.state = np.zeros(len(assembled.scales))
        self.gap, self.two_sided = system.links["gap"].copy(), system.links["one_sided"] == 0
        self.grip = _MOBILISED * system.frictions["static"]
        system.links["mode"], system.drives["is_static"] = LOADING, 1
        system.frictions["state"], system.frictions["sliding"] = 1, 0  # their force is added in `forces`

    def forces(self, position: Array) -> Array:
        system, rate = self.system, np.empty_like(self.state)
        system.links["state"] = np.where(self.two_sided | (self.links @ position > self.gap), PRESSING, OPEN)
        self.state[: self.count] = position
        rhs(system, 0.0, self.state, rate)
        friction = (self.grip * np.clip(self.frictions @ position / _MICROSLIP, -1, 1)) @ self.frictions
        return rate[self.count : 2 * self.count] * system.coordinates["mass"] - friction

    def stiffness(self, position: Array) -> sparse.csc_array:
        """Return the tangent at the last call of `forces`. A trace of each mass gives loose bodies a direction."""
        links, dofs = self.system.links, self.system.coordinates
        slopes = np.where(links["state"] == PRESSING, np.maximum(links["tangent_stiffness"], 0), 0)
        grips = self.grip / _MICROSLIP * (np.abs(self.frictions @ position) <= _MICROSLIP)
        matrix = (self.links.T * slopes) @ self.links + (self.frictions.T * grips) @ self.frictions
        return sparse.csc_array(
            matrix + sparse.diags_array(dofs["stiffness"] + dofs["mass"] + 1e-13 * matrix.diagonal())
        )

    def creep(self, position: Array, direction: Array) -> Array | None:
        """Return the first rest along the direction, or None if there is none."""
        length = np.abs(direction).max()

        def downhill_force(travel: float) -> float:
            return float(self.forces(position + direction * (travel / length)) @ direction)

        near, far = 0.0, min(length, 1e-7)
        while downhill_force(far) > 0:
            near, far = far, 2 * far
            if far > _FARTHEST:
                return None
        if downhill_force(near) > 0:
            near = brentq(downhill_force, near, far, xtol=1e-20, rtol=1e-14, disp=False)
        return position + direction * (near / length)


def static_equilibrium(assembled: AssembledModel) -> Array:
    """Return the state from which the first stroke starts."""
    statics = _Statics(assembled)
    position = np.zeros(statics.count)
    force = statics.forces(position)
    if assembled.model.start == "settled":
        position = _equilibrium(assembled, statics, force)
        statics.forces(position)
    split_state(statics.system, statics.state)[2][:] = statics.system.circuit.resolved
    return statics.state


def _equilibrium(assembled: AssembledModel, statics: _Statics, force: Array) -> Array:
    position, scale = np.zeros(statics.count), np.abs(force).max()
    for _ in range(200 + 4 * len(statics.gap)):
        stiffness = statics.stiffness(position)
        rounding = 1e-14 * (abs(stiffness) @ np.abs(position))
        if (np.abs(force) <= 1e-9 * min(scale, 1e3) + rounding).all():
            return position
        direction = np.atleast_1d(spsolve(stiffness, force))
        if (rest := statics.creep(position, direction)) is None:
            break
        position, force = rest, statics.forces(rest)
    loose = list(assembled.dofs.rigid)[np.abs(direction[: len(assembled.dofs.rigid)]).argmax()]
    raise ModelKeyError(
        "start",
        f"'{loose}' finds no rest under its springs, weight and magnet. Give it a stop, or set start = \"as_drawn\".",
    )
