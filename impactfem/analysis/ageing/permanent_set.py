"""The permanent set that repeated impacts leave in a part.

Each impact hardens the part until it bears the elastic force, so the permanent set settles at that of a steady load
of the same size and shape. One plastic solution under a rising load therefore serves for every impact.
"""

import math
from dataclasses import dataclass

import numpy as np

from impactfem.analysis.plastic.static_load import require_hardening
from impactfem.core.errors import ModelKeyError, suggest
from impactfem.core.types import Array
from impactfem.model.schema import ModelSpec, body_of
from impactfem.model.seats import LIP
from impactfem.model.validation import check_part
from impactfem.solid.elasticity import Load, face_load, load_vector
from impactfem.solid.plasticity.hardening import Hardening
from impactfem.solid.plasticity.integration_points import PlasticMesh
from impactfem.solid.plasticity.return_mapping import equivalent_strain
from impactfem.solid.plasticity.static_solver import StaticSolver
from impactfem.solid.structure import Structure

_SINGLE_IMPACTS = 2000  # followed one by one; by then a part has settled, or gains the same at each


@dataclass(frozen=True)
class PermanentSetCurve:
    """Permanent set against the fraction of a load. `travels` are plastic, in elastic travels of the whole load."""

    faces: tuple[str, ...]
    fractions: Array
    travels: Array
    offsets: Array  # by level and face
    strains: Array
    collapses: bool

    def _at(self, travel: float, values: Array) -> float:
        """Interpolate values at a plastic travel. Past the last level, the flow keeps its shape."""
        last = self.travels[-1]
        return float(values[-1] * travel / last if travel > last > 0 else np.interp(travel, self.travels, values))

    def offsets_at(self, travel: float) -> Array:
        return np.array([self._at(travel, column) for column in self.offsets.T])

    def strain_at(self, travel: float) -> float:
        return self._at(travel, self.strains)

    def settled(self, fraction: float) -> float:
        return float(np.interp(fraction, self.fractions, self.travels))

    def after(self, travel: float, fraction: float, impacts: float) -> float:
        """Return the travel after more impacts. Each spends on plastic work what the part cannot store."""
        limit = math.inf if self.collapses and fraction > self.fractions[-1] else max(self.settled(fraction), travel)
        gain = 0.0
        for _ in range(min(math.ceil(impacts), _SINGLE_IMPACTS)):
            borne = float(np.interp(travel, self.travels, self.fractions))
            gain = max(fraction**2 - borne**2, 0) / (2 * borne)
            travel = min(travel + gain, limit)
            if travel >= limit * (1 - 1e-6):
                return limit
        return min(travel + gain * max(impacts - _SINGLE_IMPACTS, 0), limit)


def face_gauges(model: ModelSpec, name: str, structure: Structure) -> dict[str, Array]:
    """Return the vectors that read how far each face has moved, for its links. A wider lip lets its cone sink."""
    gauges = {face: face_load(structure.mesh, face) for face in structure.mesh.faces}
    if seat := model.seat_at(f"{name}.{LIP}"):
        widening = load_vector(structure.mesh, Load(LIP, "radial force"))
        gauges[LIP] = gauges[LIP] - widening / math.tan(seat.cone_half_angle)
    return gauges


class PermanentSetSolver:
    """Solves a part's permanent set under a load of one shape, only as far as the impacts have gone."""

    def __init__(
        self,
        structure: Structure,
        hardening: Hardening,
        load: Array,
        gauges: dict[str, Array],
        kept_elastic: Array | None = None,
    ) -> None:
        self.hardening, self._gauges = hardening, gauges
        self._loading = StaticSolver(PlasticMesh(structure, hardening, kept_elastic), load)
        self._elastic = structure.centred(self._loading.elastic)
        self._levels, self._rows = self._loading.rising(math.inf), list[Array]()
        next(self._levels)
        self._collapses = False
        self._add()

    def _add(self) -> None:
        level, body = next(self._levels), self._loading.body
        # Unloading is taken as elastic: the fillet that yields in reverse moves no face.
        left = body.structure.centred(level.displacement) - level.share * self._elastic
        strain, travel = equivalent_strain(level.points.plastic).max(), self._loading.travel(level) - level.share
        row = np.array([level.share, max(travel, 0), strain, *(gauge @ left for gauge in self._gauges.values())])
        self._rows.append(row if len(self._rows) else row * (np.arange(len(row)) == 0))
        self._collapses = level.collapsed or strain > 0.5

    def curve(self, fraction: float = 0.0) -> PermanentSetCurve:
        while self._rows[-1][0] < fraction and not self._collapses:
            self._add()
        rows = np.array(self._rows)
        return PermanentSetCurve(tuple(self._gauges), rows[:, 0], rows[:, 1], rows[:, 3:], rows[:, 2], self._collapses)


def section_model(model: ModelSpec, body: str) -> ModelSpec:
    """Return the model with a rigid body's section as its only part."""
    key, section = f"ageing.sections.{body}", model.ageing.sections[body]
    if body not in model.rigid_masses:
        raise ModelKeyError(key, f"there is no rigid body '{body}'. {suggest(body, model.rigid_masses)}")
    pressing = [name for name, link in model.one_sided.items() if body in map(body_of, link.port)]
    for face in section.faces.keys() - pressing:
        problem = f"must be named for a contact on '{body}'. {suggest(face, pressing)}"
        raise ModelKeyError(f"{key}.faces.{face}", problem)
    if not section.faces:
        raise ModelKeyError(f"{key}.faces", f"is missing. Name a face for each contact: {', '.join(pressing)}.")
    alone = model.model_copy(update={"parts": {body: section}})
    try:
        check_part(alone, body)
        require_hardening(alone, body)
    except ModelKeyError as fault:
        raise ModelKeyError(fault.key.replace("parts.", "ageing.sections.", 1), fault.problem) from None
    return alone
