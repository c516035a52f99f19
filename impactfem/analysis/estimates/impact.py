"""Closed-form estimates for impacts. docs/theory.md gives their sources."""

import math

GRAVITY = 9.80665


def speed_from_energy(mass: float, force: float, travel: float, initial_speed: float = 0.0) -> float:
    """Return the speed after a steady force has acted over a travel, or zero if it stops the mass first."""
    return math.sqrt(max(initial_speed**2 + 2 * force * travel / mass, 0.0))


def wave_stress(modulus: float, density: float, speed: float) -> float:
    """Return the stress ρ c v of the wave in a uniform bar that strikes a rigid wall."""
    return math.sqrt(modulus * density) * speed


def rigid_seating_force(
    area: float, length: float, modulus: float, density: float, drive_mass: float, speed: float
) -> float:
    """Return the force of a rod and a drive's mass landing on a rigid seat.

    It is A V √(3Eρ) + m g (1 + √(1 + V²/(g Δ))), with Δ = m g l/(E A).
    """
    weight = drive_mass * GRAVITY
    by_mass = weight + math.sqrt(weight**2 + speed**2 * drive_mass * modulus * area / length)
    return area * speed * math.sqrt(3 * modulus * density) + by_mass


def elastic_seat_force(static_force: float, energy: float, stiffness: float) -> float:
    """Return the peak force F_st + √(F_st² + 2 E c) of a landing on an elastic seat."""
    return static_force + math.sqrt(static_force**2 + 2 * energy * stiffness)


def dynamic_factor(impact_force: float, static_force: float) -> float:
    """Return the peak force over the static one, as for an elastic seat. `impact_force` is √(2 E c)."""
    return 1 + math.hypot(1, impact_force / static_force)
