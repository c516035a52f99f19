"""Any command's output as a page, or as a notebook's tables."""

from itertools import takewhile
from pathlib import Path
from typing import Any

from impactfem.core.output import Output, warnings_of
from impactfem.report.html.model import drawings, inputs_section
from impactfem.report.html.page import Item, Picture, Section, Warnings, fragment, page, warning_count
from impactfem.report.text import is_paragraph
from impactfem.report.view import View


def _default_sections(output: Output, view: View[Any], folder: Path) -> list[Section]:
    """Arrange the summary as sections. Its opening paragraphs are the verdict."""
    blocks = [block for block in view.contents(output) if block != getattr(output, "name", None)]
    verdict = list(takewhile(lambda block: is_paragraph(block) and not str(block).endswith(":"), blocks))
    models = output._models()
    note = [models[0].spec.note] if len(models) == 1 else []
    titles = ["Inputs"] if len(models) == 1 else [f"Inputs of {letter}" for letter in "ABCDEFGHIJ"]
    return [
        Section("Verdict", [*verdict, *note, warning_count(warnings_of(output))]),
        Section("Figures", blocks[len(verdict) :]),
        Section("Pictures", [Picture(path) for path in sorted(folder.glob("*.png"))]),
        Section("Warnings", [Warnings(warnings_of(output))]),
        *(Section("The model", list(drawings(model.spec))) for model in models if len(models) == 1),
        *(inputs_section(model, title, view.lists_ageing_inputs) for model, title in zip(models, titles, strict=False)),
    ]


def report_text(output: Output, view: View[Any], folder: Path) -> str:
    """Return the text of report.html. It embeds the pictures that `folder` holds."""
    sections = view.sections(output, folder) if view.sections else _default_sections(output, view, folder)
    title = getattr(output, "name", None) or Path(vars(output).get("_origin", "")).name or "Designs compared"
    if len(models := output._models()) == 1 and models[0].name != title:
        title = f"{models[0].name}: {title}"
    return page(title, view.subject, sections)


def notebook_text(output: Output, view: View[Any]) -> str:
    """Return the summary and any warnings as an HTML fragment."""
    warnings: list[Item] = [Warnings(warnings_of(output))] if warnings_of(output) else []
    return fragment([*view.contents(output), *warnings])
