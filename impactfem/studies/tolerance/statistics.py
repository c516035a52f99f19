"""The statistics of sampled designs: the lives of a population of valves, and which inputs explain a scatter."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from impactfem.core.types import Array

_RESAMPLES = 200
_LOG_LIVES = (-10.0, 80.0)


@dataclass(frozen=True)
class Population:
    """The lives of sampled valves, by design and part: ln of the median, and the material's standard deviation in it.

    A design that does not work has -inf, and a part with no life +inf. Parts break independently.
    """

    log_lives: Array
    deviations: Array

    def failed(self, log_life: float, weights: Array | None = None) -> float:
        survive = ndtr((self.log_lives - log_life) / np.maximum(self.deviations, 1e-9)).prod(axis=1)
        return 1 - float(np.average(survive, weights=weights))

    def life_at(self, fraction: float, weights: Array | None = None) -> float:
        """Return the life by which this fraction has failed, or 0 if that many never work."""
        low, high = _LOG_LIVES
        for _ in range(36):
            middle = (low + high) / 2
            low, high = (low, middle) if self.failed(middle, weights) >= fraction else (middle, high)
        return math.exp(high) if low > _LOG_LIVES[0] else 0.0

    def error_at(self, fraction: float, groups: Array, seed: int) -> float:
        """Return that life's standard error, by a bootstrap over the scrambles, which unlike points are independent."""
        count, random = int(groups.max()) + 1, np.random.default_rng(seed)
        draws = random.multinomial(count, np.full(count, 1 / count), _RESAMPLES)
        return float(np.std([self.life_at(fraction, draw[groups]) for draw in draws]) * math.sqrt(count / (count - 1)))


def _terms(column: Array) -> Array:
    """Return an input's columns of the regression: a parabola in a number, or a level for each name."""
    if column.dtype.kind != "f":
        return (column[:, None] == np.unique(column)[1:]).astype(float)
    scaled = (column - column.mean()) / (column.std() or 1.0)
    return np.column_stack([scaled, scaled**2])


def main_effects(inputs: Mapping[str, Array], response: Array) -> dict[str, tuple[float, int]]:
    """Return the variance of the response that each input explains alone, and the sign of its trend.

    They come from one additive fit, less what so many terms would explain by chance.
    """
    terms = {path: _terms(column) for path, column in inputs.items()}
    matrix = np.column_stack([*terms.values(), np.ones(len(response))])
    if len(response) < matrix.shape[1] + 4:
        return {}
    fitted = np.linalg.lstsq(matrix, response - response.mean())[0]
    chance = float(np.var(response - matrix @ fitted)) / (len(response) - matrix.shape[1])
    effects, start = {}, 0
    for path, columns in terms.items():
        weights, start = fitted[start : start + columns.shape[1]], start + columns.shape[1]
        trend = int(np.sign(weights[0])) if inputs[path].dtype.kind == "f" else 0
        effects[path] = max(float(np.var(columns @ weights)) - chance * columns.shape[1], 0.0), trend
    return effects
