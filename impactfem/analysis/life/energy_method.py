"""The energy criterion, fed by the simulation."""

import math

import numpy as np

from impactfem.analysis.results import Method
from impactfem.dynamics.cycle import OperatingCycle, run_cycle
from impactfem.dynamics.load_paths import LoadPath, load_paths
from impactfem.dynamics.system.assembly import AssembledModel, assemble
from impactfem.dynamics.system.equilibrium import static_equilibrium
from impactfem.fatigue import energy_criterion
from impactfem.model.links import Contact
from impactfem.model.schema import Requirement, body_of
from impactfem.solid.nominal_stress import least_area

NAME = "energy"


def _peak_strain_energy(assembled: AssembledModel, cycle: OperatingCycle, name: str) -> float:
    part = assembled.dofs.parts[name]
    modal = cycle.deformations[name].coordinates[:, : len(part.angular_frequencies)] * part.angular_frequencies
    return float((modal**2).sum(axis=1).max() * part.structure.mass / 2)


def _without_dampers(assembled: AssembledModel, path: LoadPath) -> AssembledModel | None:
    """With each damper in the blow's path as hard as the model's hardest contact."""
    model = assembled.model
    hard = [own for own in model.contacts.values() if own.radius is None and own.exponent == 1]
    if not hard:
        return None
    hardest = max(hard, key=lambda own: own.stiffness or 0)
    swapped: dict[str, Contact] = {
        name: hardest.model_copy(update={"below": own.below, "above": own.above, "gap": own.gap})
        for name, own in model.dampers.items()
        if name in path.links
    }
    kept = {name: own for name, own in model.dampers.items() if name not in swapped}
    return assemble(
        model.model_copy(update={"contacts": model.contacts | swapped, "dampers": kept}), assembled.dofs.parts
    )


def energy_method(assembled: AssembledModel, cycle: OperatingCycle, name: str, wanted: Requirement) -> Method:
    part, masses, material = assembled.dofs.parts[name], assembled.dofs.masses, assembled.model.material_of(name)
    struck = [
        p
        for p in load_paths(assembled)
        if p.reaches(name) and any(s.impacts[p.contact] for s in cycle.strokes.values())
    ]
    area = least_area(part.structure, [load.face for load in part.loads]) if struck and not part.wedge else None
    if not area:
        return Method(NAME, name, needs="a part that is struck along its axis")
    path = max(struck, key=lambda own: sum(masses.get(body_of(end), 0) for end in own.ends))
    dissipated = 0.0
    if any(link in assembled.dampers for link in path.links):
        if not (bare := _without_dampers(assembled, path)):
            return Method(NAME, name, needs="a linear contact in the model, to stand in for the damper")
        damped, cycle = (
            _peak_strain_energy(assembled, cycle, name),
            run_cycle(bare, static_equilibrium(bare), "compiled"),
        )
        dissipated = 1 - damped / _peak_strain_energy(bare, cycle, name)
    speeds = [
        abs(path.closing_speed(s.history, i.time)) for s in cycle.strokes.values() for i in s.impacts[path.contact]
    ]
    mass, speed = sum(masses.get(body_of(end), 0) for end in path.ends), float(np.max(speeds, initial=1e-9))
    specific = energy_criterion.specific_energy(mass, speed, area)
    figures: dict[str, float | None] = {"mass": mass, "strike_speed": speed, "section": area}
    figures |= {"specific_energy": specific, "dissipated_share": dissipated}
    if material.critical_energy is None:
        return Method(NAME, name, needs="the material's critical_energy", figures=figures)
    borne = specific * (1 - dissipated)
    margin = energy_criterion.critical_energy(material, wanted.life) / borne
    scatter = (
        2 * wanted.load_scatter
        if wanted.energy_scatter is None and wanted.load_scatter is not None
        else wanted.energy_scatter
    )
    if scatter is None and wanted.survival > 0.5:
        passes, needs = (False, None) if margin < 1 else (None, "requirement.energy_scatter, or load_scatter")
        return Method(
            NAME,
            name,
            energy_criterion.energy_life(material, borne),
            margin=margin,
            passes=passes,
            needs=needs,
            figures=figures,
        )
    required = energy_criterion.required_margin(wanted.survival, scatter or 0.0, wanted.non_normality)
    figures["highest_strike_speed"] = speed * math.sqrt(margin / required)
    lives = (
        energy_criterion.energy_life(material, borne),
        None,
        energy_criterion.energy_life(material, borne * required),
    )
    return Method(NAME, name, *lives, margin, required, margin >= required, figures=figures)
