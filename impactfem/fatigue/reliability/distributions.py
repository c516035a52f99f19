"""Life distributions, their maximum-likelihood fit with run-outs, and confidence bounds that hold for few specimens."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special
from scipy.optimize import brentq, minimize

from impactfem.core.types import Array

Family = Literal["weibull", "lognormal", "birnbaum-saunders"]
Values = Array | float
_WIDEST = 20.0  # a Birnbaum-Saunders fit that is wider than this has run away


class NoMaximum(ValueError):
    """The likelihood grows without end. The text says why."""


@dataclass(frozen=True)
class Distribution:
    """A life distribution. `centre` is the log of the scale; `width` is the shape, or one over it for Weibull's."""

    family: Family
    centre: Values
    width: Values

    @property
    def shape(self) -> Values:
        return 1 / self.width if self.family == "weibull" else self.width

    def _standard(self, life: Values) -> tuple[Array, Array]:
        """The standardised log life, and the log of its slope against life."""
        x = np.log(life) - self.centre
        if self.family == "birnbaum-saunders":
            half = np.clip(x / 2, -200, 200)
            return 2 * np.sinh(half) / self.width, np.log(np.cosh(half) / self.width / life)
        return x / self.width, -np.log(self.width * life)

    def log_survival(self, life: Values) -> Array:
        z, _ = self._standard(life)
        return -np.exp(np.minimum(z, 300)) if self.family == "weibull" else special.log_ndtr(-z)

    def log_density(self, life: Values) -> Array:
        z, slope = self._standard(life)
        standard = z - np.exp(np.minimum(z, 300)) if self.family == "weibull" else -(z * z + np.log(2 * np.pi)) / 2
        return slope + standard

    def hazard(self, life: Values) -> Array:
        return np.exp(self.log_density(life) - self.log_survival(life))

    def paper(self, failed: Values) -> Array:
        """Where a probability of failure lies on this family's probability paper."""
        return np.log(-np.log1p(-failed)) if self.family == "weibull" else special.ndtri(failed)

    def quantile(self, failed: Values) -> Array:
        x = self.width * self.paper(failed)
        offset = 2 * np.arcsinh(x / 2) if self.family == "birnbaum-saunders" else x
        return np.exp(np.minimum(self.centre + offset, 700))


@dataclass(frozen=True)
class LifeSample:
    """Specimens' lives, whether each failed or ran out, and how many share each row."""

    lives: Array
    failed: Array
    counts: Array

    @property
    def failures(self) -> float:
        return float(self.counts[self.failed].sum())

    @property
    def middle(self) -> float:
        return float(np.average(np.log(self.lives[self.failed]), weights=self.counts[self.failed]))

    def log_likelihood(self, family: Family, centre: Values, width: Values) -> Array:
        law = Distribution(family, np.expand_dims(centre, -1), np.expand_dims(width, -1))
        total = 0.0
        for rows in np.array_split(np.arange(len(self.lives)), 1 + len(self.lives) // 200):
            broken, run_outs = rows[self.failed[rows]], rows[~self.failed[rows]]
            failures = law.log_density(self.lives[broken]) @ self.counts[broken]
            total += failures + law.log_survival(self.lives[run_outs]) @ self.counts[run_outs]
        return np.asarray(total)


def fit(family: Family, sample: LifeSample) -> Distribution:
    """Fit a distribution by maximum likelihood, with run-outs as right-censored lives.

    scipy.stats' fit to CensoredData takes no counts, and returns a shape of 4e9 where there is no maximum.
    """
    if not sample.failures:
        raise NoMaximum("none of the specimens failed")
    if sample.lives[sample.failed].min() == sample.lives.max():
        raise NoMaximum("the failures all come at one life, with no run-out beyond it, so the best fit has no scatter")
    logs = np.log(sample.lives)
    spread = max(float(np.std(logs[sample.lives >= sample.lives[sample.failed].min()])), 1e-9)

    def negative_log_likelihood(x: Array) -> float:
        width = spread * np.exp(np.clip(x[1], -30, 30))
        return -float(sample.log_likelihood(family, sample.middle + x[0] * spread, width))

    best = np.zeros(2)
    for _ in range(2):  # a restart frees a simplex that has collapsed on a ridge
        simplex = best + np.array([[0, 0], [0.5, 0], [0, 0.5]])
        options = {"initial_simplex": simplex, "xatol": 1e-8, "fatol": 1e-11, "maxfev": 2000}
        best = minimize(negative_log_likelihood, best, method="Nelder-Mead", options=options).x
    law = Distribution(family, sample.middle + best[0] * spread, spread * float(np.exp(best[1])))
    if (family == "birnbaum-saunders" and law.width > _WIDEST) or law.centre > 600:
        raise NoMaximum("with so few failures among the run-outs, its shape and scale grow without end")
    return law


def likelihood_grid(best: Distribution, sample: LifeSample) -> tuple[Distribution, Array]:
    """Return a grid of distributions, weighted by their likelihood over a flat measure in centre and log width.

    For Weibull and log-normal lives, bounds read from these weights are exact, however few the specimens, if the test
    ran to a set number of failures. The usual normal approximation is far too narrow for five.
    """
    widest = max(3.0, 2 * best.width) if best.family == "birnbaum-saunders" else 3000 * best.width
    box = np.array([[-15.0, 15.0], [np.log(best.width / 20), np.log(widest)]])
    for size in (41, 41, 41, 121):
        offsets, log_widths = (np.linspace(low, high, size) for low, high in box)
        offset, log_width = (axis.ravel() for axis in np.meshgrid(offsets, log_widths))
        laws = Distribution(best.family, sample.middle + offset * np.exp(log_width), np.exp(log_width))
        logs = sample.log_likelihood(best.family, laws.centre, laws.width) + log_width
        matters, margins = logs > logs.max() - 13, np.diff(box).ravel() / (size - 1)
        points = np.array([offset[matters], log_width[matters]])
        inner = np.column_stack([points.min(axis=1) - margins, points.max(axis=1) + margins])
        box = np.clip(inner, box[:, :1], box[:, 1:])
    weights = np.exp(logs - logs.max())
    return laws, weights / weights.sum()


def bounds(values: Values, weights: Array, confidence: float) -> tuple[float, float]:
    """Return two-sided confidence bounds on a quantity, from its values on a weighted grid."""
    levels, which = np.unique(np.log(values), return_inverse=True)
    mass = np.bincount(which, weights)
    low, high = np.exp(np.interp([(1 - confidence) / 2, (1 + confidence) / 2], np.cumsum(mass) - mass / 2, levels))
    return float(low), float(high)


def zero_failure_bound(family: Family, shape: float, sample: LifeSample, confidence: float) -> Distribution:
    """Return the weakest distribution of this shape under which all the run-outs could survive by chance."""
    width, top = 1 / shape if family == "weibull" else shape, float(np.log(sample.lives.max()))

    def excess(centre: float) -> float:
        return float(sample.log_likelihood(family, centre, width)) - np.log1p(-confidence)

    return Distribution(family, brentq(excess, top - 30 * width - 30, top + 30 * width + 30), width)


def plotting_positions(sample: LifeSample) -> tuple[Array, Array]:
    """Return each life at which something failed, and the middle of the Kaplan-Meier step there."""
    lives = np.unique(sample.lives[sample.failed])
    broken = np.array([sample.counts[sample.failed & (sample.lives == life)].sum() for life in lives])
    survival = np.cumprod(1 - broken / np.array([sample.counts[sample.lives >= life].sum() for life in lives]))
    return lives, 1 - (survival + np.append(1, survival[:-1])) / 2
