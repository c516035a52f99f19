"""The polarised drive's magnetic circuit. Its two states are the fluxes in the upper and the lower air gap.

A side needs the ampere-turns Θ = Φ R_air + Θ_iron(Φ) + (Φ_upper + Φ_lower) R_magnet − Θ_magnet. Its coils and eddy
currents supply Σ N U/R − G Φ', with G = Σ N²/R + G_eddy. A side with G = 0 has no lag: its flux follows from Θ = 0.
"""

import math
from collections.abc import Iterator

from impactfem.core.diagnostics import Diagnostic
from impactfem.core.jit import jitable
from impactfem.core.types import Array, Record
from impactfem.magnetics.drive_law import Circuit, DriveLaw, DriveSetup, outside_range, supply_voltage
from impactfem.model.drives import PolarisedDrive

UPPER_GAP, LOWER_GAP, AIR, IRON, MMF, MAGNET, KNEE, SATURATED, EDDY = range(9)
_KNEE_WIDTH = 0.03  # of the saturation flux


def _pack(drive: PolarisedDrive) -> DriveSetup:
    air, iron = 1 / (4e-7 * math.pi * drive.pole_area), drive.iron_reluctance
    saturation = (drive.saturation or 0) * drive.pole_area, iron * (drive.iron_permeability - 1)
    # Flux shifts from one gap to the other against both sides' reluctance, whose sum does not change with travel.
    eddy = drive.eddy_lag * (iron + air * (drive.upper_gap + drive.lower_gap) / 2)

    def diagnose(record: Record, coils: Array) -> Iterator[Diagnostic]:
        gaps = {"upper": drive.upper_gap - record["max_travel"], "lower": drive.lower_gap + record["min_travel"]}
        for side in (side for side in gaps if gaps[side] < 0):
            problem = f"'{drive.on}' passes {-gaps[side] * 1e3:.3g} mm into the {side} pole"
            yield outside_range(problem, f"Widen drive.{side}_gap, or move the stop.")

    parameters = drive.upper_gap, drive.lower_gap, air, iron, drive.magnet_mmf, drive.magnet_reluctance
    table = [value for coil in drive.coils.values() for value in (coil.turns, coil.side == "lower")]
    scales = [drive.pole_area] * 2  # the flux at one tesla
    return DriveSetup((*parameters, *saturation, eddy), table, scales, True, drive.eddy_lag, diagnose=diagnose)


@jitable
def _mmf_drop(parameters: Array, gap: float, flux: float) -> tuple[float, float]:
    """Return the ampere-turns across one side's air and iron, and their slope against flux."""
    reluctance, knee = parameters[IRON] + parameters[AIR] * max(gap, 0.0), parameters[KNEE]
    if knee == 0:
        return reluctance * flux, reluctance
    width, saturated = _KNEE_WIDTH * knee, parameters[SATURATED]
    past = (abs(flux) - knee) / width
    excess = width * (max(past, 0.0) + math.log1p(math.exp(-abs(past))))
    slope = reluctance + saturated * (0.5 + 0.5 * math.tanh(past / 2))
    return reluctance * flux + math.copysign(saturated * excess, flux), slope


@jitable
def _balance(drive: Record, fluxes: Array, upper_free: bool, lower_free: bool) -> tuple[float, float]:
    """Solve for the fluxes that have no lag, by Newton's method, and return the ampere-turns that each side needs."""
    parameters, upper_need, lower_need = drive.parameters, 0.0, 0.0
    magnet = parameters[MAGNET]
    for _ in range(60):
        shared = magnet * (fluxes[0] + fluxes[1]) - parameters[MMF]
        upper_need, upper_slope = _mmf_drop(parameters, parameters[UPPER_GAP] - drive.travel, fluxes[0])
        lower_need, lower_slope = _mmf_drop(parameters, parameters[LOWER_GAP] + drive.travel, fluxes[1])
        upper_need, lower_need = upper_need + shared, lower_need + shared
        upper_miss, lower_miss = upper_need * upper_free, lower_need * lower_free
        if abs(upper_miss) + abs(lower_miss) <= 1e-13 * (parameters[MMF] + abs(shared)):
            break
        a, b, c = upper_slope + magnet, magnet * (upper_free and lower_free), lower_slope + magnet
        fluxes[0] -= (c * upper_miss - b * lower_miss) / (a * c - b * b)
        fluxes[1] -= (a * lower_miss - b * upper_miss) / (a * c - b * b)
    return upper_need, lower_need


@jitable
def _rhs(drive: Record, circuit: Circuit, time: float, states: Array, rates: Array) -> None:
    coils, table, fluxes = circuit
    upper_lag = lower_lag = 0.0 if drive.is_static else drive.parameters[EDDY]
    upper_supply = lower_supply = 0.0
    for i in range(len(coils)):
        coil, turns = coils[i], table[2 * i]
        if coil.connected:
            lag, supply = turns**2 / coil.resistance, turns * supply_voltage(coil, time) / coil.resistance
            if table[2 * i + 1]:
                lower_lag, lower_supply = lower_lag + lag, lower_supply + supply
            else:
                upper_lag, upper_supply = upper_lag + lag, upper_supply + supply
    upper_need, lower_need = _balance(drive, fluxes, upper_lag == 0, lower_lag == 0)
    rates[0] = (upper_supply - upper_need) / upper_lag if upper_lag else 0.0
    rates[1] = (lower_supply - lower_need) / lower_lag if lower_lag else 0.0
    for i in range(len(coils)):
        coil, induced = coils[i], table[2 * i] * rates[int(table[2 * i + 1])]
        coil.current = (supply_voltage(coil, time) - induced) / coil.resistance if coil.connected else 0.0
    drive.force = 0.5 * drive.parameters[AIR] * (fluxes[0] ** 2 - fluxes[1] ** 2)


LAW = DriveLaw(PolarisedDrive, _pack, _rhs)
