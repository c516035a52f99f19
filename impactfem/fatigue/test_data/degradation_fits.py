"""Life from the way that several valves lose their lift, or gain any other measure of damage."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Unpack

import numpy as np
from scipy import stats

from impactfem.core import units
from impactfem.core.diagnostics import Diagnostic
from impactfem.core.errors import InputError
from impactfem.core.io.numbers import split_number
from impactfem.core.io.tables import Column, LayoutKeywords
from impactfem.core.output import NOT_IN_JSON, Output, array_field
from impactfem.core.types import Array
from impactfem.fatigue.reliability.stochastic_damage import StochasticDamage, estimate
from impactfem.fatigue.test_data.reader import LIVES, Choices, Records, Source, records_of

LIFT_COLUMNS = {
    "valve": Column(None, False, ("specimen", "unit", "sample", "id", "serial", "клапан"), True, is_text=True),
    "cycles": LIVES["life"]._replace(takes_rest=False, may_be_bound=False),
    "lift": Column(aliases=("damage", "wear", "ход"), loose=True, takes_rest=True, may_be_percent=True),
}
_CURVED = 1.3  # the later rate over the earlier one, or its inverse
DamagePath = tuple[Array, Array]


@dataclass(frozen=True)
class Lives:
    """The lives by which 10%, half and 90% have failed. Each is None where so many never do."""

    b10: float | None
    median: float | None
    b90: float | None


@dataclass(frozen=True)
class WearFit(Output):
    """A fitted degradation model, in the table's units. `remaining` counts from each valve's latest reading."""

    m: float
    s: float
    r: float
    damage_limit: float
    life: Lives
    mean_life: float | None
    life_variance: float | None
    too_curved: bool
    remaining: dict[str, Lives]
    _origin: str = field(compare=False, metadata=NOT_IN_JSON)
    columns: dict[str, str]
    warnings: tuple[Diagnostic, ...]
    _law: StochasticDamage = array_field()
    _paths: dict[str, DamagePath] = array_field()


def _lives(law: StochasticDamage) -> Lives:
    return Lives(*(0.0 if law.limit <= 0 else law.quantile(failed) for failed in (0.1, 0.5, 0.9)))


def _in_table_unit(records: Records, what: str, value: float | str) -> float:
    try:
        number, unit = split_number(value) if isinstance(value, str) else (float(value), "")
        lift_unit = records.units["lift"]
        if unit in ("", lift_unit):
            return number
        if not units.measures(lift_unit, units.LENGTH):
            raise ValueError(f"has a unit, but '{records.columns['lift']}' has none of length. Give a plain number.")
        return units.to_si(value, units.LENGTH) / units.conversion(lift_unit, units.LENGTH)[0]
    except ValueError as error:
        raise InputError(f"{what}: {error}") from None


def _readings(records: Records) -> dict[str, DamagePath]:
    cycles, lift = records.values["cycles"], records.values["lift"]
    names, paths = records.values.get("valve", np.full(len(cycles), "1")), {}
    records.reject_rows(names == "", "names no valve. Fill it in.")
    for name in dict.fromkeys(names.tolist()):
        rows = np.flatnonzero(names == name)[np.argsort(cycles[names == name], kind="stable")]
        repeats = np.isin(np.arange(len(cycles)), rows[1:][np.diff(cycles[rows]) == 0])
        records.reject_rows(
            repeats, "repeats an earlier reading's cycles. Remove one, or add a column that names each valve."
        )
        paths[name] = cycles[rows], lift[rows]
    return paths


def _curvature(paths: list[DamagePath]) -> float | None:
    """The later half's rate over the earlier half's, where chance cannot explain their difference."""
    halves = [(np.diff(x) / np.diff(n), (n[1:] + n[:-1] > n[0] + n[-1])) for n, x in paths if len(n) > 2]
    early, late = (
        np.concatenate([np.zeros(0), *((rates - rates.mean())[later == side] for rates, later in halves)])
        for side in (False, True)
    )
    if min(len(early), len(late)) < 2:
        return None
    mean = np.mean([rates.mean() for rates, _ in halves])
    spread = math.sqrt(early.var(ddof=1) / len(early) + late.var(ddof=1) / len(late))
    ratio = float((mean + late.mean()) / max(mean + early.mean(), 1e-3 * abs(mean)))
    is_sure = abs(late.mean() - early.mean()) > stats.t.ppf(0.995, len(early) + len(late) - 2) * spread
    return ratio if is_sure and not 1 / _CURVED < ratio < _CURVED else None


def _diagnostics(paths: list[DamagePath], law: StochasticDamage, curvature: float | None) -> Iterator[Diagnostic]:
    if curvature is not None:
        problem = "The paths are too curved for this model, which takes a steady rate"
        message = f"{problem}: the later rate is {curvature:.2g} times the earlier. Do not rely on these lives."
        yield Diagnostic("paths-too-curved", message, "critical")
    if len(paths) == 1:
        yield Diagnostic("few-valves", "One valve shows no scatter between valves, so the spread is far too narrow.")
    elif len(paths) < 5:
        yield Diagnostic("few-valves", f"With {len(paths)} valves, the scatter between valves is uncertain.")
    if (reached := max(damage.max() for _, damage in paths) / law.limit) < 0.3:
        problem = f"No valve has gone more than {reached:.0%} of the way to the limit"
        yield Diagnostic("wear-extrapolated", f"{problem}, so the lives are a long extrapolation.")


def fit_wear(
    table: Source,
    limit: float | str,
    *,
    reading: tuple[float, float | str] | None = None,
    columns: Choices = None,
    **layout: Unpack[LayoutKeywords],
) -> WearFit:
    """Fit a stochastic damage model to several valves' degradation paths, and estimate their lives.

    Parameters
    ----------
    table : path or mapping of arrays
        The columns `valve`, `cycles` and `lift`, which may be any measure that moves toward the limit.
    limit : float or str
        The lift at failure: a number in the table's unit, or a text such as "0.1 mm".
    reading : tuple, optional
        Another valve's cycles and lift, for its remaining life.
    columns : mapping, optional
        A heading or a column number for any name, as in ``{"lift": "Stroke [mm]"}``.
    **layout
        `header_line`, `skip_rows`, `delimiter`, `decimal` and `sheet`, as the command's flags of those names.
    """
    records = records_of(table, LIFT_COLUMNS, columns, fewest_rows=3, **layout)
    readings, critical = _readings(records), _in_table_unit(records, "limit", limit)
    records.reject_rows(records.values["cycles"] < 0, "the cycles are negative. Correct them.")
    earliest = min(cycles[0] for cycles, _ in readings.values())
    new = float(np.mean([lift[0] for cycles, lift in readings.values() if cycles[0] == earliest]))
    sign = math.copysign(1, critical - new)
    paths = {name: (cycles, sign * (lift - new)) for name, (cycles, lift) in readings.items()}
    usable = [path for path in paths.values() if len(path[0]) > 1]
    if sum(len(cycles) - 1 for cycles, _ in usable) < 2:
        raise records.error("needs two steps or more between readings of the same valve. Add readings.")
    law = estimate(usable, abs(critical - new))
    if law.mean <= 0 or not law.limit:
        raise records.error(
            f"the readings start at {new:g}, and do not move toward the limit of {critical:g}. Check the limit."
        )
    # Readings that start late have missed the damage before them.
    missed = law.mean * earliest
    law, paths = replace(law, limit=law.limit + missed), {name: (n, x + missed) for name, (n, x) in paths.items()}
    remaining = {name: _lives(law.after(n[-1], x[-1])) for name, (n, x) in paths.items()}
    if reading:
        if not reading[0] >= 0:
            raise InputError("reading: its cycles must be 0 or more. Correct them.")
        damage = sign * (_in_table_unit(records, "reading", reading[1]) - new) + missed
        remaining["reading"] = _lives(law.after(reading[0], damage))
    curvature, (mean, variance) = _curvature(usable), law.moments() or (None, None)
    return WearFit(
        m=law.mean,
        s=law.deviation,
        r=law.correlation,
        damage_limit=law.limit,
        life=_lives(law),
        mean_life=mean,
        life_variance=variance,
        too_curved=curvature is not None,
        remaining=remaining,
        _origin=records.origin,
        columns=records.columns,
        warnings=(*records.warnings, *_diagnostics(usable, law, curvature)),
        _law=law,
        _paths=paths,
    )
