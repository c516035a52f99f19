"""From the points that the jumps reached to the result's series."""

import math
from collections.abc import Callable

import numpy as np

from impactfem.analysis.ageing.calibration import LiftFit
from impactfem.analysis.ageing.cycle_jump import CycleJumpIntegrator, End, Point
from impactfem.analysis.ageing.degraded_valve import AgeingSample
from impactfem.analysis.ageing.results import Constant, Lifetime, Series
from impactfem.analysis.life.cycle_sampling import thread_map
from impactfem.analysis.voltages import search_voltages
from impactfem.core.types import Array
from impactfem.dynamics.diagnostics import GUESSED
from impactfem.model.loading import Model

_VOLTAGE_POINTS = 6


def _means(points: list[Point], figure: Callable[[AgeingSample, str], float | None], name: str = "") -> Series:
    known = ([value for sample in point.samples if (value := figure(sample, name)) is not None] for point in points)
    return tuple(float(np.mean(values)) if values else None for values in known)


def _first_speed(sample: AgeingSample, contact: str) -> float | None:
    return next((own.impacts[contact][0].speed for own in sample.cycle.strokes.values() if own.impacts[contact]), None)


def _trusted_until(points: list[Point]) -> float | None:
    guessed = [any(GUESSED in text for own in point.samples for text in own.cycle.warnings) for point in points]
    return float(points[guessed.index(True) - 1].state.cycles) if any(guessed) and not guessed[0] else None


def _voltages(course: CycleJumpIntegrator, points: list[Point], last: float) -> dict[str, Series]:
    """Each takes a search, so only at a few points up to the `last` cycles."""
    cycles = np.array([point.state.cycles for point in points])
    chosen = sorted({int(np.abs(cycles - at).argmin()) for at in np.linspace(0, last, _VOLTAGE_POINTS)})
    machines = [course.valve.aged(points[index].state, course.constants) for index in chosen]
    searches = thread_map(lambda assembled: search_voltages(assembled, lambda text: None, timed=False), machines)
    found = dict(zip(chosen, searches, strict=True))
    return {
        stroke: tuple(found[index][stroke].steady if index in found else None for index in range(len(points)))
        for stroke in found[0]
    }


def _standard_error(
    course: CycleJumpIntegrator, points: list[Point], end: End, part: str | None, slopes: Array
) -> float | None:
    """From the scatter of the sampled cycles: that of the damage or the lift at the end, over its rate."""
    if part:
        spot, cycles = points[-1].damages[part].argmax(), [point.state.cycles for point in points]
        rates = np.array([[sample.damages[part][spot] for sample in point.samples] for point in points])
        weights = np.convolve(np.diff(cycles), [0.5, 0.5])
        return math.sqrt(weights**2 @ rates.var(axis=1, ddof=1) / rates.shape[1]) / float(rates[-2:].mean())
    if end != "critical lift" or len(points) < 2:
        return None
    life, valve, constants = points[-1].state.cycles, course.valve, course.constants
    states = [course.retraced(points, life, slice(i, i + 1)) for i in range(course.cycles_each)]
    lifts = [
        slopes @ valve.widening(own, constants)
        for own in (*states, points[-1].state, course.retraced(points, 0.9 * life))
    ]
    rate = abs(lifts[-1] - lifts[-2]) / (0.1 * life)
    return float(np.std(lifts[:-2], ddof=1) / math.sqrt(len(states)) / rate) if rate else None


def _constants(course: CycleJumpIntegrator, fit: LiftFit | None) -> dict[str, Constant]:
    valve, used, stated = course.valve, course.constants, course.valve.model.ageing

    def constant(
        key: str, value: float, unit: str, is_stated: bool, can_be_fitted: bool = False
    ) -> tuple[str, Constant]:
        is_fitted = f"ageing.{key}" in fit.values if fit else can_be_fitted and is_stated and stated.calibrated_on
        return key, Constant(value, unit, "calibrated" if is_fitted else "stated" if is_stated else "assumed")

    given = stated.model_fields_set
    found = [
        constant("critical_lift", course.critical_lift, "m", "critical_lift" in given),
        constant("horizon", course.horizon, "", "horizon" in given),
    ]
    if valve.yielding:
        found.append(constant("ratcheting", used.ratcheting, "", "ratcheting" in given, True))
        found.append(constant("ratcheting_exponent", used.ratcheting_exponent, "", "ratcheting_exponent" in given))
    if valve.model.friction:
        found.append(constant("friction_growth", used.friction_growth, "", "friction_growth" in given))
    for name in valve.areas:
        own = name in stated.wear and stated.wear[name].coefficient is not None
        found.append(
            constant(
                f"wear.{name}.coefficient", used.coefficient_at(name), "m^3/J", own or "wear_coefficient" in given, own
            )
        )
    return dict(found)


def lifetime_of(
    model: Model, course: CycleJumpIntegrator, points: list[Point], end: End, slopes: Array, fit: LiftFit | None
) -> Lifetime:
    valve, constants, last = course.valve, course.constants, points[-1]
    part = max(last.damages, key=lambda name: last.damages[name].max()) if end == "fracture" else None
    sets = [valve.sets(point.state, constants) for point in points]
    speeds = {name: _means(points, _first_speed, name) for name in valve.model.one_sided}
    times = {
        name: _means(points, lambda s, own: s.cycle.strokes[own].operating_time, name) for name in valve.first.strokes
    }
    return Lifetime(
        name=model.name,
        ends_by=end,
        life=None if end == "horizon" else float(last.state.cycles),
        standard_error=_standard_error(course, points, end, part, slopes),
        part=part,
        trusted_until=(trusted := _trusted_until(points)),
        warnings=(),
        constants=_constants(course, fit),
        calibration=fit,
        lift_lost={cause: 0 - float(slopes @ own) for cause, own in valve.widenings(last.state, constants).items()},
        cycles=tuple(float(point.state.cycles) for point in points),
        lift=tuple(point.lift for point in points),
        sealing_force=_means(points, lambda s, _: max(own.sealing_force or 0 for own in s.cycle.strokes.values())),
        friction_factor=tuple(1 + constants.friction_growth * point.state.cycles for point in points),
        strike_speeds={name: own for name, own in speeds.items() if any(own)},
        operating_times={name: own for name, own in times.items() if any(own)},
        voltages=_voltages(course, points, last.state.cycles if trusted is None else trusted),
        damage={name: tuple(float(point.damages[name].max()) for point in points) for name in last.damages},
        permanent_set={
            name: {face: tuple(own[name][face] for own in sets) for face in sets[0][name]} for name in sets[0]
        },
        wear={name: tuple(valve.depths(point.state, constants)[name] for point in points) for name in valve.areas},
        _model=model,
    )
