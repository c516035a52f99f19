"""A coil's supply voltage against time."""

import math

import numpy as np

from impactfem.core import units
from impactfem.core.errors import InputError
from impactfem.core.io.tables import Column, read_table, reject_backward_time
from impactfem.core.types import Array
from impactfem.model.strokes import Supply

_COLUMNS = {"time": Column(units.TIME, aliases=("t",)), "voltage": Column(units.VOLTAGE, aliases=("u",))}


def waveform(supply: Supply) -> tuple[Array, Array]:
    """Return the corners of the voltage against the stroke's time, for as long as it is switched on."""
    if supply.table is None:
        return supply.start + np.array([0, supply.width or math.inf]), np.full(2, supply.level)
    table = read_table(supply.table, _COLUMNS)
    times, volts = table["time"], table["voltage"]
    reject_backward_time(supply.table, table)
    if times[-1] <= 0:
        raise InputError(f"{supply.table}: ends before the stroke starts. Count its times from the stroke's start.")
    if supply.width and supply.width < times[-1]:
        kept = times < supply.width
        times, volts = (
            np.append(times[kept], supply.width),
            np.append(volts[kept], np.interp(supply.width, times, volts)),
        )
    return times + supply.start, volts
