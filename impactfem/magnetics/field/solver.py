"""Newton's method for the field, and the quantities that the map takes from a solution.

Two coils are described by the sum and the difference of their ampere-turns, Θ = Θ₁ + Θ₂ and Δ = Θ₁ − Θ₂, and by the
fluxes that belong to those, Φ = (Φ₁ + Φ₂)/2 and (Φ₁ − Φ₂)/2. Each Φ is a flux linkage per turn. One coil has Δ = 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import SuperLU

from impactfem.core.errors import SimulationError
from impactfem.core.types import Array
from impactfem.magnetics.field.drawing import MagnetDrawing
from impactfem.magnetics.field.equations import FieldEquations, factorise
from impactfem.magnetics.field.grading import mesh_magnet

AMPERE_TURNS, OPPOSED_FLUX, FORCE = range(3)

_TOLERANCE = 5e-3  # of the last Newton step, in the energy norm; what is left after it is of second order
_ITERATIONS = 80


@dataclass(frozen=True)
class FieldSolution:
    """The field at one Φ and Δ.

    `values` holds Θ, the opposed flux and the pull, and `slopes` their derivatives by Φ and by Δ, in two columns.
    `tangents` are the same derivatives of the nodal flux.
    """

    flux: float
    difference: float
    nodal_flux: Array
    tangents: Array
    values: Array
    slopes: Array
    loadings: Array  # each part's flux density in its fullest thirtieth; for a permanent magnet, its reverse H there
    gross_force: float  # the sum of the magnitudes that make up the pull, which is not zero where they cancel
    gross_flux: float  # likewise: the flux that would store the air's energy
    conductor_share: float  # of the differential reluctance, the part that lies in conducting iron


class FieldSolver:
    """Solves the field of one mesh, each time starting from the nearest of its earlier solutions."""

    def __init__(self, equations: FieldEquations) -> None:
        self.equations, self.solutions = equations, dict[tuple[float, float], FieldSolution]()
        mixing = [[1.0, 0.0]] if equations.sources.shape[1] == 1 else [[0.5, 0.5], [0.5, -0.5]]
        self.sources = equations.sources @ np.array(mixing)
        self._factor: SuperLU | None = None

    def at_flux(self, flux: float, difference: float = 0.0) -> FieldSolution:
        """Return the solution with the mean flux per turn prescribed."""
        if (flux, difference) not in self.solutions:
            start = self._predict(flux, difference)
            self.solutions[flux, difference] = self._newton(start, difference, flux=flux)
        return self.solutions[flux, difference]

    def at_ampere_turns(self, total: float, difference: float = 0.0) -> FieldSolution:
        """Return the solution with the coils' currents prescribed."""
        solution = self._newton(np.zeros(len(self.sources)), difference, total=total)
        self.solutions[solution.flux, difference] = solution
        return solution

    def _predict(self, flux: float, difference: float) -> Array:
        """Return a field with the given flux: a cubic through the two nearest solutions, or a tangent from one."""
        if not self.solutions:
            self.at_ampere_turns(0.0)
        known = list(self.solutions.values())
        nearest_difference = min((solution.difference for solution in known), key=lambda d: abs(d - difference))
        line = sorted((s for s in known if s.difference == nearest_difference), key=lambda s: abs(s.flux - flux))
        near = line[0]
        field = near.nodal_flux + near.tangents @ [flux - near.flux, difference - near.difference]
        far = next((s for s in line if (s.flux - flux) * (near.flux - flux) < 0), None)
        if far is not None:
            width = far.flux - near.flux
            t, chord = (flux - near.flux) / width, (far.nodal_flux - near.nodal_flux) / width
            first, last = chord - near.tangents[:, 0], far.tangents[:, 0] - chord
            field += width * t * t * ((2 - t) * first - (1 - t) * last)
        return field

    def _newton(self, field: Array, difference: float, flux: float | None = None, total: float = 0.0) -> FieldSolution:
        """Minimise the energy. With `flux` given, the ampere-turns are its Lagrange multiplier."""
        equations, (common, opposed) = self.equations, self.sources.T
        density = equations.flux_density(field)
        secant, differential = equations.reluctivities(density)
        for _ in range(_ITERATIONS):
            if self._factor is None or not equations.is_linear:
                self._factor = factorise(equations.tangent(density, secant, differential))
            residual = difference * opposed - equations.ampere_turns(density, secant)
            responses = self._factor.solve(np.column_stack([common, opposed, residual]))
            if flux is not None:
                total = (flux - common @ (field + responses[:, 2])) / (common @ responses[:, 0])
            step, load = responses[:, 2] + total * responses[:, 0], total * common + difference * opposed
            decrement = step @ (residual + total * common)
            if equations.is_linear or decrement <= _TOLERANCE**2 * (secant * np.abs(density) ** 2 @ equations.volumes):
                return self._solution(field + step, total, difference, responses[:, :2], secant, differential)
            length, secant, differential = line_search(equations, density, step, step @ load, decrement)
            field = field + length * step
            density = equations.flux_density(field)
        raise SimulationError(
            "the magnetic field does not converge. Check the B-H tables for a sudden change of slope."
        )

    def _solution(
        self, field: Array, total: float, difference: float, responses: Array, secant: Array, differential: Array
    ) -> FieldSolution:
        equations = self.equations
        (flux, opposed_flux), permeance = field @ self.sources, self.sources.T @ responses
        by_flux = responses[:, 0] / permeance[0, 0]
        tangents = np.column_stack([by_flux, responses[:, 1] - permeance[0, 1] * by_flux])
        density, changes = equations.flux_density(field), equations.flux_density(tangents).T
        pulls = equations.pull_density(density, density)
        values, slopes = np.zeros(3), np.zeros((3, 2))
        values[[AMPERE_TURNS, OPPOSED_FLUX, FORCE]] = total, opposed_flux, pulls.sum()
        slopes[AMPERE_TURNS] = 1 / permeance[0, 0], -permeance[0, 1] / permeance[0, 0]
        slopes[OPPOSED_FLUX] = self.sources[:, 1] @ tangents
        slopes[FORCE] = 2 * equations.pull_density(density, changes).sum(axis=1)
        along = (changes[0] * density.conj()).real ** 2 / np.maximum(np.abs(density) ** 2, 1e-24)
        stiffness = (secant * np.abs(changes[0]) ** 2 + (differential - secant) * along) * equations.volumes
        in_air = equations.point_regions < 0
        air_energy = (secant * np.abs(density) ** 2 * equations.volumes)[in_air].sum()
        return FieldSolution(
            flux=float(flux),
            difference=difference,
            nodal_flux=field,
            tangents=tangents,
            values=values,
            slopes=slopes,
            loadings=equations.loadings(density),
            gross_force=float(np.abs(pulls).sum()),
            gross_flux=float(np.sqrt(air_energy * permeance[0, 0])),
            conductor_share=float(stiffness[equations.is_solid_iron].sum() / stiffness.sum()),
        )


