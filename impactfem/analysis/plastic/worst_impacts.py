"""The blows of a cycle that harm a part most, and the machine as it stands just before each."""

from dataclasses import dataclass

import numpy as np

from impactfem.analysis.setup.impact_windows import ImpactWindow, impact_window_around
from impactfem.analysis.setup.mode_convergence import PreparedModel
from impactfem.core.types import Array
from impactfem.dynamics.cycle import OperatingCycle
from impactfem.dynamics.load_paths import load_paths
from impactfem.dynamics.simulation import Simulation

_MOST_BLOWS = 3
_ENOUGH = 0.9  # of the cycle's damage


@dataclass(frozen=True)
class CriticalImpact:
    """`speed` is that of the heavy bodies toward each other. With no `contact`, it is slow loading."""

    blow: ImpactWindow
    harm: float
    time: float
    contact: str | None
    speed: float | None
    before: Simulation


def _lead_in(prepared: PreparedModel, blow: ImpactWindow) -> Simulation:
    """Run in one go, it takes the very steps of the cycle in which the blow was found, and so has the same chatter."""
    simulation = Simulation(prepared.assembled, prepared.start, "compiled", keeps_history=True)
    for index, stroke in enumerate(prepared.assembled.model.strokes[: blow.stroke + 1]):
        simulation.begin(stroke)
        simulation.run_until(blow.start if index == blow.stroke else stroke.duration)
    return simulation


def _strike(
    prepared: PreparedModel, cycle: OperatingCycle, name: str, blow: ImpactWindow, harm: float
) -> CriticalImpact:
    stroke = list(cycle.strokes.values())[blow.stroke]
    paths = [path for path in load_paths(prepared.assembled) if path.reaches(name)]
    impacts = [
        (own, path) for path in paths for own in stroke.impacts[path.contact] if blow.start <= own.time <= blow.end
    ]
    if not impacts:
        return CriticalImpact(blow, harm, blow.start, None, None, _lead_in(prepared, blow))
    impact, path = max(impacts, key=lambda found: found[0].peak_force)
    speed = path.closing_speed(stroke.history, impact.time)
    return CriticalImpact(blow, harm, impact.time, path.contact, speed, _lead_in(prepared, blow))


def critical_impacts(
    prepared: PreparedModel, cycle: OperatingCycle, name: str, stress: Array, harms: Array | None
) -> list[CriticalImpact]:
    """In order of time. `stress` is the critical point's history, and `harms` has each sample's damage.

    Without damages, it is the one hardest blow.
    """
    part, deformation = prepared.assembled.dofs.parts[name], cycle.deformations[name]
    if harms is None or not harms.any():
        harms = (np.arange(len(stress)) == np.abs(stress).argmax()).astype(float)
    left, found = harms / harms.sum(), list[tuple[ImpactWindow, float]]()
    while len(found) < _MOST_BLOWS and left.sum() > 1 - _ENOUGH:
        blow = impact_window_around(part, deformation, np.abs(stress), int(left.argmax()))
        within = (deformation.stroke == blow.stroke) & (blow.start <= deformation.time) & (deformation.time <= blow.end)
        if any(own.stroke == blow.stroke and own.start < blow.end and blow.start < own.end for own, _ in found):
            break
        found.append((blow, float(left[within].sum())))
        left = np.where(within, 0, left)
    found.sort(key=lambda item: (item[0].stroke, item[0].start))
    return [_strike(prepared, cycle, name, blow, harm) for blow, harm in found]
