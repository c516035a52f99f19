"""The map that the strokes take from the field: one energy against travel and flux per turn, and the eddy currents."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import NdPPoly, PchipInterpolator

from impactfem.core.progress import Progress
from impactfem.core.types import Array
from impactfem.magnetics.field.eddy_ladder import LEAST_SHARE, eddy_ladder
from impactfem.magnetics.field.potential import derived, fit_energy
from impactfem.magnetics.field.solver import AMPERE_TURNS, FORCE, OPPOSED_FLUX
from impactfem.magnetics.field.splines import DIFFERENCE, FLUX, TRAVEL, Grid
from impactfem.magnetics.field.survey import MapRequest, Survey

_LADDERS = 3  # at even steps over the travel


@dataclass(frozen=True)
class FieldMap:
    """A magnet over its whole travel, from no current to saturation. Errors are relative, at a given current."""

    travels: Array
    fluxes: Array  # the first and the last only bound the cells that continue the map
    differences: Array  # likewise, with two coils
    energy: Array  # the coefficients of an NdPPoly over those three; see potential.py
    iron_drop: Array  # the ampere-turns across solid iron: cubics in the flux, by travel, cell and falling power
    ladders: Array  # rows of eddy_ladder.py's constants; none without a conductor
    loadings: Array  # each part's `FieldSolution.loadings`, at the knots
    least_slopes: Array  # of the ampere-turns against the flux, and of the opposed flux against the difference
    refinement: float
    solutions: int
    mesh_error: float
    grid_error: float
    coenergy_error: float  # how far the energy that fits the pull by virtual work misses the solved flux

    @property
    def error(self) -> float:
        """The whole. The miss against co-energy is a second measure of the mesh's error."""
        return max(self.mesh_error, self.coenergy_error) + self.grid_error

    @property
    def knots(self) -> Grid:
        """The places where the field is known."""
        return self.travels, self.fluxes[1:-1], self.differences[1:-1] if len(self.differences) > 2 else np.zeros(1)

    @property
    def potential(self) -> NdPPoly:
        return NdPPoly(self.energy, (self.travels, self.fluxes, self.differences))


def solve_map(request: MapRequest, progress: Progress = lambda text: None) -> FieldMap:
    """Solve the field on a mesh and a grid that meet the tolerance, and reduce it to a map."""
    survey, drawing = Survey(request, progress), request.drawing
    travels, fluxes, differences = survey.grid
    parity = np.where(np.arange(3) == FORCE, 1, -1)

    def whole(attribute: str, sign: Array | int = 1) -> Array:
        """Gather both signs of the flux. Without a permanent magnet, reversed currents only reverse the field."""
        half = survey.gather(attribute)
        return half if drawing.has_magnet else np.hstack([sign * half[:, :0:-1, ::-1], half])

    knots = travels, fluxes if drawing.has_magnet else np.append(-fluxes[:0:-1], fluxes), differences
    values, slopes = whole("values", parity), whole("slopes", -parity[:, None])
    reluctance = slopes[..., AMPERE_TURNS, 0]
    scale = np.abs(knots[FLUX])[:, None] + whole("gross_flux") + 0.02 * np.ptp(knots[FLUX])
    weights = np.stack([1 / (reluctance * scale), 1 / scale], axis=-1)
    energy = fit_energy(knots, survey.interpolants(knots, values, slopes), weights)
    drop, ladders, aiding = np.empty(0), [], np.abs(knots[DIFFERENCE]).argmin()
    if drawing.conducts:
        progress("Solving the magnet's eddy currents")
        ladders = [eddy_ladder(drawing, travel) for travel in np.linspace(*request.travels, _LADDERS)]
        saturates = any(part.curve and part.conductivity for part in drawing.parts)
        totals, shares = values[:, :, aiding, AMPERE_TURNS], whole("conductor_share")[:, :, aiding]
        drop = _iron_drop(energy.x[FLUX], totals, reluctance[:, :, aiding], shares, saturates)
    return FieldMap(
        travels=knots[TRAVEL],
        fluxes=energy.x[FLUX],
        differences=energy.x[DIFFERENCE],
        energy=energy.c,
        iron_drop=drop,
        ladders=np.array(ladders),
        loadings=whole("loadings"),
        least_slopes=np.array([reluctance.min(), slopes[..., OPPOSED_FLUX, 1].min()]),
        refinement=survey.refinement,
        solutions=len(travels) * len(fluxes) * len(differences),
        mesh_error=survey.mesh_error,
        grid_error=survey.grid_error,
        coenergy_error=float(survey.errors(survey.grid, derived(energy, survey.grid)).max()),
    )


def _iron_drop(edges: Array, ampere_turns: Array, reluctance: Array, share: Array, saturates: bool) -> Array:
    """Return rising cubics for the ampere-turns across the solid iron, from arrays by travel and flux.

    The rest of the circuit is given the reluctance that it has where the iron is most permeable.
    """
    softest, widths = reluctance.argmin(axis=1, keepdims=True), np.diff(edges)
    least = np.take_along_axis(reluctance, softest, axis=1)
    iron = least * np.maximum(np.take_along_axis(share, softest, axis=1), LEAST_SHARE)
    secants = np.hstack([reluctance[:, :1], np.diff(ampere_turns) / widths[1:-1], reluctance[:, -1:]])
    rises = (iron + saturates * np.maximum(secants - least, 0)) * widths
    drops = np.hstack([np.zeros_like(iron), rises.cumsum(axis=1)])
    return PchipInterpolator(edges, drops, axis=1).c.transpose(2, 1, 0)
