"""Damage that grows by a random amount in each cycle, until it reaches a limit."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from impactfem.core.types import Array


@dataclass(frozen=True)
class StochasticDamage:
    """Damage that grows by a random amount in each cycle, and is failure once it reaches a limit.

    After n cycles it is normal, with the mean n m and the variance n S² (1 + (n − 1) r).

    Parameters
    ----------
    mean, deviation : float
        The mean m and the standard deviation S of one cycle's damage, in the unit of `limit`.
    correlation : float
        The correlation r, from 0 to 1, between the damages of one valve's cycles.
    limit : float
        The damage at failure.
    """

    mean: float
    deviation: float
    correlation: float
    limit: float

    @property
    def within(self) -> float:
        """The variance of a cycle's damage about its own valve's rate."""
        return self.deviation**2 * (1 - self.correlation)

    @property
    def between(self) -> float:
        """The variance of the valves' rates."""
        return self.deviation**2 * self.correlation

    def _standard(self, cycles: Array) -> tuple[Array, Array]:
        """The normal quantile of failure by then, and its slope."""
        spread = np.sqrt(cycles * (self.within + cycles * self.between)).clip(min=1e-150)
        z = (cycles * self.mean - self.limit) / spread
        return z, (self.mean - z * (self.within / 2 + cycles * self.between) / spread) / spread

    def failed(self, cycles: Array) -> Array:
        """Return the fraction that has failed by these numbers of cycles."""
        return special.ndtr(self._standard(cycles)[0])

    def density(self, cycles: Array) -> Array:
        """Return the probability density of the life, per cycle."""
        z, slope = self._standard(cycles)
        return np.exp(-(np.minimum(abs(z), 40) ** 2) / 2) / math.sqrt(2 * math.pi) * slope

    def hazard(self, cycles: Array) -> Array:
        """Return the failure rate of the survivors, per cycle."""
        z, slope = self._standard(cycles)
        return math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2)) * slope

    def quantile(self, failed: float) -> float | None:
        """Return the life by which this fraction has failed, or None if so many never fail, as r > 0 allows."""
        z = float(special.ndtri(failed))
        # From (B₀ − n m)² = z² (n within + n² between), in a form that holds through every sign of its leading term.
        half = self.limit * self.mean + z * z * self.within / 2
        square = half * half - self.limit**2 * (self.mean**2 - z * z * self.between)
        root = half - math.copysign(math.sqrt(max(square, 0.0)), z)
        return self.limit**2 / root if root > 0 else None

    def moments(self) -> tuple[float, float] | None:
        """Return the life's mean and variance, or None if r > 0, which makes them infinite."""
        if self.correlation > 0:
            return None
        ratio = self.deviation**2 / self.mean**2
        return self.limit / self.mean + ratio / 2, self.limit / self.mean * ratio + 5 * ratio**2 / 4

    def after(self, cycles: float, damage: float) -> "StochasticDamage":
        """Return the model of one valve's remaining life, with its rate updated from its damage so far."""
        trust = self.between * cycles / (self.between * cycles + self.within) if self.between * cycles else 0.0
        rate, between = self.mean + trust * (damage / (cycles or 1) - self.mean), self.between * (1 - trust)
        total = self.within + between
        return StochasticDamage(rate, math.sqrt(total), between / total if total else 0.0, self.limit - damage)

    def paths(self, cycles: Array, count: int, seed: int = 0) -> Array:
        """Simulate damage, a row for each valve, at rising numbers of cycles that start from 0."""
        rng, steps = np.random.default_rng(seed), np.diff(cycles, prepend=0)
        rates = rng.normal(self.mean, math.sqrt(self.between), (count, 1))
        return np.cumsum(rng.normal(rates * steps, np.sqrt(self.within * steps)), axis=1)


def estimate(paths: list[tuple[Array, Array]], limit: float) -> StochasticDamage:
    """Estimate the model from each valve's cycles and damage, by the scatter of the steps and that of the rates."""
    spans = np.array([cycles[-1] - cycles[0] for cycles, _ in paths])
    rates = np.array([damage[-1] - damage[0] for _, damage in paths]) / spans
    squares = sum(
        ((np.diff(x) - rate * np.diff(n)) ** 2 / np.diff(n)).sum() for (n, x), rate in zip(paths, rates, strict=True)
    )
    freedom = sum(len(cycles) - 2 for cycles, _ in paths)
    within = squares / freedom if freedom else 0.0
    between = max(float(rates.var(ddof=1) - np.mean(within / spans)), 0.0) if len(paths) > 1 else 0.0
    total = float(within + between)
    mean = np.average(rates, weights=1 / (between + within / spans) if total else None)
    return StochasticDamage(float(mean), math.sqrt(total), between / total if total else 0.0, limit)
