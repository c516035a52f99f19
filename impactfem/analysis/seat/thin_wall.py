"""A shell or shell-plate seat in thin-wall theory.

The shell's radial deflection obeys D w'''' + E h w/r² = p − ν N/r, and is a sum of Krylov's functions of βx. The plate
bends and stretches in its plane. They meet rigidly at their mid-surfaces, so all constants are found at once.
"""

import math
from dataclasses import dataclass

import numpy as np

from impactfem.core.types import Array
from impactfem.model.seats import RIM, Seat, ShellPlateSeat
from impactfem.solid.elasticity import Elastic

_POINTS = 201
_LONGEST = 14.0  # βl past which Krylov's functions lose their digits, and the ends no longer feel each other


@dataclass(frozen=True)
class Wall:
    """The solution along the shell from its root, deflecting outward, or along the plate, deflecting upward.

    The moment is per unit length, and `stress` is von Mises on the worse skin.
    """

    position: Array
    deflection: Array
    rotation: Array
    moment: Array
    stress: Array


@dataclass(frozen=True)
class ThinWall:
    """The solution for a whole seat, with the motion of its lip in m."""

    shell: Wall
    plate: Wall | None
    sag: float  # of the lip, downward
    widening: float


def _shell_terms(beta: float, x: Array) -> Array:
    """Return Krylov's functions by derivative (0 to 3), function and point."""
    s = beta * x
    if s[-1] > _LONGEST:  # the same solutions, as waves that die away from each end
        rates = np.array([-1 + 1j, 1 - 1j])[:, None]
        waves = np.array([(beta * rates) ** n * np.exp(rates * np.array([s, s - s[-1]])) for n in range(4)])
        return np.concatenate([waves.real, waves.imag], axis=1)
    ch, sh, cos, sin = np.cosh(s), np.sinh(s), np.cos(s), np.sin(s)
    terms = [np.array([ch * cos, (ch * sin + sh * cos) / 2, sh * sin / 2, (ch * sin - sh * cos) / 4])]
    for _ in range(3):
        terms.append(beta * np.array([-4 * terms[-1][3], *terms[-1][:3]]))
    return np.array(terms)


def _plate_terms(r: Array, rim: float) -> Array:
    """Return the plate's solutions by derivative (0 to 2), function and point: 1, ρ², ln ρ, ρ² ln ρ and ρ⁴."""
    rho, zero = r / rim, np.zeros_like(r)
    log = np.log(rho)
    values = [zero + 1, rho**2, log, rho**2 * log, rho**4]
    slopes = [zero, 2 * rho, 1 / rho, rho * (2 * log + 1), 4 * rho**3]
    curvatures = [zero, zero + 2, -1 / rho**2, 2 * log + 3, 12 * rho**2]
    return np.array([values, slopes, curvatures]) / rim ** np.arange(3)[:, None, None]


def _skin_stress(membrane: tuple[Array | float, Array], bending: tuple[Array, Array]) -> Array:
    skins = [(membrane[0] + sign * bending[0], membrane[1] + sign * bending[1]) for sign in (1, -1)]
    return np.max([np.sqrt(a * a - a * b + b * b) for a, b in skins], axis=0)


