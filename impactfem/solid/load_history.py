"""Loads on a part's faces against time."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from impactfem.core import units
from impactfem.core.errors import InputError
from impactfem.core.io.table_headers import normalise_name
from impactfem.core.io.tables import Column, read_table, reject_backward_time
from impactfem.core.types import Array
from impactfem.solid.elasticity import Load

_KINDS = {"force": units.FORCE, "radial force": units.FORCE, "pressure": units.STRESS}


@dataclass(frozen=True)
class LoadHistory:
    """`values` has a column for each load. A static load has one row."""

    loads: tuple[Load, ...]
    time: Array
    values: Array


def heading(load: Load) -> str:
    return f"{load.face} {load.kind} [{_KINDS[load.kind].si}]"


def strictly_rising(time: Array) -> Array:
    """A jump is two rows at one time. It is given a picosecond."""
    slack = 1e-12 * np.arange(len(time))
    return np.maximum.accumulate(time - slack) + slack


def read_load_history(path: Path, faces: list[str]) -> LoadHistory:
    loads = {
        normalise_name(f"{face} {kind}"): Load(face, kind)
        for face in faces
        for kind in ("force", "radial force", "pressure")
    }
    columns = {
        name: Column(_KINDS[load.kind], False, (normalise_name(load.face),) * (load.kind == "force"))
        for name, load in loads.items()
    }
    table = read_table(path, {"time": Column(units.TIME, aliases=("t",))} | columns, others=(units.FORCE, units.STRESS))
    if not (found := [name for name in loads if name in table]):
        raise InputError(
            f"{path}: no column names a face. Head one like 'FACE force [N]', with a face out of: {', '.join(faces)}."
        )
    reject_backward_time(path, table)
    values = np.column_stack([table[name] for name in found])
    return LoadHistory(tuple(loads[name] for name in found), strictly_rising(table["time"]), values)
