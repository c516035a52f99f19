"""Fatigue results that the analyses and the test-data commands share."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from impactfem.core.diagnostics import Diagnostic
from impactfem.core.types import Array
from impactfem.fatigue.damage import Loops
from impactfem.model.materials import FATIGUE_CONSTANTS, Material


@dataclass(frozen=True)
class Life:
    """A life in operating cycles. Where `cycles` is None, `note` says why, and `over` may give a lower bound."""

    cycles: float | None
    standard_error: float | None
    over: float | None
    part: str | None
    note: str


@dataclass(frozen=True)
class CountedCycles:
    """The hysteresis loops of the first cycle at the critical point, by falling damage."""

    peak_time: Array
    valley_time: Array
    elastic_range: Array
    elastic_mean: Array
    stress_amplitude: Array
    stress_mean: Array
    strain_amplitude: Array
    damage: Array


def life_from_damage(mean_damage: float, longest: float = math.inf) -> float:
    """Return the life by Miner's rule: one over the mean damage of a cycle, and at most `longest`.

    A damage of 1e-100 or less counts as none.
    """
    return min(1 / mean_damage, longest) if mean_damage > 1e-100 else longest


def counted_cycles(loops: Loops, times: Array) -> CountedCycles:
    """Return the loops with their times, by falling damage."""
    columns = (
        *(times[loops.peak], times[loops.valley], loops.elastic_range, loops.elastic_mean),
        *(loops.stress_amplitude, loops.stress_mean, loops.strain_amplitude, loops.damage),
    )
    order = np.argsort(-loops.damage, kind="stable")
    return CountedCycles(*(column[order] for column in columns))


def fatigue_data_diagnostics(name: str | None, life: Life, material: Material) -> Iterator[Diagnostic]:
    """Yield a warning if the fatigue constants were not measured, or the life lies below their range."""
    subject = "this material" if name is None else f"'{name}'"
    if statuses := sorted({material.origins[c].status for c in FATIGUE_CONSTANTS} & {"stand-in", "estimate"}):
        yield Diagnostic(
            "fatigue-constants-not-measured",
            f"The fatigue constants of {subject} are {'s and '.join(statuses)}s, and not measured values. "
            "They limit the life's accuracy far more than the numerics do.",
        )
    if life.cycles and life.cycles < material.shortest_life:
        start = f"{material.shortest_life:,.0f} cycles at which its fatigue data begin"
        yield Diagnostic("life-below-fatigue-data", f"The life of {subject} is below the {start}.")
