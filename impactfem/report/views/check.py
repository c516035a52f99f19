"""The summary and the files of `impactfem check`."""

from pathlib import Path

from impactfem.analysis.check import Checked
from impactfem.report.html.cross_section import section_drawing
from impactfem.report.html.diagram import link_diagram
from impactfem.report.html.model import drawings, inputs_section
from impactfem.report.html.page import Section, Warnings
from impactfem.report.text import Block, quantity
from impactfem.report.view import View


def contents(found: Checked) -> list[Block]:
    model = found._model.spec
    masses = [[name, quantity(mass, "kg"), "-", "-", "-"] for name, mass in found.bodies.items()]
    masses += [
        [name, quantity(own.mass, "kg"), own.material, f"{own.elements:,}", ", ".join(own.faces)]
        for name, own in found.parts.items()
    ]
    links = [
        [
            name,
            own.below,
            own.above,
            quantity(getattr(own, "gap", None), "m"),
            quantity(getattr(own, "preload", None), "N"),
        ]
        for name, own in (model.springs | model.one_sided).items()
    ]
    return [
        found.name,
        f"The model is valid. Its strokes: {', '.join(found.strokes) or 'none'}. Nothing was simulated.",
        [["Body or part", "mass", "material", "elements", "faces"], *masses],
        [["Link", "below", "above", "gap", "preload"], *links],
    ]


def sections(found: Checked, folder: Path) -> list[Section]:
    _, verdict, *tables = contents(found)
    return [
        Section("Verdict", [verdict, Warnings(found.warnings)]),
        Section("The model", [*drawings(found._model.spec), *tables]),
        inputs_section(found._model, ages=True),
    ]


def write_files(found: Checked, folder: Path) -> None:
    for name, draw in (("section.svg", section_drawing), ("links.svg", link_diagram)):
        if drawing := draw(found._model.spec):
            (folder / name).write_text(drawing, encoding="utf-8")


VIEW = View("Check of the model", contents, write_files, sections=sections)
