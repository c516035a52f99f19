"""`age`: the valve from new to the end of its life."""

import math
from dataclasses import replace

from impactfem.analysis.ageing.calibration import as_followed, fit_lifts, read_lifts
from impactfem.analysis.ageing.cycle_jump import Course
from impactfem.analysis.ageing.degraded_valve import Valve
from impactfem.analysis.ageing.diagnostics import ageing_doubts
from impactfem.analysis.ageing.permanent_set import section_model
from impactfem.analysis.ageing.results import Lifetime
from impactfem.analysis.ageing.time_series import lifetime_of
from impactfem.analysis.life.valve_life import life_doubts
from impactfem.analysis.run import Progress, need_strokes, working_on
from impactfem.analysis.setup.reduced_parts import prepare
from impactfem.core.errors import KeyFault, suggest
from impactfem.fatigue.test_data.reader import Choices, Source
from impactfem.model.loading import Model
from impactfem.model.schema import Definition

_CYCLES_EACH = 6
_CRITICAL_SHARE = 1 / 8  # of the new lift, as for the published valve


def check_ageing(model: Definition) -> None:
    for name in model.ageing.wear.keys() - model.one_sided.keys():
        raise KeyFault(
            f"ageing.wear.{name}", f"there is no contact or damper '{name}'. {suggest(name, model.one_sided)}"
        )
    for body in model.ageing.sections:
        section_model(model, body)


def _course(valve: Valve) -> Course:
    stated, new = valve.model.ageing, valve.measured(valve.first)
    if new.stalls:
        raise KeyFault("strokes", f"'{new.stalls[0]}' does not finish even when new. Mend that first: `run` says why.")
    if new.lift <= (stated.critical_lift or 0):
        key = "ageing.critical_lift" if new.lift else "strokes"
        raise KeyFault(key, f"the new valve lifts by only {new.lift * 1e3:.3g} mm. Check the seal, the gaps and this.")
    horizon = stated.horizon or min(valve.longest_life, 1e6)
    return Course(valve, stated, stated.critical_lift or _CRITICAL_SHARE * new.lift, math.ceil(horizon), _CYCLES_EACH)


def age(
    model: Model, *, lifts: Source | None = None, columns: Choices = None, progress: Progress | None = None
) -> Lifetime:
    """Follow the valve through its life. `lifts` is a table of `cycles` and `lift` to calibrate on first."""
    with working_on(model, progress) as tell:
        need_strokes(model.definition)
        check_ageing(model.definition)
        if not model.definition.seal_link:
            raise KeyFault("seal", 'is missing, so there is no lift to follow. Name the contact, as in seal = "seat".')
        readings = None if lifts is None else read_lifts(lifts, columns)
        prepared = prepare(model.definition, tell)
        course = _course(Valve(prepared, tell))
        slopes, fit = course.valve.lift_slopes(), None
        if readings:
            constants, fit = fit_lifts(course, slopes, readings, tell)
            course = replace(course, constants=constants)
        points, end = course.follow(tell)
        tell("Finding the least voltages")
        found = lifetime_of(model, course, points, end, slopes, fit and as_followed(fit, points))
        doubts = [*(readings.warnings if readings else ()), *ageing_doubts(course, points, found)]
        for name, own in course.valve.assessments.items():
            doubts += [text for text in own.doubts(prepared.mode_errors[name]) if "--plastic" not in text]
            doubts += life_doubts(name, replace(own.life, cycles=None), own.tally, own.material, bool(found.damage))
        return replace(found, warnings=tuple(doubts))
