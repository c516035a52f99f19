"""Dataclasses as the plain dicts and lists of JSON."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import field, fields, is_dataclass
from functools import cache
from importlib import import_module
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar

from impactfem.core.diagnostics import diagnostics_json

FORMAT = 1
NOT_IN_JSON = {"json": False}


def array_field() -> Any:
    """Declare a dataclass field that JSON, repr and comparisons leave out, such as an array."""
    return field(repr=False, compare=False, metadata=NOT_IN_JSON)


def to_jsonable(value: Any) -> Any:
    """Fields marked NOT_IN_JSON hold arrays, and are left out."""
    if isinstance(value, str):
        return str(value)
    if value is None or isinstance(value, float | int):
        return value
    if is_dataclass(value):
        data = {f.name: to_jsonable(getattr(value, f.name)) for f in fields(value) if f.metadata.get("json", True)}
        return data | {"diagnostics": diagnostics_json(vars(value)["warnings"])} if "warnings" in data else data
    if isinstance(value, dict):
        return {key: to_jsonable(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [to_jsonable(item) for item in value]
    return value


def as_json(data: dict[str, Any]) -> str:
    return json.dumps(data, indent=1, allow_nan=False)


class Output:
    """What every command's result can do. `_REPORT` names the module of impactfem.report that presents it."""

    _REPORT: ClassVar[str]

    def _report(self) -> ModuleType:
        return import_module(f"impactfem.report.{self._REPORT}")

    def _models(self) -> list[Any]:
        """Those whose inputs its report lists."""
        return [vars(self)["_model"]] if "_model" in vars(self) else []

    def _repr_html_(self) -> str:
        return str(import_module("impactfem.report.html.document").notebook_text(self, self._report()))

    def to_json(self) -> dict[str, Any]:
        """What --json prints and result.json holds, as plain dicts and lists."""
        return {"format": FORMAT, **to_jsonable(self)}

    def json_text(self) -> Iterator[str]:
        yield as_json(self.to_json())

    def _json_ending_in(self, key: str, pieces: Iterable[str]) -> Iterator[str]:
        """With one more key, whose list comes in pieces, as it may be too long to hold."""
        yield as_json(Output.to_json(self)).removesuffix("\n}") + f',\n "{key}": ['
        for index, piece in enumerate(pieces):
            yield "," * bool(index) + "\n  " + piece
        yield "\n ]\n}"

    def summary(self) -> str:
        """The text that the command prints."""
        return str(import_module("impactfem.report.text").as_text(self._report().contents(self)))

    def write(self, folder: str | PathLike[str], *, plots: bool = True) -> None:
        """Write report.html, result.json, tables and plots. Raises InputError rather than replace another's file."""
        import_module("impactfem.report.presenter").write_output(self, self._report(), Path(folder), plots)


def warnings_of(output: Output) -> tuple[str, ...]:
    return tuple(vars(output)["warnings"])


@cache
def package_version() -> str:
    return version("impactfem")
