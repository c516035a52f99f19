"""A life distribution from the lives of specimens, some of which may be unbroken."""

import math
from dataclasses import dataclass, field
from typing import get_args

import numpy as np

from impactfem.core.errors import InputError
from impactfem.core.formatting import format_number
from impactfem.core.output import NOT_IN_JSON, Output, array_field
from impactfem.fatigue.reliability.distributions import (
    Distribution,
    Family,
    LifeSample,
    NoMaximum,
    bounds,
    fit,
    least_supported,
    plausible,
)
from impactfem.fatigue.test_data.reader import LIVES, Choices, Source, records_of, sample_of

_USUAL_SHAPES = {"weibull": 2.0, "lognormal": 0.5, "birnbaum-saunders": 0.5}
Interval = tuple[float, float]


@dataclass(frozen=True)
class Rival:
    distribution: Family
    log_likelihood: float | None
    b10: float | None


@dataclass(frozen=True)
class LivesFit(Output):
    """In the table's own unit, with shape and scale as scipy.stats has them. `bounds` are two-sided, by name."""

    distribution: Family
    shape: float
    scale: float
    log_likelihood: float
    b10: float
    median: float
    hazard_at_b10: float
    hazard_at_median: float
    confidence: float
    bounds: dict[str, Interval]
    failures: int
    run_outs: int
    compared: tuple[Rival, ...]
    _origin: str = field(compare=False, metadata=NOT_IN_JSON)
    columns: dict[str, str]
    warnings: tuple[str, ...]
    _law: Distribution = array_field()
    _sample: LifeSample = array_field()

    _REPORT = "views.life_fit"


def _check(distribution: str, confidence: float, shape: float | None) -> None:
    if distribution not in get_args(Family):
        raise InputError(f"distribution: cannot be {distribution!r}. Choose from: {', '.join(get_args(Family))}.")
    if not 0.5 <= confidence <= 0.999:
        raise InputError("confidence: must be from 0.5 to 0.999. Write 90% as 0.9.")
    if shape is not None and not 0.01 <= shape <= 100:
        raise InputError("shape: must be from 0.01 to 100. Correct it.")


def _supported(sample: LifeSample, family: Family, shape: float, confidence: float) -> dict[str, float]:
    law = least_supported(family, shape, sample, confidence)
    return {"scale": math.exp(law.centre), "b10": float(law.quantile(0.1)), "median": float(law.quantile(0.5))}


def run_out_bound(
    table: Source, shape: float, *, distribution: Family = "weibull", confidence: float = 0.9, columns: Choices = None
) -> dict[str, float]:
    """The least scale, b10 and median that unbroken specimens support, one-sided, for a shape known from elsewhere."""
    _check(distribution, confidence, shape)
    records = records_of(table, LIVES, columns)
    records.refuse(
        (sample := sample_of(records)).failed,
        "is a failure, and this bound is for run-outs alone. Fit the lives instead.",
    )
    return _supported(sample, distribution, shape, confidence)


def _rival(family: Family, sample: LifeSample) -> Rival:
    try:
        law = fit(family, sample)
    except NoMaximum:
        return Rival(family, None, None)
    return Rival(family, float(sample.log_likelihood(family, law.centre, law.width)), float(law.quantile(0.1)))


def fit_lives(
    table: Source,
    *,
    distribution: Family = "weibull",
    confidence: float = 0.9,
    shape: float | None = None,
    columns: Choices = None,
) -> LivesFit:
    """The table has `life`, and may have `failed` and `count`.

    `shape` serves only for the bound that run-outs alone give.
    """
    _check(distribution, confidence, shape)
    records = records_of(table, LIVES, columns)
    sample = sample_of(records)
    if not sample.counts.any():
        raise InputError(f"{records.origin}: every count is 0. Correct them.")
    try:
        law = fit(distribution, sample)
    except NoMaximum as reason:
        remedy = "Test until more have failed, or try another distribution."
        if not sample.failures:
            least = _supported(sample, distribution, shape or _USUAL_SHAPES[distribution], confidence)
            remedy = (
                f"These run-outs do show, with {confidence:.0%} confidence and for a shape of "
                f"{shape or _USUAL_SHAPES[distribution]:g}"
                f"{'' if shape else ' (assumed: state yours with --shape)'}, "
                f"a B10 life of at least {format_number(least['b10'])}, "
                f"a median of at least {format_number(least['median'])} "
                f"and a scale of at least {format_number(least['scale'])}."
            )
        raise InputError(
            f"{records.origin}: no {distribution} distribution can be fitted: {reason}. {remedy}"
        ) from None
    intervals, warnings = _intervals(law, sample, confidence), list(records.warnings)
    if not intervals:
        warnings.append(
            "One failure gives no bound on the scatter, so there are no confidence bounds. Do not rely on this fit."
        )
    if shape is not None:
        warnings.append("The stated shape is not used: the failures give their own.")
    b10, median = float(law.quantile(0.1)), float(law.quantile(0.5))
    return LivesFit(
        distribution=distribution,
        shape=float(law.shape),
        scale=math.exp(law.centre),
        log_likelihood=float(sample.log_likelihood(distribution, law.centre, law.width)),
        b10=b10,
        median=median,
        hazard_at_b10=float(law.hazard(b10)),
        hazard_at_median=float(law.hazard(median)),
        confidence=confidence,
        bounds=intervals,
        failures=int(sample.failures),
        run_outs=int(sample.counts.sum() - sample.failures),
        compared=tuple(_rival(family, sample) for family in get_args(Family)),
        _origin=records.origin,
        columns=records.columns,
        warnings=tuple(warnings),
        _law=law,
        _sample=sample,
    )


def _intervals(law: Distribution, sample: LifeSample, confidence: float) -> dict[str, Interval]:
    if sample.failures < 2:
        return {}
    laws, weights = plausible(law, sample)
    values = {
        "shape": laws.shape,
        "scale": np.exp(np.clip(laws.centre, -700, 700)),
        "b10": laws.quantile(0.1),
        "median": laws.quantile(0.5),
    }
    return {name: bounds(np.maximum(own, 1e-300), weights, confidence) for name, own in values.items()}
