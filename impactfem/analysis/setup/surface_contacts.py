"""Solving a model's surface contacts, on meshes that are refined until they resolve them."""

from collections.abc import Mapping

import numpy as np

from impactfem.analysis.setup.structures import Refinements, structure_of
from impactfem.dynamics.cycle import OperatingCycle
from impactfem.dynamics.end_forces import upward_forces
from impactfem.geometry.outline import Outline
from impactfem.model.drawn_gaps import face_pair
from impactfem.model.schema import ModelSpec
from impactfem.solid.contact.refinement import finer_sizes
from impactfem.solid.contact.solution import ContactSolution, solve_contact
from impactfem.solid.contact.statics import ContactProblem, Interface, LoadCase
from impactfem.solid.structure import Structure

_FIRST_FORCE = 100.0  # N, until a simulated cycle has given the real one
_MAX_REFINEMENTS = 6
_NEGLIGIBLE = 0.02  # of a contact's force: a load that acts beside it, and is left out of its case
Cases = Mapping[str, LoadCase]


def interface_of(model: ModelSpec, name: str) -> Interface:
    """Return the parts and the faces of a contact between two faces."""
    contact = model.contacts[name]
    (below, _, lower_face), (above, _, upper_face) = (end.partition(".") for end in contact.port)
    return Interface((below, above), (lower_face, upper_face), face_pair(model, contact), contact.friction)


def resolved_problem(model: ModelSpec, cases: Cases, start: Mapping[str, Structure]) -> ContactProblem:
    """Refine the meshes of the parts in contact, from those in `start`, until each case's bands are resolved."""
    interfaces = {name: interface_of(model, name) for name in cases}
    touching = [name for name in model.elastic_parts if any(name in each.parts for each in interfaces.values())]
    refinements: dict[str, Refinements] = dict.fromkeys(touching, ())
    refinements |= {name: getattr(start[name].section, "refinements", ()) for name in touching if name in start}
    for _ in range(_MAX_REFINEMENTS):
        problem = ContactProblem({name: structure_of(model, name, refinements[name]) for name in touching}, interfaces)
        before = dict(refinements)
        for name, case in cases.items():
            ((pressure, _),) = problem.solve(name, case, np.ones(1))
            for part, profile, _ in interfaces[name].sides():
                if part in touching and isinstance(model.section_of(part), Outline):
                    refinements[part] = tuple(dict.fromkeys((*refinements[part], *finer_sizes(pressure, profile))))
        if refinements == before:
            break
    return problem


def solve_contacts(
    model: ModelSpec, cases: Cases, start: Mapping[str, Structure]
) -> tuple[Mapping[str, Structure], dict[str, ContactSolution]]:
    """Return the refined parts and each contact's solution. A contact with no case is pressed alone."""
    if not model.surface_contacts:
        return {}, {}
    cases = {name: cases.get(name, LoadCase({name: _FIRST_FORCE}, {})) for name in model.surface_contacts}
    problem = resolved_problem(model, cases, start)
    return problem.structures, {name: solve_contact(problem, name, case) for name, case in cases.items()}


def load_cases(model: ModelSpec, cycle: OperatingCycle, names: list[str]) -> dict[str, LoadCase]:
    """Return, for each of these contacts that closes, its peak force with the loads that typically act beside it.

    Those are averaged with the contact's force squared as the weight. At the peak itself, ringing would distort them.
    """
    histories = [cycle.strokes[stroke.name].history for stroke in model.strokes]
    steps = np.concatenate([np.gradient(history.time) for history in histories])
    forces = {name: np.concatenate([history.forces[name] for history in histories]) for name in names}
    by_stroke = [upward_forces(model, s, history, names) for s, history in zip(model.strokes, histories, strict=True)]
    touching = {part for name in names for part in interface_of(model, name).parts} & model.elastic_parts.keys()
    faces = {
        (part, face): np.concatenate([ends[f"{part}.{face}"] for ends in by_stroke])
        for part in sorted(touching)
        for face in filter(None, model.loaded_faces(part))
    }
    cases = {}
    for name, force in forces.items():
        peak = max(stroke.links[name].max_force for stroke in cycle.strokes.values())
        if peak > 1e-6 and (weights := steps * force**2) @ force > 0:
            weights *= peak / (weights @ force)
            contacts = {other: float(weights @ each) for other, each in forces.items()}
            others = {key: float(weights @ each) for key, each in faces.items()}
            cases[name] = LoadCase(
                {other: size for other, size in contacts.items() if size > _NEGLIGIBLE * peak},
                {key: size for key, size in others.items() if abs(size) > _NEGLIGIBLE * peak},
            )
    return cases


def is_out_of_date(solution: ContactSolution, case: LoadCase, tolerance: float = 1.0) -> bool:
    """Return whether a contact was solved under loads too unlike these for its pattern of pressure to hold."""
    force, old = case.contacts[solution.name], solution.case
    for before, after in ((old.contacts, case.contacts), (old.faces, case.faces)):
        ratios = [after.get(key, 0) / force - before.get(key, 0) / solution.force for key in {*before, *after}]
        if np.abs(ratios).max(initial=0) > 0.1 * tolerance:
            return True
    scaled = solution.pressure_at(solution.force) * force / solution.force
    return abs(scaled / solution.pressure_at(force) - 1) > 0.02 * tolerance
