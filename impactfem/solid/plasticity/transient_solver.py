"""A part's full elastoplastic mesh in motion, for the equations of motion to push on.

A step of the θ-method obeys A Δv = Δt (f − K (u + θ Δt v) + g + θ Δg), with A = M + θ² Δt² K and g the plastic forces.
So within one step the loaded faces answer like free masses, with the shapes A⁻¹ f. Those stand for the part in the
equations of motion, which find the links' impulses on them, events and all. The flow is then iterated on the same A.
"""

import math
from collections.abc import Callable

import numpy as np

from impactfem.core.types import Array
from impactfem.solid.elasticity import load_vector
from impactfem.solid.plasticity.integration_points import PlasticMesh
from impactfem.solid.plasticity.return_mapping import MaterialState
from impactfem.solid.reduction import ReducedPart, orthogonalise

_THETA = 0.505  # a little over a half, so that what the step cannot follow dies away
_TOLERANCE = 2e-3  # of the step's largest plastic strain, or of a twentieth of the yield strain
_ITERATIONS, _MEMORY = 80, 6


class Stepper:
    """The matrices of the θ-method, for one length of step."""

    def __init__(self, body: PlasticMesh, part: ReducedPart, damping_ratio: float, step: float) -> None:
        self.body, self.part, self.step, structure = body, part, step, body.structure
        matrix = structure.mass_matrix + (_THETA * step) ** 2 * body.stiffness
        self.solve = self._with_lip_held(body.solver(matrix, pinned=False))
        vectors = [structure.apply_inertia_relief(load_vector(structure.mesh, load)) for load in part.all_loads]
        vectors += [] if structure.is_free else [structure.weight]
        shapes, mixes, sizes = orthogonalise(np.column_stack([self.solve(v) for v in vectors]), matrix)
        shapes = shapes @ (mixes * np.sqrt(structure.mass / sizes))
        self.faces = ReducedPart(
            structure, part.loads, 0, np.zeros(shapes.shape[1]), shapes, part.wedge, part.contacts, part
        )
        self.on_faces = (matrix @ shapes).T / structure.mass
        # The modes are damped as in the reduced part, less what the method itself takes from them.
        rates = part.angular_frequencies
        ratios = np.maximum(damping_ratio - (_THETA - 0.5) * rates * step, 0)
        self._modes = (structure.mass_matrix @ part.shapes).T / math.sqrt(structure.mass)
        self._drag = np.minimum(2 * ratios * rates, 0.5 / step)

    def _with_lip_held(self, solve: Callable[[Array], Array]) -> Callable[[Array], Array]:
        """Return a solver that keeps the lip's mean radius fixed, where a cone prescribes it."""
        if self.part.wedge is None:
            return solve
        outward = self.body.structure.outward
        widened = solve(outward)
        widened /= outward @ widened

        def held(load: Array) -> Array:
            moved = solve(load)
            return moved - widened * (outward @ moved)

        return held

    def damping(self, velocity: Array) -> Array:
        return (self._drag * (self._modes @ velocity)) @ self._modes


class Motion:
    """A moving part. Displacements count from the shape that earlier impacts left, so its gaps are the model's."""

    def __init__(self, stepper: Stepper, points: MaterialState, displacement: Array, velocity: Array) -> None:
        self._stepper, self._body = stepper, stepper.body
        self.points, self.displacement, self.velocity = points, displacement, velocity
        self._set = self._body.permanent_set(points.plastic)
        self._forces = self._flowed = np.zeros_like(displacement)  # g since the start, and its last change
        self._flow = np.zeros_like(points.plastic)
        self._widened = np.zeros_like(displacement)
        self.has_flowed, self.has_converged = False, True

    @property
    def whole(self) -> Array:
        """The displacements from the part as it was made."""
        return self._set + self.displacement + self._widened

    @property
    def lip_set(self) -> float:
        """By how much a cone's lip has been widened for good since the start."""
        structure = self._body.structure
        return float(structure.radial_flexibility * (structure.lip_constraint_mode @ self._forces))

    def coast(self) -> Array:
        """Return the change of velocity in the next step, if no link pushes and the flow goes on as before."""
        stepper, step = self._stepper, self._stepper.step
        forces = self._forces + _THETA * self._flowed - stepper.damping(self.velocity)
        return step * stepper.solve(forces - self._body.stiffness @ (self.displacement + _THETA * step * self.velocity))

    def mean_velocity(self, change: Array) -> Array:
        return self.velocity + _THETA * change

    def advance(self, change: Array, slide: float) -> None:
        """Take one step. `change` is what `coast` gave, plus what the links added, and `slide` is a cone's."""
        stepper, body, step = self._stepper, self._body, self._stepper.step
        if (wedge := stepper.part.wedge) and body.structure.lip_constraint_mode is not None:
            self._widened = body.structure.lip_constraint_mode * (wedge.widening * slide + self.lip_set)
        known = self.whole + step * self.velocity
        flow, flowed, iterates, residuals = self._flow, self._flowed, list[Array](), list[Array]()
        for _ in range(_ITERATIONS):
            points = body.advance(self.points, body.strain(known + _THETA * step * change))
            increment = points.plastic - self.points.plastic
            residual = increment - flow
            if np.abs(residual).max() <= _TOLERANCE * max(points.step.max(), body.flow.limit / (60 * body.flow.shear)):
                break
            iterates, residuals = [*iterates, increment][-_MEMORY:], [*residuals, residual.ravel()][-_MEMORY:]
            flow = _anderson_mix(iterates, residuals)
            before, flowed = flowed, body.plastic_forces(flow)
            change = change + _THETA * step * stepper.solve(flowed - before)
        else:
            self.has_converged = False
        self.displacement = self.displacement + step * self.mean_velocity(change)
        self.velocity, self.points, self._flow = self.velocity + change, points, increment
        self.has_flowed = bool(points.step.any())
        self._flowed = body.plastic_forces(increment) if self.has_flowed else np.zeros_like(flowed)
        self._forces = self._forces + self._flowed


def _anderson_mix(iterates: list[Array], residuals: list[Array]) -> Array:
    """Blend the last iterates by Anderson acceleration, so that their residuals cancel as far as they can."""
    if len(iterates) == 1:
        return iterates[0]
    rows = np.array(residuals)
    products = rows @ rows.T
    weights = np.linalg.solve(products + 1e-10 * np.diag(np.diag(products)), np.ones(len(rows)))
    return np.tensordot(weights / weights.sum(), np.array(iterates), 1)
