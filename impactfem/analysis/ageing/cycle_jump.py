"""Cycle jumping: following the valve in jumps of many cycles, each as long as keeps the changes small."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from impactfem.analysis.ageing.degraded_valve import AgeingSample, AgeingState, AgeingValve
from impactfem.core.errors import SimulationError
from impactfem.core.progress import Progress
from impactfem.core.types import Array
from impactfem.model.ageing import Ageing

End = Literal["fracture", "critical lift", "stall", "horizon"]
# The most that one jump may change: a gap, as a fraction of the new lift; the damage; the friction; the horizon.
_GAP, _DAMAGE, _FRICTION, _HORIZON = 0.04, 0.125, 0.3, 0.2
_CLOSE = 0.005  # of the cycles: how closely the end is located
_MAX_POINTS = 400


@dataclass(frozen=True)
class AgeingPoint:
    """The valve at the end of a jump, with the operating cycles that were simulated in that state."""

    state: AgeingState
    samples: list[AgeingSample]
    damages: dict[str, Array]  # summed so far, by hot spot

    @property
    def lift(self) -> float:
        return float(np.median([sample.lift for sample in self.samples]))

    @property
    def stalls(self) -> bool:
        return any(sample.stalls for sample in self.samples)

    @property
    def damage(self) -> float:
        return max((float(damage.max()) for damage in self.damages.values()), default=0.0)

    def rates(self, part: str) -> Array:
        return np.mean([sample.damages[part] for sample in self.samples], axis=0)


@dataclass(frozen=True)
class CycleJumpIntegrator:
    """Integrates permanent set, wear and damage over the valve's life, from a few simulated cycles a jump."""

    valve: AgeingValve
    constants: Ageing
    critical_lift: float
    horizon: float
    cycles_each: int
    breaks: bool = True  # False to follow a valve that is known to have lasted

    def _point(self, before: AgeingPoint | None, state: AgeingState, series: int) -> AgeingPoint:
        samples = self.valve.sample(self.valve.aged(state, self.constants), self.cycles_each, series)
        if before is None:
            return AgeingPoint(state, samples, {name: 0 * damage for name, damage in samples[0].damages.items()})
        point, jump = AgeingPoint(state, samples, {}), state.cycles - before.state.cycles
        for name, damage in before.damages.items():
            point.damages[name] = damage + jump * (before.rates(name) + point.rates(name)) / 2
        return point

    def _later(self, point: AgeingPoint, cycles: float) -> AgeingState:
        return self.valve.later(point.state, point.samples, cycles, self.constants)

    def _jumped(self, point: AgeingPoint, cycles: float, series: int) -> AgeingPoint:
        """Jump at the rates of the start, or at their mean with the end's if that would lead elsewhere."""
        valve, reached = self.valve, self._point(point, self._later(point, cycles), series)
        better = valve.later(point.state, point.samples + reached.samples, cycles, self.constants)
        shift = valve.widening(better, self.constants) - valve.widening(reached.state, self.constants)
        is_close = np.abs(shift).max(initial=0) <= 0.05 * _GAP * valve.new_lift
        return reached if is_close or reached.stalls else self._point(point, better, series)

    def _next_cycles(self, point: AgeingPoint) -> float:
        constants, now, size = self.constants, point.state.cycles, self.constants.jump
        jumps = [size * _HORIZON * self.horizon, self.horizon - now]
        if constants.friction_growth and self.valve.model.friction:
            jumps.append(size * _FRICTION * (now + 1 / constants.friction_growth))
        for name, damage in point.damages.items() if self.breaks else ():
            allowed = np.minimum(size * _DAMAGE, 1.02 - damage)
            jumps.append(float((allowed / np.maximum(point.rates(name), 1e-100)).min()))
        jump, gaps = max(min(jumps), 1.0), self.valve.widening(point.state, constants)
        while jump > 1:
            change = np.abs(self.valve.widening(self._later(point, now + jump), constants) - gaps).max(initial=0)
            if change <= size * _GAP * self.valve.new_lift:
                break
            jump *= max(0.9 * size * _GAP * self.valve.new_lift / change, 0.1)
        return min(now + math.ceil(jump), self.horizon)

    def _has_failed(self, point: AgeingPoint) -> bool:
        return point.stalls or point.lift <= self.critical_lift

    def _at_failure(self, good: AgeingPoint, bad: AgeingPoint, series: int) -> AgeingPoint:
        """Return the earliest state that fails. The lift may fall smoothly, or at once."""
        start = good
        while (span := bad.state.cycles - good.state.cycles) > max(_CLOSE * bad.state.cycles, 1):
            fraction = 0.5 if bad.stalls else (good.lift - self.critical_lift) / (good.lift - bad.lift)
            cycles = good.state.cycles + max(round(span * min(max(fraction, 0.1), 0.9)), 1)
            tried = self._jumped(start, cycles, series)
            good, bad = (good, tried) if self._has_failed(tried) else (tried, bad)
        return bad

    def _at_fracture(self, before: AgeingPoint, after: AgeingPoint, series: int) -> AgeingPoint:
        gains = {name: after.damages[name] - damage for name, damage in before.damages.items()}
        fraction = min(float(((1 - before.damages[name]) / np.maximum(gains[name], 1e-100)).min()) for name in gains)
        cycles = before.state.cycles + fraction * (after.state.cycles - before.state.cycles)
        state = self._later(before, max(round(cycles), 1))
        damages = {name: damage + fraction * gains[name] for name, damage in before.damages.items()}
        return AgeingPoint(state, self._point(before, state, series).samples, damages)

    def follow(self, progress: Progress) -> tuple[list[AgeingPoint], End]:
        points = [self._point(None, self.valve.new(), 0)]
        while not self._has_failed(last := points[-1]) and last.state.cycles < self.horizon:
            if (series := len(points)) > _MAX_POINTS:
                raise SimulationError(
                    f"Ageing has taken {_MAX_POINTS} jumps to reach {last.state.cycles:,.0f} cycles. "
                    "Check the wear coefficients and areas, or raise ageing.jump."
                )
            progress(f"At {last.state.cycles:,.0f} cycles: lift {last.lift * 1e3:.3f} mm, damage {last.damage:.2f}")
            point = self._jumped(last, self._next_cycles(last), series)
            point = self._at_failure(last, point, series) if self._has_failed(point) else point
            if self.breaks and point.damage >= 1:
                return [*points, self._at_fracture(last, point, series)], "fracture"
            points.append(point)
        if not self._has_failed(last):
            return points, "horizon"
        return points, "stall" if last.stalls else "critical lift"

    def retraced(self, points: list[AgeingPoint], cycles: float, which: slice = slice(None)) -> AgeingState:
        """Return the state at any number of cycles, from these of each point's samples. The last rates go on."""
        state = points[0].state
        for point, following in zip(points, [*points[1:], None], strict=True):
            if state.cycles < cycles:
                samples = point.samples[which] + (following.samples[which] if following else [])
                end = min(following.state.cycles, cycles) if following else cycles
                state = self.valve.later(state, samples, end, self.constants)
        return state
