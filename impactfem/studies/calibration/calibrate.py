"""`calibrate`: uncertain inputs fitted to measurements, with what those leave undetermined."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Unpack

import numpy as np

from impactfem.core.errors import InputError, SimulationError
from impactfem.core.io.numbers import split_number
from impactfem.core.output import array_field
from impactfem.core.types import Array
from impactfem.fatigue.test_data.reader import Choices, Source
from impactfem.model.key_paths import stated_at
from impactfem.model.loading import Model
from impactfem.studies.calibration import measurements
from impactfem.studies.calibration.least_squares import EVEN_DEVIATION, Fit, Residuals, first_points, fit_point
from impactfem.studies.calibration.measurements import Measured, Trace
from impactfem.studies.designs import Design, Runs, Study, gathered_warnings, need_one_to_run
from impactfem.studies.execution.runner import Runner, Running
from impactfem.studies.execution.worker import DesignRecord
from impactfem.studies.responses import as_texts, label_of, reading
from impactfem.studies.variables import Variable, in_si, variable, variables_of

_DETERMINED = 0.4  # the error must fall below this share of what the range alone gives
_TRADE_OFF = 0.9
POOR = 2.0  # a misfit, in errors of the measurements


@dataclass(frozen=True)
class Fitted:
    value: float
    standard_error: float
    determined: bool
    original: float | None


@dataclass(frozen=True)
class Residual:
    """For a figure. `error` is the measurement's."""

    measured: float
    error: float
    before: float | None
    after: float | None


@dataclass(frozen=True)
class TraceResidual:
    """Root mean squares, in the trace's SI unit."""

    stroke: str
    quantity: str
    name: str
    before: float | None
    after: float | None
    time: Array = array_field()
    curves: dict[str, Array] = array_field()


@dataclass(frozen=True)
class Calibration(Study):
    """`runs` are the fitted model's and the original's. `misfit` is the residuals' rms, in errors."""

    name: str
    inputs: dict[str, Fitted]
    correlations: dict[str, dict[str, float]]
    residuals: dict[str, Residual]
    traces: tuple[TraceResidual, ...]
    misfit: float
    warnings: tuple[str, ...]
    runs: Runs = array_field()


def _range_of(model: Model, path: str, spec: str | None) -> str:
    """By default from half the model's value to twice it."""
    if spec:
        return spec
    variable(model, "--fit", path, [0])
    try:
        number, unit = split_number(str(stated_at(model, path)))
    except ValueError:
        number = 0
    if not number:
        raise InputError(f"--fit {path}: has no value to start from. Give its range, as in {path}=FROM..TO.")
    return f"{number / 2:.10g} {unit}..{number * 2:.10g} {unit}"


def _misfit(record: DesignRecord, data: Sequence[Measured | Trace]) -> Residuals | None:
    found = [own for datum in data if (own := datum.misfit(record))]
    if len(found) < len(data):
        return None
    return Residuals(
        np.concatenate([rows for rows, _ in found]), np.concatenate([0 * rows + own for rows, own in found])
    )


def _fitted(model: Model, variables: list[Variable], fit: Fit, values: Mapping[str, object]) -> dict[str, Fitted]:
    found = {}
    for own, deviation in zip(variables, np.sqrt(np.diag(fit.covariance)).tolist(), strict=True):
        width = abs(in_si(own.path, own.at(1)) - in_si(own.path, own.at(0)))
        original, is_determined = in_si(own.path, stated_at(model, own.path)), deviation < _DETERMINED * EVEN_DEVIATION
        found[own.path] = Fitted(in_si(own.path, values[own.path]), deviation * width, is_determined, original)
    return found


def _correlations(paths: list[str], fit: Fit) -> dict[str, dict[str, float]]:
    deviations = np.sqrt(np.diag(fit.covariance))
    rows = (fit.covariance / np.outer(deviations, deviations)).tolist()
    return {path: dict(zip(paths, row, strict=True)) for path, row in zip(paths, rows, strict=True)}


def _trace_residual(trace: Trace, after: DesignRecord, before: DesignRecord) -> TraceResidual:
    curves = {"measured": trace.values, "before": trace.simulated(before), "after": trace.simulated(after)}
    drawn = {name: own for name, own in curves.items() if own is not None}
    rms = {name: float(np.sqrt(np.mean((own - trace.values) ** 2))) for name, own in drawn.items()}
    return TraceResidual(trace.stroke, trace.quantity, trace.name, rms.get("before"), rms["after"], trace.time, drawn)


