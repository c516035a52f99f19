"""The model in a report: its drawings, and every input with its origin."""

from collections.abc import Iterator
from hashlib import sha256
from pathlib import Path
from typing import Any

from impactfem.core import limits
from impactfem.core.errors import InputError
from impactfem.core.io.text import read_bytes, read_text
from impactfem.core.io.toml_comments import trailing_comments
from impactfem.core.io.toml_reader import OVERRIDE, file_places, leaves
from impactfem.model.field_types import SchemaModel, kind_in
from impactfem.model.layout import is_assembly
from impactfem.model.loading import Model, with_library
from impactfem.model.schema import ModelSpec
from impactfem.report.html.assembled_section import assembly_drawing
from impactfem.report.html.cross_section import section_drawing
from impactfem.report.html.diagram import link_diagram
from impactfem.report.html.page import Drawing, Heading, Item, Section
from impactfem.report.text import Verbatim, quantity

_MAX_INPUTS, _MAX_LINES = 3000, 25
_TABLES = (".csv", ".tsv", ".txt", ".dat")


def drawings(model: ModelSpec, travel: float | None = None) -> Iterator[Item]:
    """Yield the sections of the assembly and its parts, and the diagram of links, which a `travel` animates."""
    if is_assembly(model):
        yield from (Heading("The assembly in section, as drawn"), Drawing(assembly_drawing(model)))
    if section := section_drawing(model):
        yield from (Heading("The parts in section, to one scale"), Drawing(section))
    if not (model.bodies or model.ends()):
        return
    yield Heading("Bodies and links")
    if not (diagram := link_diagram(model, travel or 0)):
        yield "There are too many bodies to draw."
        return
    playing = "" if travel is None else " The animation plays the span of time that the histories show."
    yield (
        "A link joins the two bars that have its dots, and pushes them apart. Gaps are to one scale, and nothing "
        f"else is.{playing}"
    )
    yield Drawing(diagram, is_animated=travel is not None)


def _written(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_written, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _by_name(model: ModelSpec, path: str) -> str:
    table, _, rest = path.partition(".")
    index, _, key = rest.partition(".")
    return f"strokes.{model.strokes[int(index)].name}.{key}" if table == "strokes" and key else path


def _stated(model: Model) -> Iterator[list[str]]:
    comments: dict[str, dict[str, str]] = {}
    for path, value in leaves({key: table for key, table in model.document.data.items() if key != "materials"}):
        origin, shown = model.document.origins.get(path, str(model.path)), _by_name(model.spec, path)
        if origin.endswith(OVERRIDE):
            yield [shown, _written(value), "--set", "-"]
        elif path not in ("format", "name", "note"):
            comments[origin] = comments[origin] if origin in comments else trailing_comments(Path(origin))
            yield [shown, _written(value), Path(origin).name, comments[origin].get(shown, "-")]


def _constants(model: Model) -> Iterator[list[str]]:
    spec, stated = model.spec, with_library(model.document.data)["materials"]
    used = {name: spec.materials[name] for name in sorted(spec.materials_used)}
    used |= {part.material: spec.material_of(name) for name, part in spec.parts.items()}
    for name, material in used.items():
        for key, origin in material.origins.items():
            entry, path = stated[name].get(key), f"materials.{name}.{key}"
            value = entry.get("value") if isinstance(entry, dict) else entry
            value = Path(value).name if key == "magnetisation" and value else value
            source = Path(model.document.origins.get(path, "")).name if origin.status == "stated" else origin.source
            source = "--set" if source.endswith(OVERRIDE) else source or "its material file"
            yield [path, _in_units(material, key) if value is None else _written(value), origin.status, source]


def _in_units(table: SchemaModel, key: str) -> str:
    value, kind = getattr(table, key), kind_in(type(table).model_fields[key])
    return quantity(value, kind.si if kind else "", 5) if isinstance(value, float) else _written(value)


def _defaults(node: object, path: str) -> Iterator[list[str]]:
    if isinstance(node, SchemaModel):
        for key in type(node).model_fields:
            if key not in node.model_fields_set and isinstance(value := getattr(node, key), float | int | str):
                if value != "":
                    yield [f"{path}{key}", _in_units(node, key)]
            elif key not in ("materials", "factors"):
                yield from _defaults(getattr(node, key), f"{path}{key}.")
    elif isinstance(node, dict | tuple):
        named = node.items() if isinstance(node, dict) else ((getattr(child, "name", ""), child) for child in node)
        for name, child in named:
            yield from _defaults(child, f"{path}{name}.")


def _files(model: Model) -> Iterator[Item]:
    """Describe the tables and meshes that the model names, with a digest that tells which revision was used."""
    for path in dict.fromkeys(Path(table[key]) for table, key in file_places(model.document.data)):
        try:
            content = read_bytes(path, limits.TABLE_BYTES)
            is_table = path.suffix.lower() in _TABLES
            lines = read_text(path, limits.TABLE_BYTES).splitlines() if is_table else []
        except InputError:  # it has gone since the run, which is no reason to lose the report
            continue
        cut = f" Its first {_MAX_LINES} lines of {len(lines):,}:" if len(lines) > _MAX_LINES else ""
        yield f"{path.name} has {len(content):,} bytes, and its SHA-256 begins {sha256(content).hexdigest()[:12]}.{cut}"
        yield Verbatim("\n".join(lines[:_MAX_LINES]))


def inputs_section(model: Model, title: str = "Inputs", ages: bool = False) -> Section:
    """List every input with its origin. Those under [ageing] are listed only if `ages` is true."""

    def wanted(rows: Iterator[list[str]]) -> list[list[str]]:
        return [row for row in rows if ages or not row[0].startswith("ageing.")][:_MAX_INPUTS]

    defaults = "; ".join(" = ".join(row) for row in wanted(_defaults(model.spec, "")))
    return Section(
        title,
        [
            f"From {model.path}. A remark is the comment on that line of the file, or else on its table's heading.",
            [["Key", "value", "from", "remark"], *wanted(_stated(model))],
            [["Material constant", "value", "status", "source"], *_constants(model)],
            f"Left at their defaults: {defaults}.",
            *_files(model),
        ],
    )
