"""A part's stresses through the first cycle, and how far they can be trusted."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from impactfem.analysis.setup.impact_windows import counted_stresses, first_impact_window, highest_stress
from impactfem.analysis.setup.mode_convergence import MODE_TOLERANCE
from impactfem.core.cache import cached_on
from impactfem.core.types import Array
from impactfem.dynamics.cycle import Deformation
from impactfem.geometry.outline import show_point
from impactfem.model.materials import Material
from impactfem.solid.elasticity import largest_principal
from impactfem.solid.mesh_error import mesh_error
from impactfem.solid.peak_stress import Peak, find_peak
from impactfem.solid.reduction import ReducedPart
from impactfem.solid.singularities import beside_support_ends, facets, sharp_corners
from impactfem.solid.surface_stress import section_stresses

_MESH_TOLERANCE = 0.01
PLASTIC_ADVICE = " --plastic, on run or part, follows the yielding."
_GOVERNS = 0.5  # of the peak: a sharp corner that reads this much on the mesh may well be the worst place


@dataclass(frozen=True)
class Stresses:
    von_mises: Peak
    principal: Peak
    section: float
    section_point: complex
    corners: dict[complex, float]  # what the mesh reads at each sharp corner
    at_supports: float
    singular: bool
    faceted: bool  # the peak is on a curve drawn with straight sides
    mesh_error: float | None


@cached_on
def _sections(part: ReducedPart) -> tuple[Array, Array]:
    return section_stresses(part.structure, part.stresses)


def find_stresses(part: ReducedPart, deformation: Deformation) -> Stresses:
    structure, stresses, coordinates = part.structure, counted_stresses(part), deformation.coordinates
    peak, principal = highest_stress(deformation, part), find_peak(stresses, coordinates, largest_principal)
    across, points = _sections(part)
    section = find_peak(across, coordinates)
    corners = {
        point: find_peak(part.stresses[np.argsort(np.abs(structure.mesh.nodes - point))[:8]], coordinates).value
        for point in sharp_corners(structure.mesh)
    }
    singular = peak.value > 0 and any(value >= _GOVERNS * peak.value for value in corners.values())
    supports, reach = (
        beside_support_ends(structure),
        np.sort(np.abs(structure.mesh.nodes - structure.mesh.nodes[peak.node]))[:8][-1],
    )
    return Stresses(
        von_mises=peak,
        principal=principal,
        section=section.value,
        section_point=complex(points[section.node]),
        corners=corners,
        at_supports=find_peak(part.stresses[supports], coordinates).value if supports.any() else 0.0,
        singular=singular,
        faceted=any(abs(point - structure.mesh.nodes[peak.node]) <= reach for point in facets(structure.mesh)),
        mesh_error=None if singular else mesh_error(part, coordinates[peak.sample], coordinates[principal.sample]),
    )


def first_blow_stress(part: ReducedPart, deformation: Deformation) -> float:
    blow, time = first_impact_window(deformation, part), deformation.time
    in_blow = (deformation.stroke == blow.stroke) & (blow.start <= time) & (time <= blow.end)
    return find_peak(counted_stresses(part), deformation.coordinates[in_blow]).value


def stress_diagnostics(name: str, found: Stresses, material: Material, mode_error: float | None) -> Iterator[str]:
    peak = found.von_mises.value
    if found.corners:
        corner = (
            f"'{name}' has a sharp re-entrant corner at "
            f"{show_point(max(found.corners, key=lambda p: found.corners[p]))}"
        )
        yield (
            f"{corner}, where the stress is singular: the peak is not converged, and grows with a finer mesh. "
            "Give the corner its real fillet."
            if found.singular
            else f"{corner}. It is lightly loaded, but its stress is singular and is not assessed. "
            "Give it its real fillet."
        )
    if found.at_supports > peak:
        yield (
            f"'{name}' reads {found.at_supports / 1e6:.0f} MPa where a support ends. That stress is singular, "
            "and is left "
            "out of the peak and the life. Model the real fixing if it may govern."
        )
    if found.faceted and not found.singular:
        yield (
            f"The peak stress of '{name}' lies on a curve that its mesh draws with straight sides, so it reads high. "
            "Export a second-order mesh."
        )
    if found.mesh_error is None and not found.singular:
        yield f"The mesh of '{name}' is too large to be halved, so its error is not known."
    if (found.mesh_error or 0) > _MESH_TOLERANCE:
        yield (
            f"The mesh of '{name}' may miss its peak stress by {found.mesh_error:.1%}. "
            f"Raise parts.{name}.mesh_refinement."
        )
    if mode_error is None:
        yield (
            f"The modes of '{name}' are too many for its mesh to check by doubling. Raise parts.{name}.mesh_refinement."
        )
    elif mode_error > MODE_TOLERANCE:
        yield (f"With twice the modes, the stress in '{name}' moves by {mode_error:.1%}. Raise parts.{name}.modes.")
    if (strength := material.yield_strength) and found.section > strength:
        yield (
            f"The whole section of '{name}' yields at {show_point(found.section_point)}: {found.section / 1e6:.0f} MPa "
            f"against {strength / 1e6:.0f} MPa. It will take a permanent set, so elastic forces "
            f"and stresses, and any life from them, are doubtful.{PLASTIC_ADVICE}"
        )
