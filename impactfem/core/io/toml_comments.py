"""The comments that stand after values in a TOML file, where analysts say what was measured and what assumed."""

import tomllib
from pathlib import Path
from typing import Any

from impactfem.core import limits
from impactfem.core.errors import InputError
from impactfem.core.io.text import read_text
from impactfem.core.io.toml_reader import leaves


def _split_comment(line: str) -> tuple[dict[str, Any], str]:
    """Split a line into its data and its comment, which starts at the first # before which the line is valid TOML."""
    for end in [*(index for index, letter in enumerate(line) if letter == "#"), len(line)][:20]:
        try:
            return tomllib.loads(line[:end]), line[end + 1 :].strip()
        except (tomllib.TOMLDecodeError, RecursionError):
            continue
    return {}, ""


def _heading(data: Any) -> str:
    return "".join(f"{key}.{_heading(value)}" for key, value in data.items()) if isinstance(data, dict) else ""


def trailing_comments(path: Path) -> dict[str, str]:
    """Return the comments by dotted key, with a stroke by its name. A heading's comment serves keys that have none."""
    try:
        lines = read_text(path, limits.MODEL_BYTES).split("\n")
    except InputError:  # it has gone since it was loaded
        return {}
    comments, prefix, heading_comment = dict[str, str](), "", ""
    for line in lines:
        data, comment = _split_comment(line)
        if line.lstrip().startswith("[") and data:
            prefix, heading_comment = _heading(data), comment
        elif prefix == "strokes." and "name" in data:
            prefix += f"{data['name']}."
        elif comment or heading_comment:
            comments |= {prefix + key: comment or heading_comment for key, _ in leaves(data)}
    return comments
