"""Whether the confidence bounds of `fit lives` cover the truth as often as they claim.

python validation/bound_coverage.py [TRIALS]    (1,000 by default)
"""

import sys

import numpy as np
from scipy import stats

from impactfem.fatigue.reliability.distributions import Family, LifeSample, NoMaximum, bounds, fit, likelihood_grid

TRUTHS = {
    "weibull": stats.weibull_min(2.4),
    "lognormal": stats.lognorm(0.45),
    "birnbaum-saunders": stats.fatiguelife(0.45),
}


def coverage(family: Family, specimens: int, stopped_at: float, trials: int) -> np.ndarray:
    """Of the 90% bounds on shape and on B10, and of B10's lower bound alone.

    The test ends at the quantile `stopped_at`.
    """
    truth, rng, hits = TRUTHS[family], np.random.default_rng(0), []
    for lives in truth.rvs((trials, specimens), random_state=rng):
        end = truth.ppf(stopped_at)
        sample = LifeSample(np.minimum(lives, end), lives < end, np.ones(specimens))
        try:
            if sample.failures < 2:
                continue
            laws, weights = likelihood_grid(fit(family, sample), sample)
        except NoMaximum:
            continue
        shape, b10 = (bounds(np.maximum(values, 1e-300), weights, 0.9) for values in (laws.shape, laws.quantile(0.1)))
        hits.append([shape[0] < truth.args[0] < shape[1], b10[0] < truth.ppf(0.1) < b10[1], b10[0] < truth.ppf(0.1)])
    return np.mean(hits, axis=0)


if __name__ == "__main__":
    print("Claimed: shape 90%, B10 90%, B10's lower bound 95%")
    for name in TRUTHS:
        for count, stop in ((5, 1.0), (5, 0.7), (20, 0.3)):
            coverages = coverage(name, count, stop, int(sys.argv[1]) if sys.argv[1:] else 1000)
            print(f"{name:18} {count:2} specimens, {1 - stop:3.0%} run-outs:", *(f"{share:.1%}" for share in coverages))
