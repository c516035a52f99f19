"""A TOML document with its `extends` chain merged and overrides applied, remembering where each key was stated."""

import copy
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from impactfem.core import limits
from impactfem.core.errors import InputError, ModelKeyError, suggest
from impactfem.core.io.text import read_text
from impactfem.core.io.toml_errors import explain_syntax_error

FORMAT = 1
PATH_KEYS = ("table", "file", "magnetisation")
OVERRIDE = "(--set)"  # ends the origin of a key that no file stated

# TOML reads the \t of "data\table.csv" as a tab, which no file's name holds on Windows.
_BACKSLASHES = str.maketrans({"\\": "/", "\b": "/b", "\f": "/f", "\n": "/n", "\r": "/r", "\t": "/t"})


@dataclass
class Document:
    """Plain TOML data. `origins` maps a dotted key to the file or override that last stated it."""

    path: Path
    data: dict[str, Any] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)

    def error(self, error: ModelKeyError) -> InputError:
        """Return the error as one message that starts with where the key was stated."""
        origin = self.origins.get(error.key, str(self.path))
        return InputError(": ".join(filter(None, (origin, error.key, error.problem))))


def read_toml(path: Path) -> dict[str, Any]:
    """Read one file's data, and refuse a file of a later format."""
    text = read_text(path, limits.MODEL_BYTES)
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: is not valid TOML: {explain_syntax_error(text, str(error))}") from None
    except (RecursionError, ValueError):  # Python limits the depth of brackets, and the digits of a number
        raise InputError(f"{path}: is not valid TOML: a value is far too long. Check that it is a model.") from None
    if data.get("format", FORMAT) != FORMAT:
        remedy = f"Write format = {FORMAT}, or upgrade impactfem if a later release wrote the file."
        raise InputError(f"{path}: format: this impactfem reads format {FORMAT}, not {data['format']!r}. {remedy}")
    return data


def read_document(path: Path, overrides: Mapping[str, object]) -> Document:
    """Read a file, merged over those that it extends, with the overrides on top."""
    document = Document(path)
    _merge_file(document, path, ())
    return overridden(document, overrides)


def overridden(original: Document, overrides: Mapping[str, object]) -> Document:
    """Return a copy of the document with values replaced by dotted key."""
    document = Document(original.path, copy.deepcopy(original.data), dict(original.origins))
    for key, value in overrides.items():
        try:
            _override(document, key, value)
        except ModelKeyError as error:
            raise InputError(f"{document.path} {OVERRIDE}: {error}") from None
    return document


def parse_override(text: str) -> tuple[str, object]:
    """Split the PATH=VALUE of a --set option."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f'--set {text}: needs the form PATH=VALUE, such as --set "bodies.armature.mass=80 g".')
    return key.strip(), parse_value(value)


def parse_value(text: str) -> object:
    """Read a value as TOML where it can be, and as text otherwise."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()


def _names_a_file(prefix: str, key: str, value: object) -> bool:
    is_path = key in PATH_KEYS or (key == "value" and prefix.endswith("magnetisation."))
    return is_path and isinstance(value, str) and not prefix.endswith(("forces.", "velocities.", "voltages."))


def file_places(node: Any, prefix: str = "") -> Iterator[tuple[dict[str, Any], str]]:
    """Yield each table that names a file, with the key."""
    for key, value in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        if _names_a_file(prefix, str(key), value):
            yield node, str(key)
        elif isinstance(value, dict | list):
            yield from file_places(value, f"{key}.")


def _merge_file(document: Document, path: Path, children: tuple[Path, ...]) -> None:
    chain = " -> ".join(file.name for file in (*children, path))
    if os.path.realpath(path) in map(os.path.realpath, children):
        raise InputError(f"{children[-1]}: extends: is circular ({chain}). Remove one `extends`.")
    if len(children) > limits.EXTENDS_DEPTH:
        raise InputError(f"{children[0]}: extends: is over the limit of {limits.EXTENDS_DEPTH} files. Merge some.")
    data = read_toml(path)
    parent, removals = data.pop("extends", None), data.pop("remove", [])
    if parent is not None:
        if not isinstance(parent, str) or not os.path.isfile(_beside(path, parent)):  # noqa: PTH113 (never raises)
            raise InputError(f"{path}: extends: there is no file {parent!r}. Give its path from this file's folder.")
        _merge_file(document, _beside(path, parent), (*children, path))
    try:
        for key in removals if isinstance(removals, list) else [removals]:
            _remove(document.data, str(key))
    except ModelKeyError as error:
        raise InputError(f"{path}: remove: {error}") from None
    _merge(document, document.data, data, "", path, str(path))