def _doubts(found: Calibration, fit: Fit, figures: list[Measured]) -> Iterator[str]:
    if found.misfit > POOR:
        yield (
            f"THE FIT IS POOR: it misses by {found.misfit:.2g} times the measurements' errors. These inputs cannot "
            "explain the data, so their values may only make up for something else."
            + " Check that each trace's time counts from the instant of switching."
            * bool(found.traces)
        )
    if loose := [path for path, own in found.inputs.items() if not own.determined]:
        yield f"The data do not determine {', '.join(loose)}. Other values fit as well: measure more, or fit fewer."
    for one, other in combinations(found.inputs, 2):
        if abs(found.correlations[one][other]) > _TRADE_OFF:
            yield f"{one} and {other} trade off against each other (correlation {found.correlations[one][other]:.2f})."
    for path, share in zip(found.inputs, fit.point, strict=True):
        if not 0.005 < share < 0.995:
            yield f"{path} is at an end of its range, so its error means little. Widen that, or doubt the model."
    if assumed := [label_of(own.path) for own in figures if own.is_assumed]:
        yield f"No error is stated for the measured {', '.join(assumed)}, so one is assumed. Write VALUE ± ERROR."
    yield "Agreement with these measurements is no validation. Test the calibrated model on others."


def calibrate(
    model: Model,
    fit: Mapping[str, str | None] | Sequence[str],
    *,
    measured: Mapping[str, str] | None = None,
    traces: Mapping[str, Source] | None = None,
    lives: Source | None = None,
    columns: Choices = None,
    **running: Unpack[Running],
) -> Calibration:
    """`fit` maps paths to ranges, or only lists them, for half to twice the model's values.

    `measured` maps figures to texts such as "32.5 ms ± 0.3 ms", and `traces` strokes to tables of time with current
    or travel. `lives` is a table as for `fit_lives`.
    """
    fit = fit if isinstance(fit, Mapping) else dict.fromkeys(as_texts(fit))
    measurements.check_columns(columns)
    figures, remarks = [measurements.measured_figure(*item) for item in (measured or {}).items()], tuple[str, ...]()
    if lives is not None:
        life, remarks = measurements.measured_life(lives, columns)
        figures.append(life)
    with Runner([model], {own.path: "--measured" for own in figures}, **running) as runner:
        curves = list(measurements.measured_traces(model.spec, traces or {}, columns))
        data: list[Measured | Trace] = [*figures, *curves]
        if not data:
            raise InputError("calibrate: has nothing to fit to. Give --measured, --trace or --lives.")
        variables = variables_of(model, {p: _range_of(model, p, own) for p, own in fit.items()}, "--fit", ("range",))
        rough = [own.path for own in figures if not own.path.endswith("operating_time")]
        request = runner.request(repeats=rough or None, curves=tuple(sorted({own.quantity for own in curves})))
        request = replace(request, cycles=request.cycles or (None if rough else 1))

        def design(point: Array) -> Design:
            return Design(model, {v.path: v.at(u, 6) for v, u in zip(variables, point.tolist(), strict=True)})

        def evaluate(points: Sequence[Array]) -> list[Residuals | None]:
            return [_misfit(own, data) for own in runner.run(list(map(design, points)), request).records()]

        start = np.array([0.5 if (share := own.share_in(model)) is None else share for own in variables])
        runner.planned = len(first_points(start)) + 5 * (2 * len(start) + 1)
        solution = fit_point(evaluate, start, len(figures) + sum(own.independent_points for own in curves))
        if solution is None:
            need_one_to_run(runner.run([design(start)], request))
            raise SimulationError(f"{model.path}: no design in these ranges gives every measured figure. Widen them.")
        runs = runner.run([design(solution.point), Design(model, {})], request)
    after, before = runs.records()
    found = Calibration(
        name=model.name,
        inputs=_fitted(model, variables, solution, runs.designs[0].values),
        correlations=_correlations(list(fit), solution),
        residuals={
            own.path: Residual(own.value, own.error, reading(before, own.path).value, reading(after, own.path).value)
            for own in figures
        },
        traces=tuple(_trace_residual(own, after, before) for own in curves),
        misfit=solution.rms,
        warnings=(),
        runs=runs,
    )
    warnings = *remarks, *_doubts(found, solution, figures), *gathered_warnings(runs[:1], ["The calibrated model"])
    return replace(found, warnings=warnings)
