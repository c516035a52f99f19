"""A coil's driver: peak-and-hold, the chopper and the clamp. It serves every drive, and switches by events.

A driver passes through stages. It reads only the coil's current, and sets only its voltage and whether it is connected.
"""

import math
from typing import NamedTuple

from impactfem.core.jit import jitable
from impactfem.core.types import Array, Record
from impactfem.magnetics.drive_law import DIRECT, supply_voltage
from impactfem.model.forces.base import NO_EVENT

# In DIRECT the coil has the stroke's voltage. TURNING_ON lasts no time: it sees whether the current jumps.
BOOSTING, RISING, FALLING, TURNING_ON, REGULATING, CLAMPED = range(DIRECT + 1, DIRECT + 7)
DRAWN, COPPER_LOSS, CLAMP_LOSS, COIL_ENERGIES = range(4)  # what is integrated for each coil, and its length
_HYSTERESIS = 1e-7  # of the current at which a stage ends
_BAND = 1e-3  # of `hold`: the error in current at which the regulator adds the whole supply
# On the drive's states, whatever the model's. With less, their error would throw the regulator from limit to limit.
REGULATED_TOLERANCE = 3e-10


class CurrentControl(NamedTuple):
    """A driver's settings in V and A. `boost` has the supply's sign, the currents have none, and zero means unused."""

    boost: float = 0.0
    peak: float = 0.0
    hold: float = 0.0
    ripple: float = 0.0

    @property
    def is_smooth(self) -> bool:
        """Whether `hold` is kept by the regulator, and not by a chopper."""
        return bool(self.hold and not self.ripple)


def switch_on(coil: Record, control: CurrentControl | None) -> None:
    """Connect a coil whose `level` is set, and start its driver from the first stage."""
    coil["connected"], coil["stage"] = 1, DIRECT
    if control:
        coil["peak"], coil["hold"], coil["ripple"] = control.peak, control.hold, control.ripple
        coil["polarity"] = math.copysign(1, control.boost)
        coil["stage"], coil["voltage"] = (BOOSTING, control.boost) if control.peak else (RISING, coil["level"])


def is_supplied(coil: Record) -> bool:
    """Return whether the coil is connected to its supply, and not just to its clamp."""
    return bool(coil["connected"]) and coil["stage"] != CLAMPED


def switch_off(coil: Record, clamp: float | None) -> None:
    """Take a coil from its supply. A clamp carries the current on, whichever way it flows."""
    if is_supplied(coil):
        coil["connected"], coil["stage"] = (0, DIRECT) if clamp is None else (1, CLAMPED)
        coil["polarity"] = math.copysign(1, coil["current"])
        coil["voltage"] = -coil["polarity"] * (clamp or 0.0)


@jitable
def driver_event(coil: Record) -> float:
    """Return the event function that reaches 0 where the driver's stage ends."""
    current = coil.polarity * coil.current
    if coil.stage == BOOSTING:
        return (current / coil.peak - 1) / _HYSTERESIS
    if coil.stage == RISING:
        return (current - coil.hold - coil.ripple / 2) / (_HYSTERESIS * coil.hold)
    if coil.stage == FALLING:
        return (coil.hold - coil.ripple / 2 - current) / (_HYSTERESIS * coil.hold)
    if coil.stage == CLAMPED:  # the added volt gives a clamp of 0 V a scale too
        return -current * coil.resistance / (_HYSTERESIS * (abs(coil.voltage) + 1))
    return 0.0 if coil.stage == TURNING_ON else NO_EVENT


@jitable
def _next_stage(coil: Record) -> None:
    if coil.stage == CLAMPED:
        coil.stage, coil.connected = DIRECT, 0
    elif coil.stage == BOOSTING:
        coil.stage, coil.voltage, coil.has_peaked = FALLING if coil.hold else DIRECT, 0.0, 1
    elif coil.stage == RISING:
        coil.stage, coil.voltage = FALLING, 0.0
    elif coil.stage == FALLING:
        coil.stage, coil.voltage = TURNING_ON if coil.ripple else REGULATING, coil.level
    elif coil.polarity * coil.current > coil.hold:
        # The current jumps with the voltage across half the ripple, so a chopper would switch almost without pause.
        coil.stage, coil.outruns_chopper = REGULATING, 1
    else:
        coil.stage = RISING


@jitable
def switch_driver(coils: Array) -> bool:
    """Move on one driver whose stage has ended, and return whether there was one. Every current may then jump."""
    for coil in coils:
        if driver_event(coil) > -0.5:
            _next_stage(coil)
            return True
    return False


@jitable
def start_regulation(coils: Array) -> None:
    """Put each regulated coil at 0 V, for the first evaluation of the drive."""
    for coil in coils:
        if coil.stage == REGULATING:
            coil.voltage, coil.corrections = 0.0, 0


@jitable
def regulate(coils: Array) -> bool:
    """Correct each regulated voltage after an evaluation of the drive, and return whether another is needed.

    The regulator gives U = R hold + K (hold − i), between 0 and `level`. With eddy currents, or with no inductance,
    i also rises at once with U, in a straight line. Two evaluations give that line, and so the third is exact.
    """
    has_changed = False
    for coil in coils:
        if coil.stage == REGULATING and coil.corrections < 2:
            current, applied, supply = coil.polarity * coil.current, abs(coil.voltage), abs(coil.level)
            if coil.corrections == 0:
                coil.unpowered_current = current
            coil.corrections += 1
            conductance = max(current - coil.unpowered_current, 0.0) / applied if applied else 0.0
            gain = supply / (_BAND * coil.hold)
            asked = coil.resistance * coil.hold + gain * (coil.hold - coil.unpowered_current)
            voltage = min(max(asked / (1 + gain * conductance), 0.0), supply)
            if abs(voltage - applied) > 1e-9 * supply:
                coil.voltage, has_changed = coil.polarity * voltage, True
    return has_changed


@jitable
def coil_powers(coils: Array, time: float, powers: Array) -> None:
    """Set the power that each coil draws, and the powers that its copper and its clamp turn to heat."""
    for i in range(len(coils)):
        coil, first = coils[i], COIL_ENERGIES * i
        power = supply_voltage(coil, time) * coil.current
        powers[first + DRAWN], powers[first + CLAMP_LOSS] = (0.0, -power) if coil.stage == CLAMPED else (power, 0.0)
        powers[first + COPPER_LOSS] = coil.resistance * coil.current**2
