"""Which impact to show close up, and over what span of time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from impactfem.analysis.results import Result
from impactfem.analysis.traces import stroke_starts


class Worst(NamedTuple):
    """An impact, by its stroke, its contact and its index there, with the part that it damages."""

    stroke: str
    contact: str
    number: int
    part: str | None


def worst_impact(result: Result) -> Worst | None:
    """Return the impact that does most damage to the part that breaks first, or without a life the hardest."""
    part = result.life.part or max(result.parts, key=lambda name: result.parts[name].peak_von_mises, default=None)
    for share in result.parts[part].damage_shares if part else ():
        if share.contact and share.impact is not None:
            return Worst(share.stroke, share.contact, share.impact, part)
    forces = {
        Worst(name, contact, number, part): impact.peak_force
        for name, stroke in result.strokes.items()
        for contact, impacts in stroke.impacts.items()
        for number, impact in enumerate(impacts)
    }
    return max(forces, key=forces.__getitem__, default=None)


def _stress_delays(result: Result, stroke: str, touch: float) -> Iterator[float]:
    """Yield the time from a touch to the peak of stress, for each part that it damages."""
    for part in result.parts.values():
        touches = [share.time for share in part.damage_shares if share.stroke == stroke and share.time is not None]
        if touch in touches:
            end = min((later for later in touches if later > touch), default=result.strokes[stroke].duration)
            time = part.stress_history.time - stroke_starts(result)[stroke]
            if (within := (touch <= time) & (time <= end)).any():
                stress = part.stress_history.stress[within]
                yield float(time[within][np.argmax(np.abs(stress - stress[0]))] - touch)


def window_of(result: Result, stroke: str, contact: str, number: int) -> tuple[float, float]:
    """Return a span of time around an impact. A contact that stays closed is followed until its force has halved."""
    history, impact = result.strokes[stroke].history, result.strokes[stroke].impacts[contact][number]
    time, force = history.time, np.where(history.time >= impact.time, history.forces[contact], 0)
    peak = np.argmax(force >= 0.98 * impact.peak_force)
    fallen = time[peak:][force[peak:] < 0.5 * impact.peak_force].min(initial=time[-1])
    span = max(min(impact.duration or np.inf, 2 * (fallen - impact.time)), 1e-7)
    # A light washer's own touch is over long before the heavy bodies behind it have loaded the part.
    span = max([span, *_stress_delays(result, stroke, impact.time)])
    return max(impact.time - 0.5 * span, 0.0), min(impact.time + 3 * span, time[-1])
