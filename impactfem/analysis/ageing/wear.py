"""Impact wear: a contact loses a volume in proportion to the energy that each impact stores in it."""

import math

import numpy as np

from impactfem.dynamics.cycle import OperatingCycle
from impactfem.dynamics.system.arrays import CONE
from impactfem.dynamics.system.assembly import AssembledModel
from impactfem.model.ageing import Wear
from impactfem.model.links import Pad
from impactfem.solid.elasticity import AXIAL, Load, load_vector


def _drawn_area(assembled: AssembledModel, name: str) -> float | None:
    link = assembled.model.one_sided[name]
    if isinstance(link, Pad):
        return math.pi / 4 * (link.outer_diameter**2 - link.inner_diameter**2)
    faces = [end.partition(".")[::2] for end in (link.below, link.above) if "." in end]
    vectors = [load_vector(assembled.dofs.parts[part].structure.mesh, Load(face, "pressure")) for part, face in faces]
    return min((abs(float(vector[AXIAL::2].sum())) for vector in vectors), default=None)


def wear_areas(assembled: AssembledModel) -> dict[str, float]:
    """Return each contact's area: as stated, or else a pad's or the smaller face's. Rigid bodies give none."""
    stated = assembled.model.ageing.wear
    areas = {name: stated.get(name, Wear()).area or _drawn_area(assembled, name) for name in assembled.model.one_sided}
    return {name: area for name, area in areas.items() if area}


def impact_energy(assembled: AssembledModel, cycle: OperatingCycle, name: str) -> float:
    """Return the sum of the energies that a cycle's impacts store in a contact."""
    forces = np.array([impact.peak_force for stroke in cycle.strokes.values() for impact in stroke.impacts[name]])
    if name in assembled.dampers:
        curve = assembled.dampers[name].curve
        depths = np.linspace(0, max(curve.x[-1], assembled.dampers[name].trusted), 2000)
        return float(curve.antiderivative()(np.interp(forces, curve(depths), depths)).sum())
    link = assembled.system.links[assembled.links[name]]
    stiffness = link["inward_stiffness" if link["law"] == CONE else "stiffness"]
    return float((forces * (forces / stiffness) ** (1 / link["exponent"])).sum() / (link["exponent"] + 1))
