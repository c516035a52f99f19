"""Sizing a spring buffer: ΔV² = k δ²/M − 2 F δ/M, with F the steady force that drives the mass on.

With F = M g this is ΔV = √(g δ (δ/δ_st − 2)). The spring takes the speed from V₁ to V₂ = √(V₁² − ΔV²), not to V₁ − ΔV.
"""

import math
from dataclasses import dataclass
from numbers import Real

from impactfem.analysis.estimates.impact import GRAVITY, elastic_seat_force, speed_from_energy
from impactfem.core.errors import InputError


@dataclass(frozen=True)
class Buffer:
    """A sized spring buffer, in SI. `absorbed_speed` is the fastest arrival that it stops within its travel."""

    stiffness: float
    travel: float
    force: float
    absorbed_speed: float
    speed_at_stop: float
    peak_force: float


def speed_at_stop(mass: float, speed: float, stiffness: float, travel: float, force: float) -> float:
    """Return the speed that is left when a mass, driven by a steady force, has compressed a spring by `travel`."""
    return speed_from_energy(mass, force - stiffness * travel / 2, travel, speed)


def size_buffer(
    mass: float,
    speed: float,
    *,
    stiffness: float | None = None,
    travel: float | None = None,
    force: float | None = None,
) -> Buffer:
    """Size a spring buffer that just stops a moving mass, by an energy balance, or rate a given one.

    Parameters
    ----------
    mass, speed : float
        The moving mass in kg, and its speed on meeting the spring in m/s.
    stiffness, travel : float, optional
        In N/m and in m. Give one to find the other, or both to rate them.
    force : float, optional
        The steady force that drives the mass into the spring, less any preload, in N. By default its weight.

    Returns
    -------
    Buffer
        In SI units.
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
