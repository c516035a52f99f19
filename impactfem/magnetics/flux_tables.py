"""Reading a drive's table into the bicubic patches that flux_map.py evaluates."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from cachetools import LRUCache
from scipy.interpolate import CubicHermiteSpline, CubicSpline

from impactfem.core import limits, units
from impactfem.core.cache import cached_in
from impactfem.core.diagnostics import Diagnostic
from impactfem.core.errors import InputError
from impactfem.core.io.tables import Column, DataTable, Match, read_table
from impactfem.core.io.text import read_bytes
from impactfem.core.types import Array
from impactfem.magnetics.patches import FORCE, LINKAGE, POWERS_OF_CURRENT
from impactfem.model.drives import ForceTableDrive, MapDrive

_GAP = Column(units.LENGTH, aliases=("air gap", "airgap"), may_be_swept=True)
_FORCE = Column(units.FORCE, not_if=r"spring|friction|preload|net\b")
_MAP_COLUMNS = {
    "gap": _GAP,
    "current": Column(units.CURRENT, aliases=("i",), not_if=r"turn|mmf|eddy|\b(ni|at)$|^ni\b", may_be_swept=True),
    # A flux in webers is that of one turn, unless it is said to be linked.
    "flux linkage": Column(units.FLUX, aliases=("linkage", "psi"), not_if=r"^(?!.*(link|concat|psi)).*(flux|phi)"),
    "force": _FORCE._replace(required=False),
}
_FORCE_COLUMNS = {
    "gap": _GAP._replace(may_be_swept=False),
    "force": _FORCE,
    "inductance": Column(units.INDUCTANCE, False, ("l",), not_if=r"mutual|incremental|differential|leakage"),
}
_CONSISTENT = 0.15  # how far, as a root mean square, a force column may lie from the co-energy's force


@dataclass(frozen=True)
class FluxMap:
    """Flux linkage and force against gap and current, as bicubic patches in SI units."""

    gaps: Array
    currents: Array
    patches: Array
    linkage_scale: float  # zero for a coil without inductance
    warnings: tuple[Diagnostic, ...] = ()


def _slopes(x: Array, values: Array, min_ratio: float = 0.0) -> Array:
    """A spline's slopes along the last axis, limited so that it cannot overshoot monotone data (Hyman's filter)."""
    slopes = CubicSpline(x, values, axis=-1)(x, 1)
    secants = np.diff(values) / np.diff(x)
    before, after = np.concatenate([secants[..., :1], secants], -1), np.concatenate([secants, secants[..., -1:]], -1)
    sign, gentler = np.sign(before + after), np.minimum(abs(before), abs(after))
    return np.where(before * after >= 0, sign * np.clip(sign * slopes, min_ratio * gentler, 2.9 * gentler), slopes)


def _patches(gaps: Array, currents: Array, values: Array, by_current: Array) -> Array:
    """Bicubic Hermite coefficients, by gap cell, current cell, and rising power of gap and of current."""
    by_gap, by_both = _slopes(gaps, values.T).T, _slopes(gaps, by_current.T).T
    along = CubicHermiteSpline(currents, values, by_current, axis=1).c
    along_by_gap = CubicHermiteSpline(currents, by_gap, by_both, axis=1).c
    bicubic = CubicHermiteSpline(gaps, along, along_by_gap, axis=2).c.transpose(1, 3, 0, 2)[..., ::-1, ::-1]
    return np.pad(bicubic, [(0, 0), (0, 0), (0, 0), (0, POWERS_OF_CURRENT - 4)])


def _coenergy_force(currents: Array, linkage: Array) -> Array:
    """−∂/∂gap of ∫₀ Ψ di, exactly, as patches."""
    force = np.zeros_like(linkage)
    force[..., :3, 1:] = -linkage[..., 1:, :4] * np.arange(1, 4)[:, None] / np.arange(1, 5)
    per_cell = np.einsum("gcap,cp->gca", force, np.diff(currents)[:, None] ** np.arange(POWERS_OF_CURRENT))
    running = np.concatenate([np.zeros_like(per_cell[:, :1]), per_cell.cumsum(axis=1)], axis=1)
    force[..., 0] = (running - running[:, [np.abs(currents).argmin()]])[:, :-1]
    return force


def _levels(values: Array) -> tuple[Array, Array]:
    """The distinct values, forgiving an exporter's last digits, and the level of each row."""
    scale = np.abs(values).max() or 1.0
    _, first, level = np.unique(np.round(values / scale, 7), return_index=True, return_inverse=True)
    return values[first], level