def line_search(
    equations: FieldEquations, density: Array, step: Array, work: float, decrement: float, inertia: float = 0.0
) -> tuple[float, Array, Array]:
    """Return a length of the Newton step near the energy's minimum along it, and the reluctivities there.

    `work` is the load's along the whole step, and `inertia` the curvature that eddy currents add to the energy.
    """
    change = equations.flux_density(step)
    length, (low, low_slope), (high, high_slope) = 1.0, (0.0, -decrement), (1.0, 0.0)
    for _ in range(30):
        trial = density + length * change
        secant, differential = equations.reluctivities(trial)
        slope = equations.energy_slope(trial, secant, change) - work + inertia * length
        if abs(slope) <= 0.3 * decrement or (slope < 0 and length == 1):
            break
        if slope < 0:
            low, low_slope = length, slope
        else:
            high, high_slope = length, slope
        length = low + (high - low) * min(max(low_slope / (low_slope - high_slope), 0.3), 0.7)
    return length, secant, differential


def solver_at(drawing: MagnetDrawing, travel: float, refinement: float) -> FieldSolver:
    """Mesh the magnet at one travel, and return its solver."""
    return FieldSolver(FieldEquations(drawing, mesh_magnet(drawing, travel, refinement)))


def error_at_current(exact: FieldSolution, values: Array) -> float:
    """Return the relative error in flux or pull, at a given current, of values that are given at the same flux.

    Where a quantity passes through zero, its error is measured against a fifth of the terms that cancel.
    """
    misses = values - exact.values
    shift = misses[AMPERE_TURNS] / exact.slopes[AMPERE_TURNS, 0]
    misses = misses - shift * exact.slopes[:, 0]
    flux = abs(exact.flux) + abs(exact.values[OPPOSED_FLUX]) + 0.2 * exact.gross_flux
    force = abs(exact.values[FORCE]) + 0.2 * exact.gross_force
    return float(max((abs(shift) + abs(misses[OPPOSED_FLUX])) / (flux or 1.0), abs(misses[FORCE]) / (force or 1.0)))


def mesh_error(coarse: FieldSolution, fine: FieldSolution, ratio: float) -> float:
    """Estimate the error of a solution from the one at the same flux on a mesh that is `ratio` times as fine.

    Halving the elements gains a factor of 4 to 16, and the lesser is counted on.
    """
    return error_at_current(fine, coarse.values) / (1 - ratio**-2)
