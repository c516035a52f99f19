"""Censored linear regression: a straight line through log lives with normal scatter, some of them run-outs."""

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.optimize import minimize

from impactfem.core.types import Array
from impactfem.fatigue.reliability.distributions import LifeSample, NoMaximum


class Line(NamedTuple):
    """A fitted line ln N = intercept − slope · x, with the standard deviation `scatter`."""

    intercept: float
    slope: float
    scatter: float
    log_likelihood: float


def fit_line(x: Array, sample: LifeSample) -> Line:
    """Fit ln N against x by maximum likelihood, with run-outs as right-censored lives."""
    failed, weights, logs = sample.failed, sample.counts, np.log(sample.lives)
    if len(np.unique(x[failed])) < 2:
        raise NoMaximum("a slope needs failures at two levels or more")
    middle, span = x[failed].mean(), np.ptp(x[failed])
    rise, level = np.polyfit((x[failed] - middle) / span, logs[failed], 1, w=np.sqrt(weights[failed]))
    residuals = logs - level - rise * (x - middle) / span
    if np.abs(residuals[failed]).max() < 1e-9 and residuals.max() < 1e-9:
        raise NoMaximum(
            "the failures lie exactly on a line, so they show no scatter; test more specimens at these levels"
        )
    # Over coefficients divided by the scatter, and one over the scatter, the likelihood is concave.
    unit = np.abs(residuals[failed | (residuals > 0)]).max()
    design = np.column_stack([-np.ones_like(x), -(x - middle) / span, residuals / unit])

    def negative_log_likelihood(p: Array) -> tuple[float, Array]:
        z = design @ p
        density, beyond = -(z * z + np.log(2 * np.pi)) / 2, special.log_ndtr(-z)
        gradient = (weights * np.where(failed, z, np.exp(density - beyond))) @ design - [0, 0, sample.failures / p[2]]
        return -float(weights @ np.where(failed, density + np.log(p[2] / unit) - logs, beyond)), gradient

    limits, options = [(None, None), (None, None), (1e-9, None)], {"ftol": 1e-15, "gtol": 1e-10}
    best = minimize(negative_log_likelihood, [0, 0, 1.0], jac=True, method="L-BFGS-B", bounds=limits, options=options)
    scatter = unit / best.x[2]
    slope = -(rise + best.x[1] * scatter) / span
    return Line(float(level + best.x[0] * scatter + slope * middle), float(slope), float(scatter), -float(best.fun))
