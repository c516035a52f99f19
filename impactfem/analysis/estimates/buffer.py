"""A spring buffer: ΔV² = k δ²/M − 2 F δ/M, with F the steady force that drives the mass on.

With F = M g this is ΔV = √(g δ (δ/δ_st − 2)). The spring takes the speed from V₁ to V₂ = √(V₁² − ΔV²), not to V₁ − ΔV.
"""

import math
from dataclasses import dataclass
from numbers import Real

from impactfem.analysis.estimates.impact import GRAVITY, elastic_seat_force, speed_from_energy
from impactfem.core.errors import InputError


@dataclass(frozen=True)
class Buffer:
    """`absorbed_speed` is the fastest arrival that the spring stops within its travel."""

    stiffness: float
    travel: float
    force: float
    absorbed_speed: float
    speed_at_stop: float
    peak_force: float


def speed_at_stop(mass: float, speed: float, stiffness: float, travel: float, force: float) -> float:
    return speed_from_energy(mass, force - stiffness * travel / 2, travel, speed)


def size_buffer(
    mass: float,
    speed: float,
    *,
    stiffness: float | None = None,
    travel: float | None = None,
    force: float | None = None,
) -> Buffer:
    """Find the stiffness for a travel, or the travel for a stiffness, that just stops the mass; or rate the two.

    All in SI. `force` drives the mass into the spring, less any preload; it is the mass's weight unless given.
    """
    for name, value in (("mass", mass), ("speed", speed), ("stiffness", stiffness), ("travel", travel)):
        if value is not None and not (isinstance(value, Real) and 0 < value < math.inf):
            raise InputError(f"{name}: must be a number above 0, in SI units. Correct the value.")
    force = mass * GRAVITY if force is None else force
    if stiffness is not None:
        needed = elastic_seat_force(force, mass * speed**2 / 2, stiffness) / stiffness
    elif travel is not None:
        needed, stiffness = travel, (mass * speed**2 + 2 * force * travel) / travel**2
        if stiffness <= 0:
            raise InputError("force: alone stops the mass within the travel, so no spring is needed. Check its sign.")
    else:
        raise InputError("A buffer needs its stiffness, its travel, or both. Give at least one.")
    travel = travel or needed
    absorbed = speed_from_energy(mass, stiffness * travel / 2 - force, travel)
    left = speed_at_stop(mass, speed, stiffness, travel, force) if travel < needed else 0.0
    return Buffer(stiffness, travel, force, absorbed, left, stiffness * min(travel, needed))
