"""The summary and the files of `impactfem check`."""

from pathlib import Path
from typing import Any

from impactfem.analysis.check import Checked
from impactfem.report.html.cross_section import section_drawing
from impactfem.report.html.diagram import link_diagram
from impactfem.report.html.model import drawings, inputs_section
from impactfem.report.html.page import Section, Warnings
from impactfem.report.text import Block, quantity
from impactfem.report.view import View


def _link_row(name: str, link: Any) -> list[str]:
    gap, preload = getattr(link, "gap", None), getattr(link, "preload", None)
    return [name, link.below, link.above, quantity(gap, "m"), quantity(preload, "N")]


def contents(result: Checked) -> list[Block]:
    """List the bodies, the parts and the links."""
    model = result._model.spec
    masses = [[name, quantity(mass, "kg"), "-", "-", "-"] for name, mass in result.bodies.items()]
    masses += [
        [name, quantity(part.mass, "kg"), part.material, f"{part.elements:,}", ", ".join(part.faces)]
        for name, part in result.parts.items()
    ]
    links = [_link_row(name, link) for name, link in (model.springs | model.two_ended).items()]
    return [
        result.name,
        f"The model is valid. Its strokes: {', '.join(result.strokes) or 'none'}. Nothing was simulated.",
        [["Body or part", "mass", "material", "elements", "faces"], *masses],
        [["Link", "below", "above", "gap", "preload"], *links],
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
    for name, draw in (("section.svg", section_drawing), ("links.svg", link_diagram)):
        if drawing := draw(result._model.spec):
            (folder / name).write_text(drawing, encoding="utf-8")


VIEW = View("Check of the model", contents, write_files, sections=sections)
