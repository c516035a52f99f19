"""From a file to a validated model, or to one message that says what to mend."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from impactfem.core.errors import ModelKeyError, suggest
from impactfem.core.io.toml_reader import Document, read_document
from impactfem.model.materials import expand, library
from impactfem.model.schema import ModelSpec
from impactfem.model.table_validation import as_key_error
from impactfem.model.validation import check


@dataclass(frozen=True)
class Model:
    """A validated model. Make one with `load`; only `name` and `path` are public."""

    name: str
    path: Path
    spec: ModelSpec = field(repr=False)
    document: Document = field(repr=False)


def load(path: str | PathLike[str], overrides: Mapping[str, object] | None = None) -> Model:
    """Read and validate a model file.

    `overrides` does what --set does: `load("valve.toml", {"parts.rod.fillet": "0.4 mm"})`.
    Raises InputError, whose message names the file, the key and the remedy.
    """
    return model_of(read_document(Path(path), overrides or {}), overrides or ())


def model_of(document: Document, overridden_keys: Iterable[str] = ()) -> Model:
    try:
        spec = _validate(document.data)
        check(spec)
        _refuse_idle_overrides(spec, overridden_keys)
    except ModelKeyError as fault:
        raise document.error(fault) from None
    return Model(spec.name, document.path, spec, document)


def _refuse_idle_overrides(model: ModelSpec, overrides: Iterable[str]) -> None:
    """A misspelt material would only define a new one, and change nothing."""
    used = model.materials_used
    for key in overrides:
        table, name, *_ = [*key.replace('"', "").split("."), ""]
        if table == "materials" and name and name not in used:
            raise ModelKeyError(
                key, f"nothing in the model is made of '{name}', so this changes nothing. {suggest(name, used)}"
            )


def with_library(data: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(stated := data.get("materials", {}), dict):
        return data
    return {**data, "materials": library() | {name: expand(name, table) for name, table in stated.items()}}


def _validate(data: dict[str, Any]) -> ModelSpec:
    data = with_library(data)
    try:
        return ModelSpec.model_validate(data)
    except ValidationError as error:
        raise as_key_error(error.errors()[0], data) from None
