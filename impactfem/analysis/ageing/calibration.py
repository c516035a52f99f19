"""Fitting the ratcheting and the wear to measured lift against cycles."""

from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
from scipy.optimize import nnls

from impactfem.analysis.ageing.cycle_jump import AgeingPoint, CycleJumpIntegrator
from impactfem.core import units
from impactfem.core.errors import InputError
from impactfem.core.io.tables import Column, LayoutKeywords
from impactfem.core.progress import Progress
from impactfem.core.types import Array
from impactfem.fatigue.test_data.column_conventions import in_cycles
from impactfem.fatigue.test_data.degradation_fits import LIFT_COLUMNS
from impactfem.fatigue.test_data.reader import Choices, Source, records_of
from impactfem.model.ageing import Ageing, Wear

_PASSES, _SETTLED = 8, 0.015
_MOVES_LIFT = 0.2
_UNIT = 1e-12  # m³/J


@dataclass(frozen=True)
class Readings:
    """Measured lifts in m, against cycles. `origin` names their table."""

    origin: str
    cycles: Array
    lift: Array
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class LiftFit:
    """The fitted constants in SI, by their paths in the model, and the readings. No error means undetermined."""

    values: dict[str, float]
    standard_errors: dict[str, float | None]
    cycles: tuple[float, ...]
    measured: tuple[float, ...]
    fitted: tuple[float, ...]
    rms_residual: float


@dataclass(frozen=True)
class _Trial:
    values: Array  # ratcheting, and wear in _UNIT
    lifts: Array  # at each reading
    design: Array  # how each value moves the readings after 0 cycles


def read_lifts(table: Source, columns: Choices, **layout: Unpack[LayoutKeywords]) -> Readings:
    """Read a table of measured lift against cycles."""
    lift = Column(units.LENGTH, aliases=("ход",), loose=True, not_if=r"wear|loss|change|delta")
    records = records_of(table, LIFT_COLUMNS | {"lift": lift}, columns, fewest_rows=3, **layout)
    cycles, lifts = in_cycles(records, "cycles"), records.values["lift"]
    records.reject_rows((cycles < 0) | (lifts < 0), "the cycles or the lift are negative. Correct them.")
    if len(np.unique(cycles[cycles > 0])) < 2:
        raise InputError(f"{records.origin}: needs readings at two numbers of cycles or more, besides 0. Add some.")
    return Readings(records.origin, cycles, lifts, records.warnings)


def _with(constants: Ageing, ratcheting: float, coefficients: dict[str, float]) -> Ageing:
    wear = dict(constants.wear)
    for name, coefficient in coefficients.items():
        wear[name] = wear.get(name, Wear()).model_copy(update={"coefficient": coefficient})
    return constants.model_copy(update={"ratcheting": ratcheting, "wear": wear})


def _lift_changes(
    integrator: CycleJumpIntegrator, points: list[AgeingPoint], slopes: Array, cycles: Array, wearing: list[str]
) -> Array:
    """Return the change of lift at each reading: at zero constants, and per unit of ratcheting and of wear."""
    levels, which = np.unique(cycles, return_inverse=True)
    trials = [_with(integrator.constants, r, dict.fromkeys(wearing, k)) for r, k in ((0, 0), (1, 0), (0, _UNIT))]
    states = [integrator.retraced(points, level) for level in levels]
    changes = np.array([[slopes @ integrator.valve.widening(at, trial) for trial in trials] for at in states])[which]
    return np.column_stack([changes[:, 0], changes[:, 1:] - changes[:, :1]])


def _errors(design: Array, residuals: Array) -> list[float | None]:
    if (spare := len(residuals) - design.shape[1]) < 1 or np.linalg.cond(design / np.linalg.norm(design, axis=0)) > 1e6:
        return [None] * design.shape[1]
    return list(np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * (residuals @ residuals) / spare).tolist())


def _solved(changes: Array, wanted: Array, origin: str) -> Array:
    """Return the ratcheting and the wear by non-negative least squares. One that has no effect is NaN."""
    acts, size = np.abs(changes).max(axis=0) > 1e-12, np.abs(wanted).max() or 1.0
    if not acts.any():
        raise InputError(
            f"{origin}: nothing in the model moves the lift that way: no part yields, and no contact that would do so "
            "wears. Give such a contact its area under [ageing.wear]."
        )
    design, values = changes[:, acts], np.full(2, np.nan)
    scale = np.linalg.norm(design, axis=0)
    values[acts] = nnls(design / scale, wanted / size)[0] * size / scale
    return values


