"""A seat's stiffness, peak force and stresses under its duty: by thin-wall theory, and by the solid model."""

import math
from dataclasses import dataclass

import numpy as np

from impactfem.analysis.seat.loads import Duty
from impactfem.analysis.seat.thin_wall import ThinWall, solve_thin_wall
from impactfem.core.output import array_field
from impactfem.core.types import Array
from impactfem.model.seats import INSIDE, LIP, OUTSIDE, Seat
from impactfem.solid.elasticity import Elastic, Load, load_vector, von_mises
from impactfem.solid.singularities import beside_support_ends
from impactfem.solid.structure import Structure, Supports


@dataclass(frozen=True)
class Theory:
    """Thin-wall theory's rating. `shell_stress` and `plate_stress` are at impact, or static for a flange seal."""

    c1: float
    c2: float
    c3: float
    stiffness: float
    peak_force: float | None
    shell_stress: float
    plate_stress: float | None
    static_shell_stress: float
    static_plate_stress: float | None
    impact: ThinWall | None = array_field()
    static: ThinWall = array_field()

    @property
    def stresses(self) -> list[float]:
        stresses = self.shell_stress, self.plate_stress, self.static_shell_stress, self.static_plate_stress
        return [stress for stress in stresses if stress is not None]


def _highest(solution: ThinWall) -> tuple[float, float | None]:
    return float(solution.shell.stress.max()), float(solution.plate.stress.max()) if solution.plate else None


def by_theory(seat: Seat, material: Elastic, duty: Duty) -> Theory:
    """Rate a seat by thin-wall theory."""
    unit = solve_thin_wall(seat, material, 1.0)
    stiffness = duty.stiffness(math.tan(seat.cone_half_angle) / unit.widening, 1 / unit.sag)
    peak_force = duty.peak_force(stiffness)
    impact = None if peak_force is None else solve_thin_wall(seat, material, peak_force)
    static = solve_thin_wall(seat, material, duty.static_force(seat), duty.pressure)
    (shell, plate), (static_shell, static_plate) = _highest(impact or static), _highest(static)
    return Theory(
        c1=duty.drive_stiffness,
        c2=seat.outward_per_axial / unit.widening,
        c3=1 / unit.sag,
        stiffness=stiffness,
        peak_force=peak_force,
        shell_stress=shell,
        plate_stress=plate,
        static_shell_stress=static_shell,
        static_plate_stress=static_plate,
        impact=impact,
        static=static,
    )


class SolidRating:
    """A seat rated by finite elements. `values` has a row for each check, the impact first, and a column a load."""

    def __init__(self, seat: Seat, material: Elastic, duty: Duty) -> None:
        outline = seat.outline(material.poisson_ratio)
        supports = Supports(seat.held, seat.clamped)
        self.structure = structure = Structure(outline, material, supports, seat.mesh_refinement)
        self.loads = Load(LIP), Load(LIP, "radial force"), Load(OUTSIDE if duty.pressure < 0 else INSIDE, "pressure")
        vectors = np.column_stack([load_vector(structure.mesh, load) for load in self.loads])
        shapes, cone = structure.solve_static(vectors), np.array([-1, seat.outward_per_axial, 0])
        rise, widening = vectors[:, :2].T @ shapes @ cone
        self.stiffness = float(duty.stiffness(math.tan(seat.cone_half_angle) / widening, -1 / rise))
        self.peak_force = duty.peak_force(self.stiffness)
        static = duty.static_force(seat) * cone + [0, 0, abs(duty.pressure)]
        self.values = np.array([static] if self.peak_force is None else [self.peak_force * cone, static])
        self.displacements: Array = shapes @ self.values.T
        counted = structure.stress(self.displacements)[~beside_support_ends(structure)]
        self.stresses: list[float] = von_mises(counted).max(axis=0).tolist()
