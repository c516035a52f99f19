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
    """By design and part: ln of the median life, and the deviation that the material gives it.

    A design that does not work has -inf, and a part with no life +inf. Parts break independently.
    """

    log_lives: Array
    deviations: Array

    def failed(self, log_life: float, weights: Array | None = None) -> float:
        survive = ndtr((self.log_lives - log_life) / np.maximum(self.deviations, 1e-9)).prod(axis=1)
        return 1 - float(np.average(survive, weights=weights))

    def life_at(self, share: float, weights: Array | None = None) -> float:
        """The life by which this share has failed; 0 if that many never work."""
        low, high = _LOG_LIVES
        for _ in range(36):
            middle = (low + high) / 2
            low, high = (low, middle) if self.failed(middle, weights) >= share else (middle, high)
        return math.exp(high) if low > _LOG_LIVES[0] else 0.0

    def error_at(self, share: float, groups: Array, seed: int) -> float:
        """By resampling whole groups: quasi-random points are not independent, but their scrambles are."""
        count, random = int(groups.max()) + 1, np.random.default_rng(seed)
        draws = random.multinomial(count, np.full(count, 1 / count), _RESAMPLES)
        return float(np.std([self.life_at(share, draw[groups]) for draw in draws]) * math.sqrt(count / (count - 1)))


def _terms(column: Array) -> Array:
    """A parabola in a number, or a level for each name."""
    if column.dtype.kind != "f":
        return (column[:, None] == np.unique(column)[1:]).astype(float)
    scaled = (column - column.mean()) / (column.std() or 1.0)
    return np.column_stack([scaled, scaled**2])


def main_effects(inputs: Mapping[str, Array], figure: Array) -> dict[str, tuple[float, int]]:
    """The variance of the figure that each input explains on its own, and the sign of its trend.

    They come from one additive fit, less what so many terms would explain by chance.
    """
    terms = {path: _terms(column) for path, column in inputs.items()}
    matrix = np.column_stack([*terms.values(), np.ones(len(figure))])
    if len(figure) < matrix.shape[1] + 4:
        return {}
    fitted = np.linalg.lstsq(matrix, figure - figure.mean())[0]
    chance = float(np.var(figure - matrix @ fitted)) / (len(figure) - matrix.shape[1])
    effects, start = {}, 0
    for path, own in terms.items():
        weights, start = fitted[start : start + own.shape[1]], start + own.shape[1]
        trend = int(np.sign(weights[0])) if inputs[path].dtype.kind == "f" else 0
        effects[path] = max(float(np.var(own @ weights)) - chance * own.shape[1], 0.0), trend
    return effects
