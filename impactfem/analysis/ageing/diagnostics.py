"""How far an ageing can be trusted."""

import re
from collections.abc import Iterator

import numpy as np

from impactfem.analysis.ageing.calibration import LiftFit
from impactfem.analysis.ageing.cycle_jump import CycleJumpIntegrator, Point
from impactfem.analysis.ageing.results import Lifetime
from impactfem.analysis.plastic.static_load import SMALL_STRAIN
from impactfem.core.formatting import format_number
from impactfem.solid.plasticity.hardening import hardening_of

_RELIEF = 1.3  # beyond what chatter does to the rate of a few cycles


def _assumptions(course: CycleJumpIntegrator, found: Lifetime) -> Iterator[str]:
    laws = {"ratcheting": "ratcheting", "wear": "wear", "friction_growth": "rising friction"}
    assumed = {key.partition(".")[0] for key, own in found.constants.items() if own.status == "assumed"}
    assumed |= {"ratcheting"} if "ratcheting_exponent" in assumed and course.constants.ratcheting else set()
    if named := [words for key, words in laws.items() if key in assumed]:
        yield (
            f"The constants of {', '.join(named)} are assumed, as none are published. What they do to the lift may be "
            "out tenfold or more." + " Calibrate them on measured lift with --lifts." * (not found.calibration)
        )
    if any(own.status == "calibrated" for own in found.constants.values()):
        yield "The constants were calibrated on measured lift, so agreement with those readings is no validation."
    if unworn := [name for name in found.strike_speeds if name not in course.valve.areas]:
        yield (
            f"No wear is followed at {', '.join(map(repr, unworn))}. Give each its area, "
            f"as ageing.wear.{unworn[0]}.area."
        )
    for name, own in course.valve.assessments.items():
        if not hardening_of(own.material):
            yield f"The material of '{name}' states no yield, so it takes no set."
    if not found.damage:
        yield "No part has a fatigue life, so nothing here can break."


def _yielding(course: CycleJumpIntegrator, points: list[Point]) -> Iterator[str]:
    state = points[-1].state
    for name, yielding in course.valve.yielding.items():
        curve, travel = yielding.curve(), state.travels[name]
        if curve.collapses and travel > curve.travels[-1]:
            yield (
                f"The blows on '{name}' pass its collapse load, so it flows at each. Only a cycle's hardest is counted."
            )
        first = np.ptp(np.append(curve.offsets_at(travel), 0))
        whole = np.ptp([0, *course.valve.sets(state, course.constants)[name].values()])
        if first and (strain := curve.strain_at(travel) * whole / first) > SMALL_STRAIN:
            yield (
                f"The set of '{name}' means a plastic strain of about {strain:.0%} at its worst place. Its change of "
                "shape, and the ductility that this uses up, are not in the fatigue damage, so it may break sooner."
            )


def _relief(points: list[Point], found: Lifetime) -> Iterator[str]:
    """A life that ageing lengthens is on the unsafe side, and rests on the least certain constants."""
    for name, damage in found.damage.items():
        as_new = found.cycles[-1] * float(points[0].rates(name).max())
        if as_new >= 1 and as_new > _RELIEF * damage[-1]:
            yield (
                f"At its rate of damage when new, '{name}' would break after about "
                f"{format_number(found.cycles[-1] / as_new, 2)} cycles. It lasts longer here only because "
                "ageing softens "
                "its blows. Design to the shorter life, unless a test confirms that."
            )


def _fit(fit: LiftFit, new_lift: float) -> Iterator[str]:
    if loose := [
        path for path, error in fit.standard_errors.items() if error is None or error > 0.5 * fit.values[path]
    ]:
        yield f"The readings do not determine {', '.join(loose)}. Do not extrapolate past them, or to another design."
    if fit.rms_residual > min(0.05 * new_lift, 0.1 * np.ptp(fit.measured)):
        yield (
            f"The fit misses the readings by {fit.rms_residual * 1e3:.2g} mm rms. "
            + (
                "Bounce makes the fit rough, so it may not be the best. Try another ageing.ratcheting_exponent."
                if "ageing.ratcheting" in fit.values
                else "Wear alone is too even."
            )
        )
    if abs(fit.measured[np.argmin(fit.cycles)] / new_lift - 1) > 0.05 and not min(fit.cycles):
        yield f"The model's new lift of {new_lift * 1e3:.3g} mm is not the measured one. Only the loss was fitted."


def ageing_diagnostics(course: CycleJumpIntegrator, points: list[Point], found: Lifetime) -> Iterator[str]:
    yield from _assumptions(course, found)
    yield from _yielding(course, points)
    yield from _relief(points, found)
    if found.calibration:
        yield from _fit(found.calibration, found.lift[0])
        if found.part and found.cycles[-1] < max(found.calibration.cycles):
            yield f"The model breaks before the last reading, at {max(found.calibration.cycles):,.0f} cycles."
    if found.cycles[-1] > course.valve.longest_life:
        yield f"Past {course.valve.longest_life:,.0f} cycles the fatigue damage is beyond the range of its data."
    said = set()
    for point in points:
        for text in (text for sample in point.samples for text in sample.cycle.warnings):
            if (kind := re.sub(r"[\d.]+", "", text)) not in said:
                said.add(kind)
                yield f"From {point.state.cycles:,.0f} cycles: {text}" if point.state.cycles else text
