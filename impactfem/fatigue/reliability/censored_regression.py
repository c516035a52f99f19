"""A straight line through log lives that scatter normally about it, some of which are only known to be longer."""

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.optimize import minimize

from impactfem.core.types import Array
from impactfem.fatigue.reliability.distributions import LifeSample, NoMaximum


class Line(NamedTuple):
    """ln N = intercept − slope · x, with the deviation `scatter`."""

    intercept: float
    slope: float
    scatter: float
    log_likelihood: float


def fit_line(x: Array, sample: LifeSample) -> Line:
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
    design = np.column_stack(
        [
            -np.ones_like(x),
            -(x - middle) / span,
            residuals / (unit := np.abs(residuals[failed | (residuals > 0)]).max()),
        ]
    )

    def misfit(p: Array) -> tuple[float, Array]:
        z = design @ p
        density, beyond = -(z * z + np.log(2 * np.pi)) / 2, special.log_ndtr(-z)
        gradient = (weights * np.where(failed, z, np.exp(density - beyond))) @ design - [0, 0, sample.failures / p[2]]
        return -float(weights @ np.where(failed, density + np.log(p[2] / unit) - logs, beyond)), gradient

    free = (None, None)
    best = minimize(
        misfit,
        [0, 0, 1.0],
        jac=True,
        method="L-BFGS-B",
        bounds=[free, free, (1e-9, None)],
        options={"ftol": 1e-15, "gtol": 1e-10},
    )
    scatter = unit / best.x[2]
    slope = -(rise + best.x[1] * scatter) / span
    return Line(float(level + best.x[0] * scatter + slope * middle), float(slope), float(scatter), -float(best.fun))
