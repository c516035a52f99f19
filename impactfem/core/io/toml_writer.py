"""Writing a model file that extends another by some overrides."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from impactfem.core.io.toml_reader import FORMAT, PATH_KEYS, Document, overridden, read_document


def _relative_path(folder: Path, path: str | Path) -> str:
    try:
        return Path(os.path.relpath(Path(path).resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return Path(path).resolve().as_posix()


def _changes(old: Any, new: dict[str, Any], prefix: str, removed: list[str], folder: Path) -> dict[str, Any]:
    old, changes = old if isinstance(old, dict) else {}, dict[str, Any]()
    removed += [prefix + key for key in old if key not in new]
    for key, value in ((key, value) for key, value in new.items() if old.get(key) != value):
        if isinstance(value, dict):
            changes[key] = _changes(old.get(key), value, f"{prefix}{key}.", removed, folder)
        elif prefix + key == "strokes":
            before = {stroke["name"]: stroke for stroke in old.get(key, [])}
            after = {stroke["name"]: stroke for stroke in value}
            removed += [f"strokes.{name}" for name in before if name not in after]
            changes[key] = [
                {"name": name} | _changes(before.get(name), stroke, f"strokes.{name}.", removed, folder)
                for name, stroke in after.items()
                if before.get(name) != stroke
            ]
        else:
            changes[key] = _relative_path(folder, value) if key in PATH_KEYS and isinstance(value, str) else value
    return changes


def extension_text(document: Document, overrides: Mapping[str, object], folder: Path, remark: str) -> str:
    """Return the TOML of a file in `folder` that extends the document, by these overrides and its earlier ones."""
    removed: list[str] = []
    changes = _changes(read_document(document.path, {}).data, overridden(document, overrides).data, "", removed, folder)
    head = {"format": FORMAT, "extends": _relative_path(folder, document.path)}
    head |= {"remove": removed} if removed else {}
    comment = "".join(character if character.isprintable() else " " for character in remark)
    return f"# {comment}\n{tomli_w.dumps(head | changes)}"