def _as_grid(path: Path, table: dict[str, Array]) -> tuple[Array, Array, Array]:
    """The gaps, the currents, and the table's row at each pair of them."""
    (gaps, gap_level), (currents, current_level) = _levels(table["gap"]), _levels(table["current"])
    if len(gaps) < 2 or not currents.any():
        raise InputError(f"{path}: needs two gaps or more, and a current other than zero. Add rows.")
    cells = gap_level * len(currents) + current_level
    present, rows, counts = np.unique(cells, return_index=True, return_counts=True)
    if (counts > 1).any():
        first, second = table["line"][cells == present[counts.argmax()]][:2]
        raise InputError(f"{path}: line {second}: repeats the gap and current of line {first}. Remove one.")
    if len(present) < len(gaps) * len(currents):
        gap, current = divmod(int(np.append(present != np.arange(len(present)), True).argmax()), len(currents))
        raise InputError(
            f"{path}: has no row for {gaps[gap] * 1e3:g} mm and {currents[current]:g} A. "
            "Give every current at every gap."
        )
    return gaps, currents, rows.reshape(len(gaps), -1)


def _mirrored(values: Array, sign: int) -> Array:
    return np.concatenate([sign * values[..., :0:-1], values], axis=-1)


def _reject_travel(drive: MapDrive | ForceTableDrive, table: DataTable, strength: Array) -> None:
    """Refuse a length that only its unit made the gap, if the magnet grows no weaker along it."""
    if table.matches["gap"] == Match.UNIT and strength[0] <= strength[-1]:
        remedy = f"Give the gap. If this is the gap, say so with {drive.layout.options().how_to_choose('gap')}."
        raise InputError(f"{drive.table}: '{table.headings['gap']}' seems to be the travel, and not the gap. {remedy}")


def read_map(drive: MapDrive) -> FluxMap:
    """Read a map of flux linkage. Without a force column, the force comes from the co-energy."""
    path, table = drive.table, read_table(drive.table, _MAP_COLUMNS, drive.layout.options())
    gaps, currents, rows = _as_grid(path, table)
    linkage, force = table["flux linkage"][rows], table.get("force", np.zeros(rows.size))[rows]
    _reject_travel(drive, table, np.ptp(linkage, axis=1) if len(currents) > 1 else np.abs(linkage[:, 0]))
    if currents[0] > 0:
        currents, rows = np.append(0, currents), np.pad(rows, [(0, 0), (1, 0)], mode="edge")
        linkage, force = (np.pad(values, [(0, 0), (1, 0)]) for values in (linkage, force))
    if (falling := np.diff(linkage) <= 0).any():
        line = table["line"][rows[:, 1:][falling][0]]
        raise InputError(f"{path}: line {line}: the flux linkage must rise with current. Check its value and sign.")
    unpowered = np.abs(currents) <= 1e-9 * np.ptp(currents)
    has_magnet = not unpowered.any() or np.abs(linkage[:, unpowered]).max() > 1e-3 * np.abs(linkage).max()
    if has_magnet and "force" not in table:
        raise InputError(
            f"{path}: co-energy needs zero flux linkage at 0 A, or it misses a magnet's pull. Add a force column."
        )
    if unpowered[0] and not has_magnet:
        currents, linkage, force = _mirrored(currents, -1), _mirrored(linkage, -1), _mirrored(force, 1)
    patches = np.zeros((len(gaps) - 1, len(currents) - 1, 2, 4, POWERS_OF_CURRENT))
    patches[:, :, LINKAGE] = _patches(gaps, currents, linkage, _slopes(currents, linkage, min_ratio=0.1))
    patches[:, :, FORCE] = coenergy = _coenergy_force(currents, patches[:, :, LINKAGE])
    warnings = tuple(table.warnings)
    if "force" in table:
        patches[:, :, FORCE] = _patches(gaps, currents, force, _slopes(currents, force))
        by_current = force - force[:, [np.abs(currents).argmin()]]
        warnings += _compare_forces(path, by_current[:-1, :-1], coenergy[..., 0, 0])
    return FluxMap(gaps, currents, patches, float(np.abs(linkage).max()), warnings)


