"""Magnetisation curves: the field strength H against the flux density B."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
from scipy.constants import mu_0
from scipy.interpolate import CubicHermiteSpline, PchipInterpolator, PPoly

from impactfem.core import units
from impactfem.core.errors import InputError
from impactfem.core.io.tables import Column, DataTable, TableOptions, read_table
from impactfem.core.types import Array

_COLUMNS = {
    "field strength": Column(units.FIELD_STRENGTH, aliases=("h", "magnetic field strength", "field")),
    "flux density": Column(units.FLUX_DENSITY, aliases=("b", "magnetic flux density", "induction")),
}
_HIGHEST_POLARISATION = 2.7  # tesla; cobalt iron, the strongest alloy, saturates near 2.4
_SATURATED = 0.9  # of the polarisation at the curve's end


def read_magnetisation(path: Path, options: TableOptions | None) -> DataTable:
    """Read the columns `field strength` and `flux density`."""
    return read_table(path, _COLUMNS, options)


@dataclass(frozen=True)
class BHCurve:
    """A monotone cubic through the points, from the origin on, continued with the slope of air."""

    field_strengths: tuple[float, ...]
    flux_densities: tuple[float, ...]

    @classmethod
    def read(cls, path: Path, options: TableOptions | None = None) -> Self:
        """Read a table of H and B, and raise InputError for one that no soft magnetic material can have."""
        table = read_magnetisation(path, options)
        h, b, lines = table["field strength"], table["flux density"], table["line"]
        if h[0] > h[-1]:
            h, b, lines = h[::-1], b[::-1], lines[::-1]
        if h[0] == b[0] == 0:
            h, b, lines = h[1:], b[1:], lines[1:]
        h, b = np.append(0, h), np.append(0, b)
        faults = {
            "H and B must both rise from zero. Give the first magnetisation curve, in order, and not a hysteresis "
            "loop": (np.diff(h) <= 0) | (np.diff(b) <= 0),
            "B rises more slowly than in air. Check the units and the columns; to a polarisation J, add μ0 H": (
                np.diff(b) < 0.5 * mu_0 * np.diff(h)
            ),
            "B is beyond the saturation of any material. Check its unit": (b - mu_0 * h)[1:] > _HIGHEST_POLARISATION,
        }
        for problem, rows in faults.items():
            if rows.any():
                raise InputError(f"{path}: line {lines[rows.argmax()]}: {problem}.")
        if len(h) < 3:
            raise InputError(f"{path}: needs two points or more beyond zero. Add rows, or give relative_permeability.")
        return cls(tuple(h.tolist()), tuple(b.tolist()))

    @classmethod
    def from_constants(cls, relative_permeability: float, saturation: float) -> Self:
        """Return Fröhlich's curve, whose polarisation J obeys 1/J = 1/(μ0 χ H) + 1/J_s, with χ = μ_r − 1."""
        knee = saturation / (mu_0 * (relative_permeability - 1))
        h = np.append(0, np.geomspace(knee / 30, max(2e6, 100 * knee), 60))
        return cls(tuple(h.tolist()), tuple((mu_0 * h + saturation * h / (h + knee)).tolist()))

    @cached_property
    def _spline(self) -> PPoly:
        h, b = np.array(self.field_strengths), np.array(self.flux_densities)
        slopes, secants = PchipInterpolator(b, h)(b, 1), np.diff(h) / np.diff(b)
        slopes[0], slopes[-1] = secants[0], min(1 / mu_0, 2.5 * secants[-1])
        spline = CubicHermiteSpline(b, h, slopes)
        spline.extend(np.array([[0.0], [0.0], [1 / mu_0], [h[-1]]]), np.array([b[-1] + 1]))
        return spline

    def reluctivities(self, flux_density: Array) -> tuple[Array, Array]:
        """Return H/B and dH/dB at positive flux densities."""
        return self._spline(flux_density) / flux_density, self._spline(flux_density, 1)

    @property
    def highest_permeability(self) -> float:
        """The largest B/H, in H/m."""
        return float(np.max(np.divide(self.flux_densities[1:], self.field_strengths[1:])))

    @property
    def saturation_onset(self) -> float:
        """The flux density at which the polarisation reaches 90% of its last value."""
        polarisation = np.maximum.accumulate(np.subtract(self.flux_densities, mu_0 * np.array(self.field_strengths)))
        return float(np.interp(_SATURATED * polarisation[-1], polarisation, self.flux_densities))

    @property
    def ends_early(self) -> bool:
        """Whether the table stops while the iron is still ten times as permeable as air."""
        return bool(np.diff(self.flux_densities)[-1] > 10 * mu_0 * np.diff(self.field_strengths)[-1])
