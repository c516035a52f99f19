"""Loading a part in proportion, by Newton's method with the consistent tangent.

The steps prescribe the displacement on which the load works, and find the load. So they pass along a collapse, where
steps of load would only fail to converge.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from impactfem.core.errors import SimulationError
from impactfem.core.types import Array
from impactfem.solid.elasticity import von_mises
from impactfem.solid.plasticity.integration_points import PlasticMesh
from impactfem.solid.plasticity.return_mapping import MANDEL, TRACE, MaterialState

_TOLERANCE = 1e-6  # of the internal forces
_GROWTH, _MAX_GROWTH = 0.15, 0.6  # of the displacement in one step: at first, and once the flow is steady
_FLAT = 2e-4  # of the elastic stiffness: a part that has no more left has collapsed
_ITERATIONS, _CUTS = 14, 10


@dataclass(frozen=True)
class LoadStep:
    """The part in balance under a `share` of the load. The nodes are material points too, which carry nothing."""

    share: float
    displacement: Array
    points: MaterialState
    nodes: MaterialState
    collapsed: bool = False


class StaticSolver:
    """Loads an elastoplastic part in proportion to one load vector, and unloads it."""

    def __init__(self, body: PlasticMesh, load: Array) -> None:
        self.body, self.load = body, body.structure.apply_inertia_relief(load)
        self.elastic = body.solver(body.stiffness)(self.load)
        self.compliance = float(self.load @ self.elastic)  # the travel of an elastic part under the whole load
        self._free = ~body.structure.supported().ravel()

    def travel(self, level: LoadStep) -> float:
        """Return the displacement on which the load works, over that of an elastic part under the whole load."""
        return float(self.load @ level.displacement) / self.compliance

    def _level(self, start: LoadStep, share: float, displacement: Array, points: MaterialState) -> LoadStep:
        nodes = self.body.flow.advance(start.nodes, self.body.nodal_strain(displacement))
        return LoadStep(share, displacement, points, nodes)

    def _newton(self, start: LoadStep, guess: Array, share: float, holds_travel: bool) -> LoadStep | None:
        body, flow, displacement, scale = self.body, self.body.flow, guess, 0.0
        for _ in range(_ITERATIONS):
            strain = body.strain(displacement)
            points = self.body.advance(start.points, strain)
            stress = flow.stress(points, strain)
            residual = (share * self.load - body.forces(stress)) * self._free
            error = float(np.linalg.norm(residual))
            scale = scale or float(np.linalg.norm(self.load)) * max(share, start.share)
            if error <= _TOLERANCE * scale:
                return self._level(start, share, displacement, points)
            if not error < 1e4 * scale:
                return None
            # A trace of the elastic stiffness keeps a part that flows freely solvable.
            tangent = flow.tangent(start.points, points, strain) + 1e-8 * flow.hooke
            solve = body.solver(body.assembled(tangent), symmetric=False)
            change = solve(residual)
            if holds_travel:
                per_share = solve(self.load)
                more = -float(self.load @ change) / float(self.load @ per_share)
                change, share = change + more * per_share, share + more
            displacement = displacement + change
        return None

    def rising(self, maximum: float = 1.0) -> Iterator[LoadStep]:
        """Yield the steps from no load to `maximum` times the load, or to collapse."""
        body, flow = self.body, self.body.flow
        points, nodes = flow.initial_state(len(body.volumes)), flow.initial_state(len(self.load) // 2)
        before = LoadStep(0.0, 0 * self.load, points, nodes)
        stresses = von_mises(body.strain(self.elastic) @ flow.hooke / MANDEL)
        first = min(maximum, flow.limit / max(float(stresses.max()), 1e-30))
        yield before
        yield (level := self._level(before, first, first * self.elastic, before.points))
        growth = _GROWTH
        while level.share < maximum and not level.collapsed:
            before, (level, growth) = level, self._step(before, level, growth, maximum)
            yield level

    def _step(self, before: LoadStep, level: LoadStep, growth: float, maximum: float) -> tuple[LoadStep, float]:
        travel, last = self.travel(level), self.travel(level) - self.travel(before)
        trend, slope = (level.displacement - before.displacement) / last, (level.share - before.share) / last
        for cut in range(_CUTS):
            step = growth * travel / 2**cut
            reached = self._newton(level, level.displacement + step * trend, level.share + step * slope, True)
            if reached and reached.share > maximum:
                between = (maximum - level.share) / (reached.share - level.share)
                guess = level.displacement + between * (reached.displacement - level.displacement)
                reached = self._newton(level, guess, maximum, False)
            if reached:
                new_slope = (reached.share - level.share) / step
                is_steady = new_slope > 0.7 * slope or new_slope < 0.01
                reached = replace(reached, collapsed=reached.share < maximum and new_slope < _FLAT)
                return reached, min(growth / 2**cut * (1.4 if is_steady or cut else 1), _MAX_GROWTH)
        remedy = "The part may be collapsing there. Lower the load, or give its material some hardening."
        raise SimulationError(f"The plastic solution cannot go past {level.share:.1%} of the load. {remedy}")

    def falling(self, level: LoadStep) -> Iterator[LoadStep]:
        """Yield the steps back to no load."""
        step = level.share / 4
        while level.share > 0:
            share = level.share - step if level.share > 1.001 * step else 0.0
            reached = self._newton(level, level.displacement + (share - level.share) * self.elastic, share, False)
            if reached:
                yield (level := reached)
            elif (step := step / 2) < 1e-4 * level.share:
                raise SimulationError("The plastic solution does not converge on unloading. Lower the load.")

    def nodal_stress(self, level: LoadStep) -> Array:
        """Return nodal stresses. The pressure comes from element means, as a node's is too rough where metal flows."""
        body, flow, elements = self.body, self.body.flow, self.body.structure.mesh.elements
        elastic = level.share * self.elastic
        stress = flow.stress(level.nodes, body.nodal_strain(level.displacement))
        rough = body.nodal_strain(level.displacement - elastic) @ flow.hooke @ TRACE
        smooth = (body.strain(level.displacement - elastic) @ flow.hooke @ TRACE).reshape(-1, 3).mean(axis=1)
        smooth = np.bincount(elements.ravel(), np.repeat(smooth, 6)) / np.bincount(elements.ravel())
        return (stress + np.outer(smooth - rough, TRACE) / 3) / MANDEL
