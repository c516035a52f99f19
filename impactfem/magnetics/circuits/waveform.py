"""A coil's supply voltage against time."""

import math
from pathlib import Path

import numpy as np

from impactfem.core import units
from impactfem.core.errors import InputError
from impactfem.core.io.tables import Column, DataTable, read_table, reject_backward_time
from impactfem.core.types import Array
from impactfem.model.strokes import Supply
from impactfem.model.table_layout import TableLayout

_COLUMNS = {"time": Column(units.TIME, aliases=("t",)), "voltage": Column(units.VOLTAGE, aliases=("u",))}


def read_voltages(path: Path, layout: TableLayout) -> DataTable:
    """Read a table of voltage against time."""
    table = read_table(path, _COLUMNS, layout.options())
    reject_backward_time(path, table)
    if table["time"][-1] <= 0:
        raise InputError(f"{path}: ends before the stroke starts. Count its times from the stroke's start.")
    return table


def waveform(supply: Supply) -> tuple[Array, Array]:
    """Return the corners of the voltage against the stroke's time, for as long as it is switched on."""
    if supply.table is None:
        return supply.start + np.array([0, supply.width or math.inf]), np.full(2, supply.level)
    table = read_voltages(supply.table, supply.layout)
    times, volts = table["time"], table["voltage"]
    if supply.width and supply.width < times[-1]:
        kept = times < supply.width
        times, volts = (
            np.append(times[kept], supply.width),
            np.append(volts[kept], np.interp(supply.width, times, volts)),
        )
    return times + supply.start, volts


def pulse_train(supply: Supply, duration: float) -> tuple[Array, Array]:
    """Return the corners of a PWM voltage, in a stroke of this duration. It is 0 V between its pulses."""
    assert supply.level and supply.duty and supply.frequency
    width = min(supply.width or math.inf, duration)
    edges = (np.arange(math.ceil(width * supply.frequency))[:, None] + [0, supply.duty]).ravel() / supply.frequency
    edges = np.append(edges[edges < width * (1 - 1e-12)], supply.width or math.inf)
    return supply.start + np.repeat(edges, 2)[1:-1], np.repeat(np.resize([supply.level, 0.0], len(edges) - 1), 2)
