"""A life distribution from the lives of specimens, some of which may be unbroken."""

import math
from dataclasses import dataclass, field
from typing import Unpack, get_args

import numpy as np

from impactfem.core.diagnostics import Diagnostic
from impactfem.core.errors import InputError
from impactfem.core.formatting import format_number
from impactfem.core.io.tables import LayoutKeywords
from impactfem.core.output import NOT_IN_JSON, Output, array_field
from impactfem.fatigue.reliability import distributions
from impactfem.fatigue.reliability.distributions import Distribution, Family, LifeSample, NoMaximum, fit
from impactfem.fatigue.test_data.reader import LIVES, Choices, Source, records_of, sample_of

_USUAL_SHAPES = {"weibull": 2.0, "lognormal": 0.5, "birnbaum-saunders": 0.5}
Interval = tuple[float, float]


@dataclass(frozen=True)
class ComparedFit:
    """The fit of another family to the same lives. Its figures are None if it has no maximum."""

    distribution: Family
    log_likelihood: float | None
    b10: float | None


@dataclass(frozen=True)
class LivesFit(Output):
    """A fitted distribution in the table's unit, with shape and scale as in scipy.stats, and two-sided `bounds`."""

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
    compared: tuple[ComparedFit, ...]
    _origin: str = field(compare=False, metadata=NOT_IN_JSON)
    columns: dict[str, str]
    warnings: tuple[Diagnostic, ...]
    _law: Distribution = array_field()
    _sample: LifeSample = array_field()


def _check(distribution: str, confidence: float, shape: float | None) -> None:
    if distribution not in get_args(Family):
        raise InputError(f"distribution: cannot be {distribution!r}. Choose from: {', '.join(get_args(Family))}.")
    if not 0.5 <= confidence <= 0.999:
        raise InputError("confidence: must be from 0.5 to 0.999. Write 90% as 0.9.")
    if shape is not None and not 0.01 <= shape <= 100:
        raise InputError("shape: must be from 0.01 to 100. Correct it.")


def _lower_bounds(sample: LifeSample, family: Family, shape: float, confidence: float) -> dict[str, float]:
    law = distributions.zero_failure_bound(family, shape, sample, confidence)
    return {"scale": math.exp(law.centre), "b10": float(law.quantile(0.1)), "median": float(law.quantile(0.5))}


def run_out_bound(
    table: Source,
    shape: float,
    *,
    distribution: Family = "weibull",
    confidence: float = 0.9,
    columns: Choices = None,
    **layout: Unpack[LayoutKeywords],
) -> dict[str, float]:
    """Return one-sided lower bounds on `scale`, `b10` and `median` from a test with no failures (Weibayes).

    Parameters
    ----------
    table, distribution, confidence, columns, **layout
        As for `fit_lives`. Every specimen must be a run-out.
    shape : float
        The distribution's shape, known from elsewhere.
    """
    _check(distribution, confidence, shape)
    records = records_of(table, LIVES, columns, **layout)
    sample = sample_of(records)
    records.reject_rows(sample.failed, "is a failure, and this bound is for run-outs alone. Fit the lives instead.")
    return _lower_bounds(sample, distribution, shape, confidence)


def _compared_fit(family: Family, sample: LifeSample) -> ComparedFit:
    try:
        law = fit(family, sample)
    except NoMaximum:
        return ComparedFit(family, None, None)
    return ComparedFit(family, float(sample.log_likelihood(family, law.centre, law.width)), float(law.quantile(0.1)))


def _remedy(sample: LifeSample, family: Family, shape: float | None, confidence: float) -> str:
    if sample.failures:
        return "Test until more have failed, or try another distribution."
    used, note = (shape, "") if shape else (_USUAL_SHAPES[family], " (assumed: state yours with --shape)")
    scale, b10, median = map(format_number, _lower_bounds(sample, family, used, confidence).values())
    return (
        f"These run-outs do show, with {confidence:.0%} confidence and for a shape of {used:g}{note}, "
        f"a B10 life of at least {b10}, a median of at least {median} and a scale of at least {scale}."
    )


def fit_lives(
    table: Source,
    *,
    distribution: Family = "weibull",
    confidence: float = 0.9,
    shape: float | None = None,
    columns: Choices = None,
    **layout: Unpack[LayoutKeywords],
) -> LivesFit:
    """Fit a life distribution by maximum likelihood, with run-outs as censored lives and with confidence bounds.

    Parameters
    ----------
    table : path or mapping of arrays
        The column `life`, in any unit, and optionally `failed` and `count`.
    distribution : {"weibull", "lognormal", "birnbaum-saunders"}
        The family of the distribution.
    confidence : float
        The level of the two-sided bounds, from 0.5 to 0.999.
    shape : float, optional
        Used only for the bound that run-outs alone give.
    columns : mapping, optional
        A heading or a column number for any name, as in ``{"life": "Nf"}``.
    **layout
        `header_line`, `skip_rows`, `delimiter`, `decimal` and `sheet`, as the command's flags of those names.
    """
    _check(distribution, confidence, shape)
    records = records_of(table, LIVES, columns, **layout)
    sample = sample_of(records)
    if not sample.counts.any():
        raise records.error("every count is 0. Correct them.")
    try:
        law = fit(distribution, sample)
    except NoMaximum as reason:
        remedy = _remedy(sample, distribution, shape, confidence)
        raise records.error(f"no {distribution} distribution can be fitted: {reason}. {remedy}") from None
    intervals, warnings = _intervals(law, sample, confidence), list(records.warnings)
    if not intervals:
        message = "One failure gives no bound on the scatter, so there are no confidence bounds."
        warnings.append(Diagnostic("one-failure", f"{message} Do not rely on this fit.", "critical"))
    if shape is not None:
        warnings.append(
            Diagnostic("shape-unused", "The stated shape is not used: the failures give their own.", "note")
        )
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
        compared=tuple(_compared_fit(family, sample) for family in get_args(Family)),
        _origin=records.origin,
        columns=records.columns,
        warnings=tuple(warnings),
        _law=law,
        _sample=sample,
    )


def _intervals(law: Distribution, sample: LifeSample, confidence: float) -> dict[str, Interval]:
    if sample.failures < 2:
        return {}
    laws, weights = distributions.likelihood_grid(law, sample)
    scale = np.exp(np.clip(laws.centre, -700, 700))
    values = {"shape": laws.shape, "scale": scale, "b10": laws.quantile(0.1), "median": laws.quantile(0.5)}
    return {name: distributions.bounds(np.maximum(x, 1e-300), weights, confidence) for name, x in values.items()}
