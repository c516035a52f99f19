"""The polarised drive's magnetic circuit.

The magnet's flux divides between the upper and the lower air gap. A side needs the ampere-turns
Θ = Φ R_air + Θ_iron(Φ) + (Φ_upper + Φ_lower) R_magnet − Θ_magnet, and its coils and eddy currents supply
Σ N U/R − G Φ', with G = Σ N²/R + G_eddy. A side with G = 0 has no lag: its flux follows from Θ = 0.
"""

import math

from impactfem.core.jit import jitable
from impactfem.core.types import Array, Record

_KNEE_WIDTH = 0.03  # of the saturation flux


@jitable
def voltage(coil: Record, time: float) -> float:
    return coil.level + coil.ramp * (time - coil.since)


@jitable
def _drop(drive: Record, gap: float, flux: float) -> tuple[float, float]:
    """The ampere-turns across one side's air and iron, and their slope against flux."""
    reluctance = drive.iron + drive.air * max(gap, 0.0)
    if drive.knee == 0:
        return reluctance * flux, reluctance
    width = _KNEE_WIDTH * drive.knee
    past = (abs(flux) - drive.knee) / width
    excess = width * (max(past, 0.0) + math.log1p(math.exp(-abs(past))))
    share = 0.5 + 0.5 * math.tanh(past / 2)
    return reluctance * flux + math.copysign(drive.saturated * excess, flux), reluctance + drive.saturated * share


@jitable
def _balance(drive: Record, upper_free: bool, lower_free: bool) -> tuple[float, float]:
    """The ampere-turns that each side needs, after Newton's method has settled the fluxes that have no lag."""
    upper_need = lower_need = 0.0
    for _ in range(60):
        shared = drive.magnet * (drive.upper_flux + drive.lower_flux) - drive.mmf
        upper_need, upper_slope = _drop(drive, drive.upper_gap - drive.travel, drive.upper_flux)
        lower_need, lower_slope = _drop(drive, drive.lower_gap + drive.travel, drive.lower_flux)
        upper_need, lower_need = upper_need + shared, lower_need + shared
        upper_miss, lower_miss = upper_need * upper_free, lower_need * lower_free
        if abs(upper_miss) + abs(lower_miss) <= 1e-13 * (drive.mmf + abs(shared)):
            break
        a, b, c = upper_slope + drive.magnet, drive.magnet * (upper_free and lower_free), lower_slope + drive.magnet
        drive.upper_flux -= (c * upper_miss - b * lower_miss) / (a * c - b * b)
        drive.lower_flux -= (a * lower_miss - b * upper_miss) / (a * c - b * b)
    return upper_need, lower_need


@jitable
def polarised(drive: Record, coils: Array, time: float, upper_flux: float, lower_flux: float) -> tuple[float, float]:
    """Set the pull and the currents, and return the two fluxes' rates."""
    upper_lag = lower_lag = drive.eddy
    upper_supply = lower_supply = 0.0
    for coil in coils:
        if coil.connected:
            lag, supply = coil.turns**2 / coil.resistance, coil.turns * voltage(coil, time) / coil.resistance
            if coil.lower:
                lower_lag, lower_supply = lower_lag + lag, lower_supply + supply
            else:
                upper_lag, upper_supply = upper_lag + lag, upper_supply + supply
    drive.upper_flux, drive.lower_flux = upper_flux, lower_flux
    upper_need, lower_need = _balance(drive, upper_lag == 0, lower_lag == 0)
    upper_rate = (upper_supply - upper_need) / upper_lag if upper_lag else 0.0
    lower_rate = (lower_supply - lower_need) / lower_lag if lower_lag else 0.0
    for coil in coils:
        induced = coil.turns * (lower_rate if coil.lower else upper_rate)
        coil.current = (voltage(coil, time) - induced) / coil.resistance if coil.connected else 0.0
    drive.force = 0.5 * drive.air * (drive.upper_flux**2 - drive.lower_flux**2)
    return upper_rate, lower_rate
