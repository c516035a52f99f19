"""`analyse_magnet`: the field at one travel and current, or the force-stroke curves of the whole map."""

import math
from collections.abc import Iterator, Mapping
from numbers import Real

import numpy as np

from impactfem.analysis.magnet.results import CoilCurves, CoilReport, FieldPoint, MagnetReport, MapSummary, PartInField
from impactfem.analysis.setup.context import analysis_context
from impactfem.core.diagnostics import Diagnostic
from impactfem.core.errors import InputError, suggest
from impactfem.core.progress import Progress
from impactfem.core.types import Array
from impactfem.dynamics.drawn_magnet import magnet_of
from impactfem.magnetics.field.drawing import MagneticPart
from impactfem.magnetics.field.map_cache import field_map_of
from impactfem.magnetics.field.solver import FORCE, OPPOSED_FLUX, solver_at
from impactfem.magnetics.magnet import Magnet
from impactfem.model.loading import Model
from impactfem.model.schema import ModelSpec

_REFINEMENTS = (1.4, 2.8, 4.2, 6.0)
_USUAL_CURRENT_DENSITY = 10e6  # A/m² over the window, for a coil that no stroke drives
_TOUCHING = 1e-7  # m


def analyse_magnet(
    model: Model,
    *,
    travel: float | None = None,
    current: float | Mapping[str, float] | None = None,
    progress: Progress | None = None,
) -> MagnetReport:
    """Solve the steady field of a drive of kind "field", at one point or over its whole map.

    Parameters
    ----------
    model : Model
    travel : float, optional
        How far the moving parts stand above the drawing, in m. By default, 0.
    current : float or mapping, optional
        The first coil's current in A, or currents by the coils' names. Without it, the whole map is solved.
    progress : callable, optional
        Called with a line of text at each stage.

    Returns
    -------
    MagnetReport
        For a point, `force` (N, along +z) and the `flux_linkage` (Wb) of the first coil given. Otherwise, `map`.
    """
    with analysis_context(model, progress) as progress:
        magnet, summary, force, linkage = magnet_of(model.spec), None, None, None
        warnings = list(magnet.warnings)
        if current is not None:
            currents = _currents(magnet, current)
            points = [_solve_point(magnet, _clear_travel(magnet, travel or 0.0), currents, progress)]
            force, linkage = points[0].force, points[0].flux_linkages[next(iter(currents))]
            warnings += _point_diagnostics(magnet, points[0])
        elif travel is not None:
            raise InputError("travel: needs a current too. Give both for one point, or neither for the whole map.")
        else:
            field_map_of(magnet.request, progress)
            rated = {name: _rated_current(model.spec, magnet, name) for name in magnet.drive.coils}
            summary, first = _summarise(magnet, rated), next(iter(rated))
            ends = summary.travels[0], summary.travels[-1]
            points = [_solve_point(magnet, end, {first: rated[first]}, progress, _REFINEMENTS[:2]) for end in ends]
            warnings += [*magnet.map_diagnostics(), *magnet.current_diagnostics(np.diag(list(rated.values())))]
        warnings += magnet.loading_diagnostics(np.max([point.solution.loadings for point in points], axis=0))
    coils = {name: CoilReport(c.turns, c.working_resistance, c.fill_factor) for name, c in magnet.drive.coils.items()}
    return MagnetReport(
        model.name, force, linkage, coils, tuple(points), summary, tuple(warnings), magnet.drawing, model
    )


def _currents(magnet: Magnet, current: float | Mapping[str, float]) -> dict[str, float]:
    coils = magnet.drive.coils
    currents = dict(current) if isinstance(current, Mapping) else {next(iter(coils)): current}
    for name, value in currents.items():
        if name not in coils:
            raise InputError(f"current: there is no coil '{name}'. {suggest(name, coils)}")
        if not (isinstance(value, Real) and abs(float(value)) * coils[name].turns < 1e11 * coils[name].window_area):
            raise InputError(f"current: {value!r} A is more than coil '{name}' could carry, or is no number. Check it.")
    return currents or {next(iter(coils)): 0.0}


def _clear_travel(magnet: Magnet, travel: float) -> float:
    """Return the travel at which to mesh, or raise InputError if the parts would overlap there."""
    drawing, (lowest, highest) = magnet.drawing, magnet.drawing.free_travel
    lowest, highest = max(lowest, -10 * drawing.extent), min(highest, 10 * drawing.extent)
    if not lowest - _TOUCHING <= travel <= highest + _TOUCHING:
        end, side = (highest, "most") if travel > highest else (lowest, "least")
        problem = "takes the moving parts into another part or a coil, or far out of the magnet"
        raise InputError(f"travel: {travel * 1e3:g} mm {problem}. Give at {side} {round(end * 1e3, 4) + 0:g} mm.")
    return min(max(travel, lowest), highest)


