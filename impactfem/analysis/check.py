"""`check`: all that can be known about a model without simulating it."""

from collections.abc import Iterator
from dataclasses import dataclass

from impactfem.analysis.ageing.lifetime import check_ageing
from impactfem.analysis.setup.context import analysis_context
from impactfem.analysis.setup.diagnostics import connection_diagnostics, material_diagnostics
from impactfem.analysis.setup.reduced_parts import initial_parts
from impactfem.analysis.setup.tables import check_magnetisations, table_diagnostics
from impactfem.core.diagnostics import Diagnostic
from impactfem.core.output import Output, array_field
from impactfem.dynamics.system.assembly import assemble
from impactfem.geometry.outline import show_point
from impactfem.model.axial_order import stacked_ends
from impactfem.model.loading import Model
from impactfem.model.materials import FATIGUE_CONSTANTS
from impactfem.solid.reduction import ReducedPart
from impactfem.solid.singularities import sharp_corners


@dataclass(frozen=True)
class CheckedPart:
    """A part as it was meshed. The mass is in kg."""

    material: str
    mass: float
    elements: int
    faces: tuple[str, ...]


@dataclass(frozen=True)
class Checked(Output):
    """What `check` returns: the model's bodies with their masses in kg, its parts, links and strokes."""

    name: str
    bodies: dict[str, float]
    parts: dict[str, CheckedPart]
    links: tuple[str, ...]
    strokes: tuple[str, ...]
    warnings: tuple[str, ...]
    _model: Model = array_field()


def _part_diagnostics(model: Model, name: str, part: ReducedPart) -> Iterator[Diagnostic]:
    yield from (*material_diagnostics(model.spec, name), *part.structure.mesh.warnings)
    if len(corners := sharp_corners(part.structure.mesh)):
        places = "; ".join(map(show_point, corners[:4]))
        message = f"'{name}' has a sharp re-entrant corner, where no stress is finite: {places}. Give it a fillet."
        yield Diagnostic("sharp-corner", message)
    if model.spec.material_of(name).lacks(*FATIGUE_CONSTANTS):
        message = f"The material of '{name}' lacks fatigue constants, so it will get stresses and no life."
        yield Diagnostic("no-fatigue-constants", message, "note")


def check(model: Model) -> Checked:
    """Check a model without simulating it: mesh its parts and read every table, which `load` does not.

    Parameters
    ----------
    model : Model

    Returns
    -------
    Checked
        The masses (kg), the meshes' sizes and the warnings. What would stop a run raises InputError here.
    """
    with analysis_context(model, None):
        spec = model.spec
        check_ageing(spec)
        check_magnetisations(spec)
        parts = initial_parts(spec)
        moves = bool(spec.rigid_masses or parts)
        warnings = [*(assemble(spec, parts).drive.warnings if moves else ()), *connection_diagnostics(spec)]
        warnings += table_diagnostics(spec)
        warnings += [text for name, part in parts.items() for text in _part_diagnostics(model, name, part)]
    if reversed_links := stacked_ends(spec)[1]:
        message = (
            f"By the other links, the `below` of {', '.join(map(repr, reversed_links))} lies above its `above`. "
            "That is right for two stops on one body; otherwise one of these links has its ends swapped."
        )
        warnings.append(Diagnostic("link-ends-reversed", message))
    if not spec.strokes:
        warnings.append(Diagnostic("no-strokes", "There are no strokes, so the model cannot be run yet.", "note"))
    described = {}
    for name, part in parts.items():
        mesh, material = part.structure.mesh, spec.parts[name].material
        described[name] = CheckedPart(material, part.structure.mass, len(mesh.elements), tuple(mesh.faces))
    return Checked(
        name=model.name,
        bodies=spec.rigid_masses,
        parts=described,
        links=tuple(name for name in spec.links if name in spec.two_ended),
        strokes=tuple(stroke.name for stroke in spec.strokes),
        warnings=tuple(warnings),
        _model=model,
    )
