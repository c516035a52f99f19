"""From a file to a validated model, or to one message that says what to mend."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from impactfem.core.errors import InputError, KeyFault, suggest
from impactfem.core.io.toml_reader import Document, read_document
from impactfem.model.field_types import Table
from impactfem.model.materials import Material, expand, library, read_material
from impactfem.model.schema import Definition
from impactfem.model.validation import check

Stated = TypeVar("Stated", bound=Table)
_BOUNDS = {
    "greater_than": ("gt", "above"),
    "greater_than_equal": ("ge", "at least"),
    "less_than_equal": ("le", "at most"),
}
_TYPES = {
    "string_type": "must be text in quotes.",
    **dict.fromkeys(("bool_type", "bool_parsing"), "must be true or false."),
    "int_type": "must be a whole number.",
    "path_type": "must be a file's path in quotes.",
    **dict.fromkeys(("dict_type", "model_type", "model_attributes_type"), "must be a table of keys and values."),
    **dict.fromkeys(("list_type", "tuple_type"), "must be a list in square brackets."),
}


@dataclass(frozen=True)
class Model:
    """A validated model. Make one with `load`; only `name` and `path` are public."""

    name: str
    path: Path
    definition: Definition = field(repr=False)
    document: Document = field(repr=False)


def load(path: str | PathLike[str], overrides: Mapping[str, object] | None = None) -> Model:
    """Read and validate a model file.

    `overrides` does what --set does: `load("valve.toml", {"parts.rod.fillet": "0.4 mm"})`.
    Raises InputError, whose message names the file, the key and the remedy.
    """
    return model_of(read_document(Path(path), overrides or {}), overrides or ())


def model_of(document: Document, overridden_keys: Iterable[str] = ()) -> Model:
    try:
        definition = _validate(document.data)
        check(definition)
        _refuse_idle_overrides(definition, overridden_keys)
    except KeyFault as fault:
        raise document.error(fault) from None
    return Model(definition.name, document.path, definition, document)


def validated(table: type[Stated], data: dict[str, Any], origin: object) -> Stated:
    """One table that stands outside a model."""
    try:
        return table.model_validate(data)
    except ValidationError as error:
        raise InputError(f"{origin}: {_as_fault(error.errors()[0], data)}") from None


def load_material(source: str | PathLike[str]) -> Material:
    """A material of the library, or a file that holds one at its top level."""
    if (name := str(source)) not in library() and not Path(name).is_file():
        raise InputError(f"{name}: is neither a file nor a material of the library. {suggest(name, library())}")
    try:
        return validated(Material, library().get(name) or expand("", read_material(Path(name))), name)
    except KeyFault as fault:
        raise InputError(f"{name}: base: {fault.problem}") from None


def _refuse_idle_overrides(model: Definition, overrides: Iterable[str]) -> None:
    """A misspelt material would only define a new one, and change nothing."""
    used = model.materials_used
    for key in overrides:
        table, name, *_ = [*key.replace('"', "").split("."), ""]
        if table == "materials" and name and name not in used:
            raise KeyFault(
                key, f"nothing in the model is made of '{name}', so this changes nothing. {suggest(name, used)}"
            )


def with_library(data: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(stated := data.get("materials", {}), dict):
        return data
    return {**data, "materials": library() | {name: expand(name, table) for name, table in stated.items()}}


def _validate(data: dict[str, Any]) -> Definition:
    data = with_library(data)
    try:
        return Definition.model_validate(data)
    except ValidationError as error:
        raise _as_fault(error.errors()[0], data) from None


def _as_fault(error: Mapping[str, Any], data: Any) -> KeyFault:
    steps = []
    for step in error["loc"]:
        # pydantic puts the chosen shape or kind in the location, though it is no key of the file.
        if isinstance(data, dict) and step not in data and step in (data.get("shape"), data.get("kind")):
            continue
        steps.append(str(step))
        data = data.get(step) if isinstance(data, dict) else None
    context = error.get("ctx", {})
    if isinstance(cause := context.get("error"), KeyFault):
        return KeyFault(".".join([*steps, cause.key]), cause.problem)
    if "discriminator" in context:
        steps.append(context["discriminator"].strip("'"))
    return KeyFault(".".join(steps), _problem(error, context, steps))


def _problem(error: Mapping[str, Any], context: Mapping[str, Any], steps: list[str]) -> str:
    kind = error["type"]
    if kind == "value_error":
        return str(context["error"])
    if kind in ("missing", "union_tag_not_found"):
        return "is missing. Add it" + (": format = 1." if steps == ["format"] else ".")
    if kind in ("literal_error", "union_tag_invalid"):
        choices = str(context.get("expected") or context["expected_tags"]).replace(" or ", ", ").replace("'", "")
        given = str(context.get("tag", error["input"]))
        return f"cannot be '{given}'. {suggest(given, choices.split(', '))}"
    if kind in _BOUNDS:
        bound, words = _BOUNDS[kind]
        return f"must be {words} {context[bound]:g}{' K' * (steps[-1] == 'temperature')}. Correct the value."
    if kind == "too_long":
        return f"has {context['actual_length']} entries, over the limit of {context['max_length']}. Remove some."
    if kind == "too_short":
        return f"needs at least {context['min_length']} entries. Add the missing ones."
    return _TYPES.get(kind, f"{error['msg']}.")
