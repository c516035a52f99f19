"""Impact wear: a contact loses a volume in proportion to the energy that each impact stores in it."""

import math

import numpy as np

from impactfem.dynamics.cycle import OperatingCycle
from impactfem.dynamics.system.assembly import AssembledModel
from impactfem.geometry.section import edges_of
from impactfem.model.ageing import Wear
from impactfem.model.forces.damper import Pad
from impactfem.model.schema import ModelSpec


def _projected_area(model: ModelSpec, end: str) -> float:
    """Return a face's area as seen along the axis."""
    part, _, face = end.partition(".")
    edges = [edge for edge in edges_of(model.section_of(part)) if face in edge.faces]
    return abs(math.pi * sum(edge.end.real**2 - edge.start.real**2 for edge in edges))


def _drawn_area(assembled: AssembledModel, name: str) -> float | None:
    link = assembled.model.one_sided[name]
    if solution := assembled.dofs.surface_contacts.get(name):
        return solution.pressure.area
    if isinstance(link, Pad):
        return math.pi / 4 * (link.outer_diameter**2 - link.inner_diameter**2)
    return min((_projected_area(assembled.model, end) for end in link.port if "." in end), default=None)


def wear_areas(assembled: AssembledModel) -> dict[str, float]:
    """Return each contact's area: as stated, or else as drawn. Rigid bodies give none."""
    stated = assembled.model.ageing.wear
    areas = {name: stated.get(name, Wear()).area or _drawn_area(assembled, name) for name in assembled.model.one_sided}
    return {name: area for name, area in areas.items() if area}


def impact_energy(assembled: AssembledModel, cycle: OperatingCycle, name: str) -> float:
    """Return the sum of the energies that a cycle's impacts store in a contact."""
    forces = np.array([impact.peak_force for stroke in cycle.strokes.values() for impact in stroke.impacts[name]])
    if solution := assembled.dofs.surface_contacts.get(name):
        return float(forces @ forces) * solution.half_space_compliance / 2
    return float(assembled.setups[name].work_to_reach(forces).sum())
