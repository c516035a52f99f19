"""Following the valve in jumps of many cycles, each as long as keeps the changes small."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from impactfem.analysis.ageing.degraded_valve import AgeingSample, AgeingState, Valve
from impactfem.core.errors import SimulationError
from impactfem.core.types import Array
from impactfem.model.ageing import Ageing

End = Literal["fracture", "critical lift", "stall", "horizon"]
# The most that one jump may change: a gap, as a share of the new lift; the damage; the friction; the horizon.
_GAP, _DAMAGE, _FRICTION, _HORIZON = 0.04, 0.125, 0.3, 0.2
_CLOSE = 0.005  # of the cycles: how nearly the end is found
_MOST_POINTS = 400


@dataclass(frozen=True)
class Point:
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
        return max((float(own.max()) for own in self.damages.values()), default=0.0)

    def rates(self, part: str) -> Array:
        return np.mean([sample.damages[part] for sample in self.samples], axis=0)


@dataclass(frozen=True)
class CycleJumpIntegrator:
    valve: Valve
    constants: Ageing
    critical_lift: float
    horizon: float
    cycles_each: int
    breaks: bool = True  # False to follow a valve that is known to have lasted

    def _point(self, before: Point | None, state: AgeingState, series: int) -> Point:
        samples = self.valve.sample(self.valve.aged(state, self.constants), self.cycles_each, series)
        if before is None:
            return Point(state, samples, {name: 0 * own for name, own in samples[0].damages.items()})
        found, jump = Point(state, samples, {}), state.cycles - before.state.cycles
        damages = {
            name: own + jump * (before.rates(name) + found.rates(name)) / 2 for name, own in before.damages.items()
        }
        return Point(state, samples, damages)

    def _later(self, point: Point, cycles: float) -> AgeingState:
        return self.valve.later(point.state, point.samples, cycles, self.constants)

    def _jumped(self, point: Point, cycles: float, series: int) -> Point:
        """At the rates of its start; or, if those of its end would have led elsewhere, at the mean of the two."""
        valve, found = self.valve, self._point(point, self._later(point, cycles), series)
        better = valve.later(point.state, point.samples + found.samples, cycles, self.constants)
        shift = valve.widening(better, self.constants) - valve.widening(found.state, self.constants)
        is_close = np.abs(shift).max(initial=0) <= 0.05 * _GAP * valve.new_lift
        return found if is_close or found.stalls else self._point(point, better, series)

    def _next_cycles(self, point: Point) -> float:
        constants, now, size = self.constants, point.state.cycles, self.constants.jump
        jumps = [size * _HORIZON * self.horizon, self.horizon - now]
        if constants.friction_growth and self.valve.model.friction:
            jumps.append(size * _FRICTION * (now + 1 / constants.friction_growth))
        for name, damage in point.damages.items() if self.breaks else ():
            jumps.append(
                float((np.minimum(size * _DAMAGE, 1.02 - damage) / np.maximum(point.rates(name), 1e-100)).min())
            )
        jump, gaps = max(min(jumps), 1.0), self.valve.widening(point.state, constants)
        while jump > 1:
            change = np.abs(self.valve.widening(self._later(point, now + jump), constants) - gaps).max(initial=0)
            if change <= size * _GAP * self.valve.new_lift:
                break
            jump *= max(0.9 * size * _GAP * self.valve.new_lift / change, 0.1)
        return min(now + math.ceil(jump), self.horizon)

    def _has_failed(self, point: Point) -> bool:
        return point.stalls or point.lift <= self.critical_lift

    def _at_failure(self, good: Point, bad: Point, series: int) -> Point:
        """The earliest state that fails. The lift may fall smoothly, or at once."""
        start = good
        while (span := bad.state.cycles - good.state.cycles) > max(_CLOSE * bad.state.cycles, 1):
            share = 0.5 if bad.stalls else (good.lift - self.critical_lift) / (good.lift - bad.lift)
            cycles = good.state.cycles + max(round(span * min(max(share, 0.1), 0.9)), 1)
            tried = self._jumped(start, cycles, series)
            good, bad = (good, tried) if self._has_failed(tried) else (tried, bad)
        return bad

    def _at_fracture(self, before: Point, after: Point, series: int) -> Point:
        share = min(
            float(((1 - own) / np.maximum(after.damages[name] - own, 1e-100)).min())
            for name, own in before.damages.items()
        )
        state = self._later(
            before, max(round(before.state.cycles + share * (after.state.cycles - before.state.cycles)), 1)
        )
        damages = {name: own + share * (after.damages[name] - own) for name, own in before.damages.items()}
        return Point(state, self._point(before, state, series).samples, damages)

    def follow(self, progress: Callable[[str], None]) -> tuple[list[Point], End]:
        points = [self._point(None, self.valve.new(), 0)]
        while not self._has_failed(last := points[-1]) and last.state.cycles < self.horizon:
            if (series := len(points)) > _MOST_POINTS:
                raise SimulationError(
                    f"Ageing has taken {_MOST_POINTS} jumps to reach {last.state.cycles:,.0f} cycles. "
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

    def retraced(self, points: list[Point], cycles: float, which: slice = slice(None)) -> AgeingState:
        """The state at any number of cycles, from these of each point's samples. The last point's rates go on."""
        state = points[0].state
        for point, following in zip(points, [*points[1:], None], strict=True):
            if state.cycles < cycles:
                samples = point.samples[which] + (following.samples[which] if following else [])
                end = min(following.state.cycles, cycles) if following else cycles
                state = self.valve.later(state, samples, end, self.constants)
        return state
