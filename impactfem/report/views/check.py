"""The summary and the files of `impactfem check`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from impactfem.analysis.check import Checked
from impactfem.analysis.setup.settled_gaps import Gap
from impactfem.dynamics.end_stops import CLOSED_GAP
from impactfem.report.html.assembled_section import assembly_drawing
from impactfem.report.html.cross_section import section_drawing
from impactfem.report.html.diagram import link_diagram
from impactfem.report.html.model import drawings, inputs_section
from impactfem.report.html.page import Section, Warnings
from impactfem.report.text import Alarm, Block, microns, quantity
from impactfem.report.view import View


def _mass_rows(result: Checked) -> Iterator[list[str]]:
    model = result._model.spec
    yield from ([name, quantity(body.mass, "kg"), "-", "-", "-"] for name, body in model.bodies.items())
    for name, part in model.parts.items():
        meshed = result.parts.get(name)
        mass = quantity(meshed.mass if meshed else result.bodies.get(name), "kg")
        elements = f"{meshed.elements:,}" if meshed else "none: fixed" if part.fixed else "none: rigid"
        faces = meshed.faces if meshed else model.section_of(name).faces
        yield [name, mass, part.material, elements, ", ".join(faces) or "-"]


def _settled(gap: float | None) -> str:
    if gap is None or gap >= CLOSED_GAP:
        return quantity(gap, "m", 4)
    return f"pressed by {microns(-gap)}" if gap < -1e-10 else "closed"


def _link_row(name: str, link: Any, gap: Gap | None) -> list[str]:
    drawn, preload = quantity(getattr(link, "gap", None), "m", 4), quantity(getattr(link, "preload", None), "N")
    between = quantity(gap.between_faces if gap else None, "m", 4)
    cells = drawn, "-" if between == drawn else between, _settled(gap.settled if gap else None), preload
    return [name, link.below, link.above, *cells]


def contents(result: Checked) -> list[Block]:
    """List the bodies, the parts and the links."""
    model = result._model.spec
    links = [_link_row(name, link, result.gaps.get(name)) for name, link in (model.springs | model.two_ended).items()]
    strokes = f"Its strokes: {', '.join(result.strokes) or 'none'}. Nothing was simulated."
    return [
        result.name,
        Alarm(f"ITS PARTS INTERFERE. {strokes}") if result.interferences else f"The model is valid. {strokes}",
        [["Body or part", "mass", "material", "elements", "faces"], *_mass_rows(result)],
        [["Link", "below", "above", "gap as drawn", "between its faces", "settled", "preload"], *links],
    ]


def sections(result: Checked, folder: Path) -> list[Section]:
    """Return the verdict, the drawings and the inputs."""
    _, verdict, *tables = contents(result)
    return [
        Section("Verdict", [verdict, Warnings(result.warnings)]),
        Section("The model", [*drawings(result._model.spec), *tables]),
        inputs_section(result._model, ages=True),
    ]


def write_files(result: Checked, folder: Path) -> None:
    """Write the drawings as SVG files."""
    if result.is_assembly:
        (folder / "assembly.svg").write_text(assembly_drawing(result._model.spec), encoding="utf-8")
    for name, draw in (("section.svg", section_drawing), ("links.svg", link_diagram)):
        if drawing := draw(result._model.spec):
            (folder / name).write_text(drawing, encoding="utf-8")


VIEW = View("Check of the model", contents, write_files, sections=sections)