def _compare_forces(path: Path, stated: Array, coenergy: Array) -> tuple[Diagnostic, ...]:
    if (stated * coenergy).sum() < 0:
        raise InputError(
            f"{path}: the force column opposes the force that the flux linkage implies. "
            "Give a pull that closes the gap as positive, and the gap rather than the travel. "
            'layout.columns.force = "HEADING [-1 N]" turns the sign.'
        )
    miss = np.linalg.norm(stated - coenergy) / np.max([np.linalg.norm(stated), np.linalg.norm(coenergy), 1e-30])
    if miss <= _CONSISTENT:
        return ()
    problem = f"force and flux linkage disagree by {miss:.0%}. Check their units and the turns, or add gaps."
    return (Diagnostic("map-force-inconsistent", f"{path.name}: {problem}"),)


def _check_stated_current(drive: ForceTableDrive, table: DataTable) -> None:
    """Refuse a force whose heading, as in "Force [N] - current='2A'", is for another current than the model's."""
    for text in table.parameters["force"].values():
        try:
            current = units.to_si(text, units.CURRENT)
        except ValueError:  # some other swept quantity
            continue
        if not np.isclose(abs(current), drive.current, rtol=0.01):
            problem = f"'{table.headings['force']}' is for {current:g} A, but drive.current is {drive.current:g} A"
            raise InputError(f"{drive.table}: {problem}. Make them agree.")


def _lag_missing(path: Path, table: DataTable) -> tuple[Diagnostic, ...]:
    if "inductance" in table:
        return ()
    message = (
        f"{path.name} gives no inductance, so the current follows the voltage at once. The operating times are far "
        "too short, and the impact speeds too high. Add a column 'inductance [mH]'."
    )
    return (Diagnostic("no-inductance", message, "critical"),)


def read_force_table(drive: ForceTableDrive) -> FluxMap:
    """Read a table of force against gap, as a map with F = F(gap) (i/I)² and Ψ = L(gap) i."""
    path, table = drive.table, read_table(drive.table, _FORCE_COLUMNS, drive.layout.options())
    _check_stated_current(drive, table)
    gaps, rows = np.unique(table["gap"], return_index=True)
    if len(gaps) < len(table["gap"]):
        raise InputError(f"{path}: line {np.delete(table['line'], rows)[0]}: this gap is given twice. Remove one row.")
    force, inductance = table["force"][rows, None], table.get("inductance", np.zeros(len(rows)))[rows, None]
    if force.max() <= 0:
        raise InputError(f"{path}: no force is positive. Give the pull as positive, and its way in drive.direction.")
    if "inductance" in table and inductance.min() <= 0:
        raise InputError(f"{path}: line {table['line'][rows][inductance.argmin()]}: the inductance must be above 0.")
    _reject_travel(drive, table, force[:, 0])
    ratios = np.array([-100.0, 0.0, 100.0])
    currents = ratios * drive.current
    patches = np.zeros((len(gaps) - 1, 2, 2, 4, POWERS_OF_CURRENT))
    patches[:, :, LINKAGE] = _patches(gaps, currents, inductance * currents, inductance * np.ones(3))
    patches[:, :, FORCE] = _patches(gaps, currents, force * ratios**2, 2 * force * ratios / drive.current)
    return FluxMap(
        gaps, currents, patches, float(inductance.max() * drive.current), (*table.warnings, *_lag_missing(path, table))
    )


def _read(drive: MapDrive | ForceTableDrive) -> FluxMap:
    return read_map(drive) if isinstance(drive, MapDrive) else read_force_table(drive)


def _contents(drive: MapDrive | ForceTableDrive) -> tuple[bytes, str, str]:
    digest = hashlib.sha256(read_bytes(drive.table, limits.TABLE_BYTES)).digest()
    return digest, drive.table.suffix, repr(drive.model_dump(exclude={"table", "coils"}))


_read_cached = cached_in(LRUCache(2), _contents)(_read)


def flux_map_of(drive: MapDrive | ForceTableDrive) -> FluxMap:
    """Return a drive's map. A study's designs share it, unless it has warnings, which name their file."""
    shared = _read_cached(drive)
    return _read(drive) if shared.warnings else shared
