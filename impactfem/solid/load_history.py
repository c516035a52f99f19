"""Loads on a part's faces against time."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from impactfem.core import units
from impactfem.core.diagnostics import Diagnostic
from impactfem.core.errors import InputError
from impactfem.core.io.tables import Column, TableOptions, normalise_name, read_table, reject_backward_time
from impactfem.core.types import Array
from impactfem.solid.elasticity import Load, LoadKind

_KINDS: dict[LoadKind, units.Kind] = {"force": units.FORCE, "radial force": units.FORCE, "pressure": units.STRESS}


@dataclass(frozen=True)
class LoadHistory:
    """Loads against time. `values` has a column for each load, and a static load has one row."""

    loads: tuple[Load, ...]
    time: Array
    values: Array
    warnings: tuple[Diagnostic, ...] = ()  # of the table that it was read from


def heading(load: Load) -> str:
    """Return the heading of a load's column in a table."""
    band = f" on band {load.pattern.band + 1}" if load.pattern and load.pattern.band else ""
    contact = f" of {load.pattern.solution.name}{band}" if load.pattern else ""
    return f"{load.face} {load.kind}{contact} [{_KINDS.get(load.kind, units.FORCE).si}]"


def strictly_rising(time: Array) -> Array:
    """Return times that rise strictly. A jump, which is two rows at one time, is given a picosecond."""
    slack = 1e-12 * np.arange(len(time))
    return np.maximum.accumulate(time - slack) + slack


def _load_named(name: str, loads: dict[str, Load]) -> str:
    """Return the column that a user's name stands for. A face alone means its force."""
    name = normalise_name(name)
    return f"{name} force" if name not in loads and f"{name} force" in loads else name


def read_load_history(path: Path, faces: list[str], options: TableOptions) -> LoadHistory:
    """Read a table of forces and pressures on these faces against time."""
    loads = {normalise_name(f"{face} {kind}"): Load(face, kind) for face in faces for kind in _KINDS}
    columns = {
        name: Column(_KINDS[load.kind], False, (normalise_name(load.face),) if load.kind == "force" else ())
        for name, load in loads.items()
    }
    options = replace(options, columns={_load_named(name, loads): choice for name, choice in options.columns.items()})
    table = read_table(
        path, {"time": Column(units.TIME, aliases=("t",))} | columns, options, others=(units.FORCE, units.STRESS)
    )
    if not (present := [name for name in loads if name in table]):
        remedy = f"Head one like 'FACE force [N]', or pass {options.how_to_choose('FACE force')}"
        raise InputError(f"{path}: no column names a face. {remedy}. The faces are: {', '.join(faces)}.")
    reject_backward_time(path, table)
    values = np.column_stack([table[name] for name in present])
    return LoadHistory(
        tuple(loads[name] for name in present), strictly_rising(table["time"]), values, tuple(table.warnings)
    )