class _Plate:
    """The annular plate. Each quantity is a row over the constants (1, ρ², ln ρ; r, 1/r) and a known term."""

    def __init__(self, seat: ShellPlateSeat, material: Elastic, force: float, pressure: float) -> None:
        nu, inner, rim = material.poisson_ratio, seat.shell_radius, seat.plate_radius
        self.thickness = seat.plate_thickness
        stretching = material.modulus * self.thickness / (1 - nu**2)
        rigidity = stretching * self.thickness**2 / 12
        self.radius = r = inner * (rim / inner) ** np.linspace(0, 1, _POINTS)
        # The shear force is known from equilibrium, and with it the last two terms.
        known = np.array([-(force + pressure * math.pi * inner**2) * rim**2 / (8 * math.pi), pressure * rim**4 / 64])
        terms, zero = _plate_terms(r, rim), np.zeros((3, 2, _POINTS))
        particular = np.einsum("f,dfp->dp", known / rigidity, terms[:, 3:])[:, None]
        self.deflection, self.slope, curvature = np.concatenate([terms[:, :3], zero, particular], axis=1)
        self.moments = rigidity * (curvature + nu * self.slope / r), rigidity * (nu * curvature + self.slope / r)
        self.expansion, strain = np.zeros((2, 6, _POINTS))
        self.expansion[3:5], strain[3:5] = (r / rim, inner / r), (np.full(_POINTS, 1 / rim), -inner / r**2)
        self.forces = stretching * (strain + nu * self.expansion / r), stretching * (nu * strain + self.expansion / r)
        rim_rows = (self.slope, self.expansion) if RIM in seat.clamped else (self.moments[0], self.forces[0])
        self.at_rim = [row[:, -1] for row in (self.deflection, *rim_rows)]

    def wall(self, constants: Array) -> Wall:
        radial, hoop = (constants @ force / self.thickness for force in self.forces)
        moments = [constants @ moment for moment in self.moments]
        stress = _skin_stress((radial, hoop), (6 * moments[0] / self.thickness**2, 6 * moments[1] / self.thickness**2))
        return Wall(self.radius, constants @ self.deflection, constants @ self.slope, moments[0], stress)


def solve_thin_wall(seat: Seat, material: Elastic, force: float, pressure: float = 0.0) -> ThinWall:
    """Solve a seat under a cone that slides in with `force`, and a `pressure` from below (from above if negative)."""
    nu, radius, h = material.poisson_ratio, seat.shell_radius, seat.shell_thickness
    stretching, rigidity = material.modulus * h, material.modulus * h**3 / (12 * (1 - nu**2))
    x, axial = np.linspace(0, seat.length(nu), _POINTS), -force / (2 * math.pi * radius)
    terms, swelling = _shell_terms(seat.beta(nu), x), (pressure - nu * axial / radius) * radius**2 / stretching
    root, lip = terms[..., 0] * [[1], [1], [rigidity], [rigidity]], rigidity * terms[..., -1]
    # Rows over the shell's four constants, the plate's five, and a known term; each must come to zero.
    rows = np.zeros((9, 10))
    rows[:2, :4], rows[1, -1] = lip[2:], -axial * seat.outward_per_axial
    rows[2:6, :4], rows[2, -1] = root, swelling
    plate = _Plate(seat, material, force, pressure) if isinstance(seat, ShellPlateSeat) else None
    if plate:
        rows[2:6, 4:] += [-plate.expansion[:, 0], plate.slope[:, 0], -plate.moments[0][:, 0], -plate.forces[0][:, 0]]
        rows[6:, 4:] = plate.at_rim
    else:
        rows = rows[[0, 1, 2, 3] if RIM in seat.clamped else [0, 1, 3, 5]][:, [0, 1, 2, 3, 9]]
    rows /= np.abs(rows[:, :-1]).max(axis=1, keepdims=True)
    constants = np.append(np.linalg.solve(rows[:, :-1], -rows[:, -1]), 1)
    w, slope, curvature, _ = constants[:4] @ terms + np.array([[swelling], [0], [0], [0]])
    bending, hoop = 6 * rigidity * curvature / h**2, (stretching * w / radius + nu * axial) / h
    shell = Wall(x, w, slope, rigidity * curvature, _skin_stress((axial / h, hoop), (bending, nu * bending)))
    plate_wall = plate.wall(constants[4:]) if plate else None
    shortening = float(np.trapezoid(nu * hoop - axial / h, x)) / material.modulus
    sag = shortening - (float(plate_wall.deflection[0]) if plate_wall else 0.0)
    return ThinWall(shell, plate_wall, sag, float(w[-1]))
