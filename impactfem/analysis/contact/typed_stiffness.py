"""Checking each typed contact stiffness against the drawing, and against the energy that it holds."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from impactfem.analysis.estimates.lumped_parameters import stored_along
from impactfem.analysis.results import StiffnessCheck
from impactfem.analysis.setup.surface_contacts import load_cases, resolved_problem
from impactfem.core.diagnostics import Diagnostic
from impactfem.core.errors import ModelKeyError
from impactfem.dynamics.cycle import OperatingCycle
from impactfem.dynamics.load_paths import LoadPath, load_paths
from impactfem.dynamics.system.assembly import AssembledModel
from impactfem.model.drawn_gaps import face_pair
from impactfem.model.schema import ModelSpec, body_of
from impactfem.solid.contact.pressure import ring_compliance
from impactfem.solid.contact.statics import LoadCase
from impactfem.solid.elasticity import face_load

_MUCH = 0.25  # of an impact's energy
_MATTERS = 0.1  # of a load path's compliance, which moves a force by 5%


def _elastic_faces(assembled: AssembledModel, name: str) -> list[tuple[str, str, int]]:
    """Return each elastic part that a contact presses, with its face and the direction of the force."""
    ends = zip(assembled.model.contacts[name].port, (-1, 1), strict=True)
    return [(body_of(end), end.partition(".")[2], sign) for end, sign in ends if body_of(end) in assembled.dofs.parts]


def _is_drawn(model: ModelSpec, name: str) -> bool:
    contact = model.contacts[name]
    has_elastic_side = any(body_of(end) in model.elastic_parts for end in contact.port)
    return has_elastic_side and all("." in end for end in contact.port) and bool(face_pair(model, contact).overlaps)


def _even_approach(assembled: AssembledModel, name: str, case: LoadCase) -> float:
    """Return the approach that a contact's parts already give, with each face under even pressure."""
    loads = [(part, face, force) for (part, face), force in case.faces.items()]
    loads += [(p, f, sign * force) for c, force in case.contacts.items() for p, f, sign in _elastic_faces(assembled, c)]
    approach = 0.0
    for part, face, sign in _elastic_faces(assembled, name):
        structure = assembled.dofs.parts[part].structure
        load = np.sum([force * face_load(structure.mesh, other) for on, other, force in loads if on == part], axis=0)
        approach += sign * face_load(structure.mesh, face) @ structure.solve_static(load)
    return approach


def _drawn_compliances(assembled: AssembledModel, cycle: OperatingCycle, typed: list[str]) -> dict[str, float]:
    """Return the compliance that a spring between two drawn faces needs, for the approach of their true contact."""
    model = assembled.model
    drawn = [name for name in typed if _is_drawn(model, name)]
    if not (drawn and (cases := load_cases(model, cycle, [*drawn, *model.surface_contacts]))):
        return {}
    try:
        problem = resolved_problem(model, cases, {name: part.structure for name, part in assembled.dofs.parts.items()})
    except ModelKeyError:  # the refined mesh would be too large, which must not stop a run that does not need it
        return {}
    approaches = {name: problem.solve(name, cases[name], np.ones(1))[0][1] for name in drawn if name in cases}
    return {
        n: float(true - _even_approach(assembled, n, cases[n])) / cases[n].contacts[n] for n, true in approaches.items()
    }


def _half_space_compliance(assembled: AssembledModel, name: str) -> float | None:
    """Return the compliance of the side that is not drawn, taken as a large block of the drawn part's material."""
    if len(faces := _elastic_faces(assembled, name)) != 1:
        return None
    structure = assembled.dofs.parts[faces[0][0]].structure
    radii, material = structure.mesh.nodes[structure.mesh.faces[faces[0][1]]].real, structure.material
    if (width := np.ptp(radii) / 40) <= 0:
        return None
    rings = radii.min() + width * (np.arange(40) + 0.5)
    return (
        ring_compliance(rings, rings / rings.sum(), np.full(40, width))
        * (1 - material.poisson_ratio**2)
        / material.modulus
    )


def _check(assembled: AssembledModel, path: LoadPath, name: str, force: float, drawn: float | None) -> StiffnessCheck:
    stiffness, exponent = assembled.model.contacts[name].power_law(assembled.model.materials)
    typed, total = (force / stiffness) ** (1 / exponent) / force, 2 * stored_along(assembled, path, force) / force**2
    derived = _half_space_compliance(assembled, name) if drawn is None else drawn
    check = StiffnessCheck(
        1 / typed, None, None, float(2 * assembled.setups[name].work_to_reach(force) / force**2 / total)
    )
    if derived is None:
        return check
    basis = "half-space" if drawn is None else "drawing"
    return replace(check, derived=1 / derived if derived > 0 else None, basis=basis, excess=(typed - derived) / total)


def stiffness_checks(assembled: AssembledModel, cycle: OperatingCycle) -> dict[str, StiffnessCheck]:
    """Check the typed contacts that are drawn on both sides, or that lie where typed springs hold much energy."""
    model, strokes, checks = assembled.model, cycle.strokes.values(), dict[str, StiffnessCheck]()
    typed = [name for name, contact in model.contacts.items() if contact.stiffness and not model.seat_at(contact.below)]
    forces = {name: max(stroke.links[name].max_force for stroke in strokes) for name in typed}
    drawn = _drawn_compliances(assembled, cycle, typed)
    for path in load_paths(assembled):
        along = {n: _check(assembled, path, n, forces[n], drawn.get(n)) for n in path.links if forces.get(n, 0) > 0}
        is_struck = any(stroke.impacts[path.contact] for stroke in strokes)
        holds_much = is_struck and sum(check.energy_share for check in along.values()) > _MUCH
        checks |= {name: check for name, check in along.items() if holds_much or name in drawn}
    return checks


def stiffness_diagnostics(assembled: AssembledModel, checks: dict[str, StiffnessCheck]) -> Iterator[Diagnostic]:
    """Warn where a typed stiffness decides the stresses of a part, and the drawing does not bear it out."""
    remedy = "Draw both faces and remove `stiffness`, unless it stands for a real gasket or mounting."
    for path in load_paths(assembled) if checks and assembled.dofs.parts else ():
        along = {name: checks[name] for name in path.links if name in checks}
        is_unknown = any(check.basis is None for check in along.values())
        differs = abs(sum(check.excess or 0 for check in along.values())) > _MATTERS
        if (differs or is_unknown) and any(path.reaches(part) for part in assembled.dofs.parts):
            figures = "; ".join(f"'{name}' {_described(check)}" for name, check in along.items())
            share = sum(check.energy_share for check in along.values())
            problem = f"Typed stiffnesses decide the stresses. They hold {share:.0%} of the impact's energy: {figures}."
            yield Diagnostic("typed-stiffness", f"{problem} {remedy}", "critical" if differs else "warning")


def _described(check: StiffnessCheck) -> str:
    typed = f"has {check.typed:.2g} N/m"
    if check.basis is None:
        return typed
    if check.derived is None:
        return f"{typed}, where the drawing leaves no give for any spring"
    source = "the drawing gives" if check.basis == "drawing" else "solid metal would give"
    return f"{typed}, where {source} {check.derived:.2g}"
