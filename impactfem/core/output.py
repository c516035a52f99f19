"""Dataclasses as the plain dicts and lists of JSON."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import fields, is_dataclass
from importlib import import_module
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar

FORMAT = 1
NOT_IN_JSON = {"json": False}


def as_plain(value: Any) -> Any:
    """Fields marked NOT_IN_JSON hold arrays, and are left out."""
    if value is None or isinstance(value, float | int | str):
        return value
    if is_dataclass(value):
        return {f.name: as_plain(getattr(value, f.name)) for f in fields(value) if f.metadata.get("json", True)}
    if isinstance(value, dict):
        return {key: as_plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [as_plain(item) for item in value]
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
        return {"format": FORMAT, **as_plain(self)}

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
