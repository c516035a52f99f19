"""Which impact to show close up, and over what span of time."""

from typing import NamedTuple

import numpy as np

from impactfem.analysis.results import Result
from impactfem.dynamics.results import History, Impact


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


def window_of(history: History, contact: str, impact: Impact) -> tuple[float, float]:
    """Return a span of time around an impact. A contact that stays closed is followed until its force has halved."""
    time, force = history.time, np.where(history.time >= impact.time, history.forces[contact], 0)
    peak = np.argmax(force >= 0.98 * impact.peak_force)
    fallen = time[peak:][force[peak:] < 0.5 * impact.peak_force].min(initial=time[-1])
    span = max(min(impact.duration or np.inf, 2 * (fallen - impact.time)), 1e-7)
    return max(impact.time - 0.5 * span, 0.0), min(impact.time + 3 * span, time[-1])