def _solve_point(
    magnet: Magnet,
    travel: float,
    currents: Mapping[str, float],
    progress: Progress,
    refinements: tuple[float, ...] = _REFINEMENTS,
) -> FieldPoint:
    """Solve on ever finer meshes, until the pull and the flux linkages change by less than half the tolerance."""
    currents = {name: float(currents.get(name, 0.0)) for name in magnet.drive.coils}
    ampere_turns, before, errors = magnet.turns * list(currents.values()), None, np.zeros(2)
    for coarser, refinement in zip((0.0, *refinements), refinements, strict=False):
        progress(f"Solving the field at {travel * 1e3:.3g} mm")
        solver = solver_at(magnet.drawing, travel, refinement)
        solution = solver.at_ampere_turns(ampere_turns.sum(), ampere_turns[0] - ampere_turns[-1])
        values = np.append(solution.values[FORCE], magnet.linkages(solution.flux, solution.values[OPPOSED_FLUX]))
        if before is not None:
            errors = np.abs(values - before) / ((refinement / coarser) ** 2 - 1)
            floors = 0.02 * np.append(solution.gross_force, magnet.turns * solution.gross_flux)
            if (errors <= magnet.request.tolerance / 2 * (np.abs(values) + floors)).all():
                break
        before = values
    parts = {
        part.name: _in_field(part, x) for part, x in zip(magnet.drawing.parts, solution.loadings.tolist(), strict=True)
    }
    linkages, elements = dict(zip(currents, values[1:].tolist(), strict=True)), len(solver.equations.mesh.elements)
    force_error, linkage_error = float(errors[0]), float(errors[1:].max())
    return FieldPoint(
        travel, currents, float(values[0]), linkages, force_error, linkage_error, elements, parts, solver, solution
    )


def _in_field(part: MagneticPart, loading: float) -> PartInField:
    if part.remanence:
        return PartInField(None, None, loading)
    return PartInField(loading, loading > part.curve.saturation_onset if part.curve else None, None)


def _point_diagnostics(magnet: Magnet, point: FieldPoint) -> Iterator[Diagnostic]:
    if point.force_error > 2 * magnet.request.tolerance * abs(point.force):
        message = f"the pull of {point.force:.3g} N is uncertain by {point.force_error:.2g} N on the finest mesh."
        yield Diagnostic("field-not-converged", f"{message} Opposing pulls nearly cancel, or sharp corners touch.")


def _rated_current(model: ModelSpec, magnet: Magnet, name: str) -> float:
    """Return the largest current that the strokes' steady voltages or their peaks ask of a coil, with its sign."""
    coil = magnet.drive.coils[name]
    supplies = [stroke.voltages[name] for stroke in model.strokes if name in stroke.voltages]
    steady = [(supply.level or 0.0) / coil.working_resistance for supply in supplies]
    currents = [math.copysign(supply.peak or i, i) for supply, i in zip(supplies, steady, strict=True)]
    usual = float(f"{_USUAL_CURRENT_DENSITY * coil.window_area / coil.turns:.1g}")
    return max(currents, key=abs, default=0.0) or usual


def _summarise(magnet: Magnet, rated: Mapping[str, float]) -> MapSummary:
    field_map, (lowest, highest) = magnet.field_map, magnet.request.travels
    stroke = np.clip(magnet.stops, lowest, highest) + 0
    stroke = stroke if np.ptp(stroke) > 0.01 * (highest - lowest) else np.array([lowest, highest])
    travels = _between(np.unique(np.clip(field_map.travels, *stroke)), 3)
    both_ways = magnet.drawing.has_magnet
    shares = np.linspace(-1, 1, 5) if both_ways else np.linspace(0.25, 1, 4)
    coils = {}
    for index, name in enumerate(rated):
        most = max(magnet.request.ampere_turns[index] / magnet.turns[index], abs(rated[name]))
        tabulated = np.linspace(-1, 1, 61) if both_ways else np.linspace(0, 1, 31)
        table = _tabulate(
            magnet, index, _between(field_map.travels, 2), most * tabulated * (0.03 + 0.97 * tabulated**2)
        )
        curves = _tabulate(magnet, index, travels, shares * rated[name] + 0.0).T
        coils[name] = CoilCurves(curves[1, :, 0].tolist(), curves[3].tolist(), curves[2].tolist(), table.reshape(-1, 4))
    # A drive of kind map counts the gap that its pull closes.
    upward = np.mean(next(iter(coils.values())).force) >= 0
    end, touching = (highest, magnet.drawing.free_travel[1]) if upward else (-lowest, -magnet.drawing.free_travel[0])
    errors = field_map.error, field_map.mesh_error, field_map.grid_error, field_map.coenergy_error
    gap = round(touching if math.isfinite(touching) else end, 7)
    return MapSummary(travels.tolist(), coils, *errors, field_map.solutions, gap, "up" if upward else "down")


def _between(knots: Array, pieces: int) -> Array:
    return np.interp(np.arange(pieces * (len(knots) - 1) + 1) / pieces, np.arange(len(knots)), knots)


def _tabulate(magnet: Magnet, coil: int, travels: Array, currents: Array) -> Array:
    """Return the travel, the current, the flux linkage and the pull, by travel and by the current of one coil."""
    table, only = np.empty((len(travels), len(currents), 4)), np.eye(len(magnet.turns))[coil]
    for i, j in np.ndindex(table.shape[:2]):
        state = magnet.steady_state(float(travels[i]), currents[j] * only)
        table[i, j] = travels[i], currents[j], state.linkages[coil], state.force
    return table