def _new_lift(cycles: Array, measured: Array, points: list[AgeingPoint]) -> float:
    """Return the new valve's lift: the measured one, if there is one."""
    return points[0].lift if cycles.all() else float(measured[cycles == 0].mean())


def _followed(cycles: Array, measured: Array, points: list[AgeingPoint]) -> Array:
    """Return the simulated lift at each reading."""
    reached, lifts = np.array([(point.state.cycles, point.lift) for point in points]).T
    followed: Array = _new_lift(cycles, measured, points) + np.interp(cycles, reached, lifts - lifts[0])
    return followed


def _rms(residuals: Array) -> float:
    return float(np.sqrt(np.mean(residuals**2)))


def _best_trial(
    integrator: CycleJumpIntegrator, slopes: Array, readings: Readings, wearing: list[str], progress: Progress
) -> _Trial:
    """Iterate the fit. Each pass fits the readings with the last simulation's impacts, and so changes them.

    Where that settles, its fit holds. If bounce keeps it from settling, the nearest simulation that was tried wins.
    """
    used, values, tried = readings.cycles > 0, None, []
    for _ in range(_PASSES):
        points = integrator.follow(lambda text: progress(f"Calibrating. {text}"))[0]
        new = _new_lift(readings.cycles, readings.lift, points)
        changes = _lift_changes(integrator, points, slopes, readings.cycles, wearing)
        solved = _solved(changes[used, 1:], (readings.lift - new - changes[:, 0])[used], readings.origin)
        fitted = new + changes @ [1, *np.nan_to_num(solved)]
        followed = _followed(readings.cycles, readings.lift, points)
        if np.abs(followed - fitted).max() <= _SETTLED * new:
            return _Trial(solved, fitted, changes[used, 1:])
        if values is not None:
            tried.append(_Trial(values, followed, changes[used, 1:]))
        # More permanent set softens the impacts that cause it, so whole steps overshoot.
        values = solved if values is None else (np.nan_to_num(values) + solved) / 2
        integrator = replace(integrator, constants=_fitted(integrator.constants, values, wearing))
    return min(tried, key=lambda trial: _rms(trial.lifts - readings.lift))


def _fitted(constants: Ageing, values: Array, wearing: list[str]) -> Ageing:
    ratcheting, wear = values.tolist()
    coefficients = {} if np.isnan(wear) else dict.fromkeys(wearing, wear * _UNIT)
    return _with(constants, constants.ratcheting if np.isnan(ratcheting) else ratcheting, coefficients)


def fit_lifts(
    integrator: CycleJumpIntegrator, slopes: Array, readings: Readings, progress: Progress
) -> tuple[Ageing, LiftFit]:
    """Fit the ratcheting and one wear coefficient to measured lifts, which cannot tell the contacts' wear apart."""
    valve = integrator.valve
    way = 1 if np.polyfit(readings.cycles, readings.lift, 1)[0] > 0 else -1
    wearing = [name for name in valve.areas if way * slopes[valve.assembled.links[name]] > _MOVES_LIFT]
    integrator = replace(
        integrator, horizon=float(readings.cycles.max()), critical_lift=0.0, breaks=False, cycles_each=4
    )
    best = _best_trial(integrator, slopes, readings, wearing, progress)
    acts, residuals = np.flatnonzero(np.isfinite(best.values)), best.lifts - readings.lift
    paths = ["ageing.ratcheting"], [f"ageing.wear.{name}.coefficient" for name in wearing]
    values, errors = {}, {}
    for index, error in zip(acts, _errors(best.design[:, acts], residuals[readings.cycles > 0]), strict=True):
        unit = (1.0, _UNIT)[index]
        for path in paths[index]:
            values[path], errors[path] = float(best.values[index]) * unit, error and error * unit
    return _fitted(integrator.constants, best.values, wearing), LiftFit(
        values=values,
        standard_errors=errors,
        cycles=tuple(readings.cycles.tolist()),
        measured=tuple(readings.lift.tolist()),
        fitted=tuple(best.lifts.tolist()),
        rms_residual=_rms(residuals),
    )


def as_followed(fit: LiftFit, points: list[AgeingPoint]) -> LiftFit:
    """Return the fit with the residuals of the reported ageing simulation, and its errors widened to match."""
    cycles, measured = np.array(fit.cycles), np.array(fit.measured)
    fitted = np.where(cycles <= points[-1].state.cycles, _followed(cycles, measured, points), fit.fitted)
    growth = max((rms := _rms(fitted - measured)) / (fit.rms_residual or np.inf), 1.0)
    errors = {path: error and error * growth for path, error in fit.standard_errors.items()}
    return replace(fit, standard_errors=errors, fitted=tuple(fitted.tolist()), rms_residual=rms)
