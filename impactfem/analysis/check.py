"""`check`: all that can be known about a model without simulating it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from impactfem.analysis.ageing.lifetime import check_ageing
from impactfem.analysis.run import working_on
from impactfem.analysis.setup.diagnostics import material_slips, wiring_slips
from impactfem.analysis.setup.reduced_parts import first_reduction
from impactfem.core.output import NOT_IN_JSON, Output
from impactfem.dynamics.system.assembly import assemble
from impactfem.geometry.outline import show_point
from impactfem.model.axial_order import stacked_ends
from impactfem.model.loading import Model
from impactfem.model.materials import FATIGUE_CONSTANTS
from impactfem.solid.reduction import ReducedPart
from impactfem.solid.singularities import sharp_corners


@dataclass(frozen=True)
class CheckedPart:
    material: str
    mass: float
    elements: int
    faces: tuple[str, ...]


@dataclass(frozen=True)
class Checked(Output):
    name: str
    bodies: dict[str, float]
    parts: dict[str, CheckedPart]
    links: tuple[str, ...]
    strokes: tuple[str, ...]
    warnings: tuple[str, ...]
    _model: Model = field(repr=False, compare=False, metadata=NOT_IN_JSON)

    _REPORT = "views.check"


def _part_doubts(model: Model, name: str, part: ReducedPart) -> Iterator[str]:
    yield from (*material_slips(model.definition, name), *part.structure.mesh.warnings)
    if len(corners := sharp_corners(part.structure.mesh)):
        places = "; ".join(map(show_point, corners[:4]))
        yield f"'{name}' has a sharp re-entrant corner, where no stress is finite: {places}. Give it a fillet."
    if model.definition.material_of(name).lacks(*FATIGUE_CONSTANTS):
        yield f"The material of '{name}' lacks fatigue constants, so it will get stresses and no life."


def check(model: Model) -> Checked:
    """Mesh the parts and read every table, which `load` does not. Raises InputError as a run would."""
    with working_on(model, None):
        definition = model.definition
        check_ageing(definition)
        parts = {name: first_reduction(definition, name) for name in definition.parts}
        moves = bool(definition.bodies or parts)
        warnings = [*(assemble(definition, parts).field_map.warnings if moves else ()), *wiring_slips(definition)]
        warnings += [text for name, part in parts.items() for text in _part_doubts(model, name, part)]
    if reversed_links := stacked_ends(definition)[1]:
        warnings.append(
            f"By the other links, the `below` of {', '.join(map(repr, reversed_links))} lies above its `above`. "
            "That is right for two stops on one body; otherwise one of these links has its ends swapped."
        )
    warnings += ["There are no strokes, so the model cannot be run yet."] * (not definition.strokes)
    described = {
        name: CheckedPart(
            definition.parts[name].material,
            own.structure.mass,
            len(own.structure.mesh.elements),
            tuple(own.structure.mesh.faces),
        )
        for name, own in parts.items()
    }
    return Checked(
        name=model.name,
        bodies={name: body.mass for name, body in definition.bodies.items()},
        parts=described,
        links=(*definition.springs, *definition.one_sided),
        strokes=tuple(own.name for own in definition.strokes),
        warnings=tuple(warnings),
        _model=model,
    )
