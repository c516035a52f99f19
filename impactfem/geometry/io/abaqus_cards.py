"""An Abaqus or CalculiX deck as a list of cards, with its included files read in."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from impactfem.core import limits
from impactfem.core.io.text import read_text
from impactfem.geometry.io.raw_mesh import MeshFileError

# Some programs end every keyword line with a comma, so the next line continues it only if it starts with an option.
_OPTION = re.compile(r"[a-z][\w ]*=|(?:generate|internal|unsorted)\s*(?:,|$)", re.IGNORECASE)
_INPUT = re.compile(r',\s*INPUT\s*=\s*(?:"[^"]*"|[^,]*)', re.IGNORECASE)
_CELL = re.compile(r'(?:^|,)((?:"[^"]*"|[^,])*)')


@dataclass
class Card:
    """A keyword line and its data lines. The keyword and the options' names are in capitals, with no blanks."""

    keyword: str
    options: dict[str, str]
    rows: list[list[str]]

    @property
    def words(self) -> list[str]:
        return [word for row in self.rows for word in row if word]


def read_cards(path: Path) -> list[Card]:
    """Read a deck's cards in order."""
    cards = [Card("", {}, [])]
    for line in _with_included(path):
        if line.startswith("*"):
            cards.append(_keyword_card(line))
        else:
            cards[-1].rows.append(_cells(line))
    return cards


def included_files(path: Path) -> list[Path]:
    """Return the deck itself, and every file that it includes. A link's includes count from the link's folder."""
    files = [path.parent.resolve() / path.name]
    for file in files:
        named = (_included(file, line) for line in _lines(file))
        existing = dict.fromkeys(other.parent.resolve() / other.name for other in named if other and other.is_file())
        files += [other for other in existing if other not in files]
    return files


def as_one_file(path: Path) -> str:
    """Return the text of a deck that reads the same as this one, and includes nothing."""
    return "\n".join(_INPUT.sub("", line) if line.startswith("*") else line for line in _with_included(path))


def _lines(path: Path) -> list[str]:
    """Return one file's lines without comments, and with each continued keyword line joined up."""
    lines = [""]
    for line in map(str.strip, read_text(path, limits.MESH_BYTES).split("\n")):
        if lines[-1].startswith("*") and lines[-1].endswith(",") and _OPTION.match(line):
            lines[-1] += line
        elif line and not line.startswith("**"):
            lines.append(line)
    return lines[1:]


def _with_included(path: Path, depth: int = 0) -> Iterator[str]:
    if depth > limits.EXTENDS_DEPTH:
        raise MeshFileError("includes itself. Remove that *INCLUDE.")
    for line in _lines(path):
        included = _included(path, line)
        if not included or _keyword_card(line).keyword != "INCLUDE":
            yield line
        if included:
            yield from _with_included(included, depth + 1)


def _included(path: Path, line: str) -> Path | None:
    name = _keyword_card(line).options.get("INPUT") if line.startswith("*") else None
    return path.parent / name.replace("\\", "/") if name else None


def _cells(line: str) -> list[str]:
    if '"' in line:
        return [cell.strip().replace('"', "") for cell in _CELL.findall(line)]
    return [cell.strip() for cell in line.split(",")]


def _keyword_card(line: str) -> Card:
    keyword, *options = _cells(line[1:])
    pairs = (option.partition("=") for option in options)
    return Card(_bare(keyword), {_bare(name): value.strip() for name, _, value in pairs}, [])


def _bare(word: str) -> str:
    return "".join(word.upper().split())
