"""The static contact problem of all surface contacts together, under given forces.

With the parts' flexibility C between the rings, their forces f ≥ 0 minimise ½ fᵀ C f + fᵀ g for the gaps g, while each
contact's rings add up to its force. That is a non-negative least-squares problem. Inertia relief holds a free part.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from impactfem.core.types import Array
from impactfem.geometry.face_pair import FacePair, Profile
from impactfem.solid.contact.pressure import Pressure
from impactfem.solid.contact.rings import Rings, rings_between
from impactfem.solid.elasticity import face_load
from impactfem.solid.structure import Structure

_FRICTION_ITERATIONS = 40


@dataclass(frozen=True)
class Interface:
    """A surface contact: the two parts, the one below first, with their faces and Coulomb's coefficient."""

    parts: tuple[str, str]
    faces: tuple[str, str]
    pair: FacePair
    friction: float = 0.0

    def sides(self) -> list[tuple[str, Profile, int]]:
        """Return each part with its profile, and the direction in which the contact pushes it."""
        return [(self.parts[0], self.pair.below, -1), (self.parts[1], self.pair.above, 1)]


@dataclass(frozen=True)
class LoadCase:
    """Forces that act together: in each surface contact that is closed, and upward on other faces, by part and face."""

    contacts: Mapping[str, float]
    faces: Mapping[tuple[str, str], float]


class ContactProblem:
    """The flexibility between all rings. With friction, each ring has two unknowns: the edges of its friction cone."""

    def __init__(self, structures: Mapping[str, Structure], interfaces: Mapping[str, Interface]) -> None:
        self.structures, self.interfaces = structures, interfaces
        self.rings = {name: self._rings(interface) for name, interface in interfaces.items()}
        self._shears = {name: [c.friction, -c.friction] if c.friction else [0.0] for name, c in interfaces.items()}
        ends = accumulate((len(self.rings[name].radii) * len(self._shears[name]) for name in interfaces), initial=0)
        self._unknowns = {name: np.arange(*span) for name, span in zip(interfaces, pairwise(ends), strict=True)}
        self._gaps = np.concatenate([self.rings[name].gaps for name in interfaces for _ in self._shears[name]])
        self._axial = np.concatenate([1 + mu * self.rings[n].slopes for n in interfaces for mu in self._shears[n]])
        self._flexibility = np.zeros((len(self._gaps), len(self._gaps)))
        self._opened_by: dict[tuple[str, str], Array] = {}
        for part in structures:
            self._add_part(part)

    def _rings(self, interface: Interface) -> Rings:
        elastic = [(self.structures[p].mesh, profile) for p, profile, _ in interface.sides() if p in self.structures]
        return rings_between(interface.pair, elastic)

    def _add_part(self, part: str) -> None:
        structure, blocks, unknowns = self.structures[part], [], []
        for name, interface in self.interfaces.items():
            for profile, sign in (side[1:] for side in interface.sides() if side[0] == part):
                normal, shear = self.rings[name].nodal_forces(structure.mesh, profile)
                blocks += [sign * (normal + mu * shear) for mu in self._shears[name]]
                unknowns.append(self._unknowns[name])
        loads, rows = sparse.hstack(blocks, format="csc"), np.concatenate(unknowns)
        displacements = structure.solve_static(loads.toarray())
        np.add.at(self._flexibility, np.ix_(rows, rows), loads.T @ displacements)
        for face in structure.mesh.faces:
            self._opened_by[part, face] = opened = np.zeros(len(self._gaps))
            np.add.at(opened, rows, face_load(structure.mesh, face) @ displacements)

    def solve(self, name: str, case: LoadCase, factors: Array) -> list[tuple[Pressure, float]]:
        """Return one contact's pressure, and the approach of its parts since first touch, at multiples of a case."""
        used = np.concatenate([self._unknowns[contact] for contact in case.contacts])
        flexibility = self._flexibility[np.ix_(used, used)]
        upper = cholesky((flexibility + flexibility.T) / 2 + 1e-9 * np.diag(np.diag(flexibility)))
        member = np.array([np.isin(used, self._unknowns[contact]) for contact in case.contacts])
        sums, weight = member * self._axial[used], 300 * np.sqrt(flexibility.diagonal().max())
        matrix, forces = np.vstack([upper, weight * sums]), np.array(list(case.contacts.values()))
        opened = sum((force * self._opened_by[key] for key, force in case.faces.items()), np.zeros(len(self._gaps)))
        opposite, index, solutions = self._opposite_edges(case), list(case.contacts).index(name), []
        for factor in factors:
            gaps, dilation = (self._gaps + factor * opened)[used], np.zeros(len(used))
            for _ in range(_FRICTION_ITERATIONS):
                right = np.append(-solve_triangular(upper, gaps + dilation, trans="T"), weight * factor * forces)
                scale = np.abs(right).max()
                rings = nnls(matrix / weight, right / scale, maxiter=30 * len(used))[0] * scale / weight
                closure = flexibility @ rings + gaps
                approaches = (member @ (rings * (closure + dilation))) / (sums @ rings)
                # Sliding along an edge of the friction cone would lift the faces apart by μ times the slip.
                # De Saxcé's correction gives that back, and is iterated.
                remaining = closure - approaches @ sums
                before, dilation = dilation, np.abs(remaining - remaining[opposite]) / 2
                if np.abs(dilation - before) @ rings <= 1e-4 * np.abs(approaches) @ (sums @ rings):
                    break
            pressure = self._pressure(name, rings[member[index]], remaining[member[index]], factor * forces[index])
            solutions.append((pressure, approaches[index]))
        return solutions

    def _opposite_edges(self, case: LoadCase) -> Array:
        """Return, for each unknown of a case, the other one of its ring; or itself, where there is no friction."""
        opposite = np.zeros(0, int)
        for name in case.contacts:
            indices = len(opposite) + np.arange(len(self._unknowns[name]))
            opposite = np.append(opposite, np.roll(indices, len(self.rings[name].radii)))
        return opposite

    def _pressure(self, name: str, unknowns: Array, gaps: Array, force: float) -> Pressure:
        edges = unknowns.reshape(len(self._shears[name]), -1) * force / (unknowns @ self._axial[self._unknowns[name]])
        shear, openings = np.array(self._shears[name]) @ edges, gaps.reshape(edges.shape).mean(axis=0)
        return Pressure(self.rings[name], edges.sum(axis=0), shear, openings)
