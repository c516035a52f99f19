"""Any command's output as a page, or as a notebook's tables."""

from itertools import takewhile
from pathlib import Path
from types import ModuleType

from impactfem.core.output import Output, warnings_of
from impactfem.report.html.model import drawings, inputs_section
from impactfem.report.html.page import Picture, Section, Warnings, fragment, page, warning_count


def _sections(output: Output, report: ModuleType, folder: Path) -> list[Section]:
    """The summary's opening paragraphs are its verdict."""
    blocks = [block for block in report.contents(output) if block != getattr(output, "name", None)]
    verdict, models = (
        list(takewhile(lambda block: type(block) is str and not block.endswith(":"), blocks)),
        output._models(),
    )
    note = [models[0].spec.note] if len(models) == 1 else []
    titles = ["Inputs"] if len(models) == 1 else [f"Inputs of {letter}" for letter in "ABCDEFGHIJ"]
    return [
        Section("Verdict", [*verdict, *note, warning_count(warnings_of(output))]),
        Section("Figures", blocks[len(verdict) :]),
        Section("Pictures", [Picture(path) for path in sorted(folder.glob("*.png"))]),
        Section("Warnings", [Warnings(warnings_of(output))]),
        *(Section("The model", list(drawings(own.spec))) for own in models if len(models) == 1),
        *(inputs_section(own, title, hasattr(report, "AGES")) for own, title in zip(models, titles, strict=False)),
    ]


def report_text(output: Output, report: ModuleType, folder: Path) -> str:
    """`folder` holds the pictures."""
    sections = report.sections(output, folder) if hasattr(report, "sections") else _sections(output, report, folder)
    title = getattr(output, "name", None) or Path(vars(output).get("_origin", "")).name or "Designs compared"
    if len(models := output._models()) == 1 and models[0].name != title:
        title = f"{models[0].name}: {title}"
    return page(title, report.SUBJECT, sections)


def notebook_text(output: Output, report: ModuleType) -> str:
    return fragment([*report.contents(output), *[Warnings(warnings_of(output))] * bool(warnings_of(output))])
