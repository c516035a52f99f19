"""Validating a table of keys, with pydantic's errors turned into messages that name the key and the remedy."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from impactfem.core.errors import InputError, ModelKeyError, suggest
from impactfem.model.field_types import SchemaModel

Stated = TypeVar("Stated", bound=SchemaModel)
_BOUNDS = {"greater_than": "above", "greater_than_equal": "at least", "less_than_equal": "at most"}
_TYPES = {
    "string_type": "must be text in quotes.",
    **dict.fromkeys(("bool_type", "bool_parsing"), "must be true or false."),
    "int_type": "must be a whole number.",
    "path_type": "must be a file's path in quotes.",
    **dict.fromkeys(("dict_type", "model_type", "model_attributes_type"), "must be a table of keys and values."),
    **dict.fromkeys(("list_type", "tuple_type"), "must be a list in square brackets."),
}


def validated(table: type[Stated], data: dict[str, Any], origin: object) -> Stated:
    """Validate one table that stands outside a model, or raise InputError that starts with `origin`."""
    try:
        return table.model_validate(data)
    except ValidationError as error:
        raise InputError(f"{origin}: {as_key_error(error.errors()[0], data)}") from None


def as_key_error(error: Mapping[str, Any], data: Any) -> ModelKeyError:
    """Reword one of pydantic's errors, at the dotted key that the file uses."""
    steps = []
    for step in error["loc"]:
        # pydantic puts the chosen shape or kind in the location, though it is no key of the file.
        if isinstance(data, dict) and step not in data and step in (data.get("shape"), data.get("kind")):
            continue
        steps.append(str(step))
        data = data.get(step) if isinstance(data, dict) else None
    context = error.get("ctx", {})
    if isinstance(cause := context.get("error"), ModelKeyError):
        return ModelKeyError(".".join([*steps, cause.key]), cause.problem)
    if "discriminator" in context:
        steps.append(context["discriminator"].strip("'"))
    return ModelKeyError(".".join(steps), _problem(error, context, steps))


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
        (bound,) = context.values()
        unit = " K" if steps[-1] == "temperature" else ""
        return f"must be {_BOUNDS[kind]} {bound:g}{unit}. Correct the value."
    if kind == "too_long":
        return f"has {context['actual_length']} entries, over the limit of {context['max_length']}. Remove some."
    if kind == "too_short":
        return f"needs at least {context['min_length']} entries. Add the missing ones."
    return _TYPES.get(kind, f"{error['msg']}.")