def _beside(file: Path, relative: str) -> Path:
    return file.parent / relative.translate(_BACKSLASHES)


def _merge(document: Document, into: dict[str, Any], new: dict[str, Any], prefix: str, file: Path, origin: str) -> None:
    for key, value in new.items():
        document.origins[prefix + key] = origin
        if isinstance(value, dict):
            if not isinstance(into.get(key), dict):
                into[key] = {}
            _merge(document, into[key], value, f"{prefix}{key}.", file, origin)
        elif prefix + key == "strokes" and isinstance(value, list) and all(isinstance(v, dict) for v in value):
            into[key] = into[key] if isinstance(into.get(key), list) else []
            inherited = [stroke.get("name") if isinstance(stroke, dict) else None for stroke in into[key]]
            for stroke in value:
                if "name" in stroke and stroke["name"] in inherited:
                    index = inherited.index(stroke["name"])
                else:
                    index = len(into[key])
                    into[key].append({})
                _merge(document, into[key][index], stroke, f"strokes.{index}.", file, origin)
        elif _names_a_file(prefix, key, value):
            into[key] = str(_beside(file, value))
        else:
            into[key] = copy.deepcopy(value)


def index_in(items: list[Any], step: str, key: str) -> int:
    """Return the index of the list item that one step of a dotted key gives, by its name or its position."""
    names = [str(item.get("name")) if isinstance(item, dict) else str(i) for i, item in enumerate(items)]
    if step in names:
        return names.index(step)
    if step.isdecimal() and int(step) < len(items):
        return int(step)
    raise ModelKeyError(key, f"the list has no item '{step}' (indices count from 0). {suggest(step, names)}")


def _walk(data: dict[str, Any], key: str) -> tuple[Any, Any, str]:
    """Return the container that holds a dotted key, the key within it, and the container's prefix."""
    steps, prefix = key.replace('"', "").split("."), ""
    node: Any = data
    while True:
        if not isinstance(node, dict | list):
            raise ModelKeyError(key, f"'{prefix[:-1]}' is a value, with nothing inside it. Shorten the path.")
        step: Any = steps.pop(0)
        if isinstance(node, list):
            step = index_in(node, step, key)
        elif ".".join([step, *steps]) in node:  # a face as a key, such as "rod.head"
            step, steps = ".".join([step, *steps]), []
        if not steps:
            return node, step, prefix
        node = node[step] if isinstance(node, list) else node.setdefault(step, {})
        prefix += f"{step}."


def _remove(data: dict[str, Any], key: str) -> None:
    node, step, _ = _walk(data, key)
    if isinstance(node, dict) and step not in node:
        raise ModelKeyError(key, f"is not in the extended file. {suggest(step, node)}")
    del node[step]


def _override(document: Document, key: str, value: object) -> None:
    value = value.tolist() if hasattr(value, "tolist") else value  # numpy's numbers and arrays
    node, step, prefix = _walk(document.data, key)
    if isinstance(node, list):
        node[step] = copy.deepcopy(value)
        document.origins[re.sub(r"(\.\d+)*\.$", "", prefix)] = f"{document.path} {OVERRIDE}"
    else:
        node.pop(step, None)
        _merge(document, node, {step: value}, prefix, document.path, f"{document.path} {OVERRIDE}")


def leaves(data: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield every value with its dotted key. A stroke goes by its index."""
    for key, value in data.items():
        if prefix + key == "strokes" and isinstance(value, list):
            value = {str(index): stroke for index, stroke in enumerate(value)}
        yield from leaves(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]
