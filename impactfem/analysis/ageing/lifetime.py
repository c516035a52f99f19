"""`age`: the valve from new to the end of its life."""

import math
from dataclasses import replace

from impactfem.analysis.ageing.calibration import as_followed, fit_lifts, read_lifts
from impactfem.analysis.ageing.cycle_jump import CycleJumpIntegrator
from impactfem.analysis.ageing.degraded_valve import Valve
from impactfem.analysis.ageing.diagnostics import ageing_diagnostics
from impactfem.analysis.ageing.permanent_set import section_model
from impactfem.analysis.ageing.results import Lifetime
from impactfem.analysis.ageing.time_series import lifetime_of
from impactfem.analysis.life.valve_life import life_diagnostics
from impactfem.analysis.setup.context import analysis_context, require_strokes
from impactfem.analysis.setup.mode_convergence import prepare
from impactfem.core.errors import ModelKeyError, suggest
from impactfem.core.progress import Progress
from impactfem.fatigue.test_data.reader import Choices, Source
from impactfem.model.loading import Model
from impactfem.model.schema import ModelSpec

_CYCLES_EACH = 6
_CRITICAL_SHARE = 1 / 8  # of the new lift, as for the published valve


def check_ageing(model: ModelSpec) -> None:
    for name in model.ageing.wear.keys() - model.one_sided.keys():
        raise ModelKeyError(
            f"ageing.wear.{name}", f"there is no contact or damper '{name}'. {suggest(name, model.one_sided)}"
        )
    for body in model.ageing.sections:
        section_model(model, body)


def _course(valve: Valve) -> CycleJumpIntegrator:
    stated, new = valve.model.ageing, valve.measured(valve.first)
    if new.stalls:
        raise ModelKeyError(
            "strokes", f"'{new.stalls[0]}' does not finish even when new. Mend that first: `run` says why."
        )
    if new.lift <= (stated.critical_lift or 0):
        key = "ageing.critical_lift" if new.lift else "strokes"
        raise ModelKeyError(
            key, f"the new valve lifts by only {new.lift * 1e3:.3g} mm. Check the seal, the gaps and this."
        )
    horizon = stated.horizon or min(valve.longest_life, 1e6)
    return CycleJumpIntegrator(
        valve, stated, stated.critical_lift or _CRITICAL_SHARE * new.lift, math.ceil(horizon), _CYCLES_EACH
    )


def age(
    model: Model, *, lifts: Source | None = None, columns: Choices = None, progress: Progress | None = None
) -> Lifetime:
    """Follow the valve through its life. `lifts` is a table of `cycles` and `lift` to calibrate on first."""
    with analysis_context(model, progress) as progress:
        require_strokes(model.spec)
        check_ageing(model.spec)
        if not model.spec.seal_link:
            raise ModelKeyError(
                "seal", 'is missing, so there is no lift to follow. Name the contact, as in seal = "seat".'
            )
        readings = None if lifts is None else read_lifts(lifts, columns)
        prepared = prepare(model.spec, progress)
        course = _course(Valve(prepared, progress))
        slopes, fit = course.valve.lift_slopes(), None
        if readings:
            constants, fit = fit_lifts(course, slopes, readings, progress)
            course = replace(course, constants=constants)
        points, end = course.follow(progress)
        progress("Finding the least voltages")
        found = lifetime_of(model, course, points, end, slopes, fit and as_followed(fit, points))
        doubts = [*(readings.warnings if readings else ()), *ageing_diagnostics(course, points, found)]
        for name, own in course.valve.assessments.items():
            doubts += [text for text in own.doubts(prepared.mode_errors[name]) if "--plastic" not in text]
            doubts += life_diagnostics(
                name, replace(own.life, cycles=None), own.tally, own.material, bool(found.damage)
            )
        return replace(found, warnings=tuple(doubts))
