"""`sweep`: every combination of some values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Unpack

from impactfem.core import limits
from impactfem.core.errors import InputError
from impactfem.core.output import array_field
from impactfem.model.loading import Model
from impactfem.studies.designs import Design, Runs, Study, gathered_warnings, need_one_to_run
from impactfem.studies.execution.runner import Runner, Running, check_count
from impactfem.studies.response_table import Tabulated, tabulate
from impactfem.studies.responses import as_texts, plain_path
from impactfem.studies.variables import Spec, Value, Variable, in_si, variables_of


@dataclass(frozen=True)
class Sweep(Study):
    """The last of `levels` changes fastest. Each of `figures`, and `faults`, has an entry for each run."""

    name: str
    levels: dict[str, tuple[Value, ...]]
    figures: dict[str, tuple[float | None, ...]]
    faults: tuple[str | None, ...]
    warnings: tuple[str, ...]
    runs: Runs = array_field()
    _table: Tabulated = array_field()
    _written: dict[str, list[Value]] = array_field()
    _shown: tuple[str, ...] = array_field()
    _is_log: bool = array_field()


def _levels(variables: list[Variable], points: int, log: bool) -> dict[str, list[Value]]:
    for own in variables:
        if log and own.law == "range" and own.first * own.second <= 0:
            raise InputError(f"--vary {own.path}: reaches zero, which --log cannot. Move that end, or drop --log.")
    levels = {own.path: replace(own, is_log=log).levels(points) for own in variables}
    if (count := math.prod(map(len, levels.values()))) > limits.DESIGNS:
        raise InputError(f"--vary: gives {count:,} designs, over the limit of {limits.DESIGNS:,}. Lower --points.")
    return levels


def sweep(
    model: Model,
    vary: Mapping[str, Spec],
    *,
    points: int = 5,
    log: bool = False,
    show: Sequence[str] = (),
    **running: Unpack[Running],
) -> Sweep:
    """`vary` maps paths to ranges such as "0.1 mm..0.4 mm", each taken at `points` values, or to lists."""
    check_count("points", points, 2)
    shown = tuple(map(plain_path, as_texts(show)))
    with Runner([model], dict.fromkeys(shown, "--show"), **running) as runner:
        levels = _levels(variables_of(model, vary, "--vary", ("range", "list")), points, log)
        designs = [Design(model, dict(zip(levels, values, strict=True))) for values in product(*levels.values())]
        runs = runner.run(designs, runner.request())
    need_one_to_run(runs)
    table = tabulate(runs, shown)
    return Sweep(
        name=model.name,
        levels={path: tuple(in_si(path, value) for value in own) for path, own in levels.items()},
        figures={path: table.within_data(path) for path in table.values},
        faults=table.faults,
        warnings=(*gathered_warnings(runs), *table.doubts()),
        runs=runs,
        _table=table,
        _written=levels,
        _shown=shown,
        _is_log=log,
    )
