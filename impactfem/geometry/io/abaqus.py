"""Reading the mesh and the sets of Abaqus and CalculiX decks. Plane elements count as geometry.

meshio 5.3 cannot do this: it exits on CAX elements, rejects eight-node ones, and loses the sets of *NODE, NSET=.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from impactfem.core import limits
from impactfem.core.diagnostics import Diagnostic
from impactfem.core.io.text import read_text
from impactfem.geometry.io.raw_mesh import SOLID, MeshFileError, RawMesh, unsupported

_PLANE = re.compile(r"(?:D?CAX|CGAX|CPS|CPEG?|DC2D|M3D|S|STRI)(?P<nodes>[34689])[A-Z5]*")
_LINE = re.compile(r"[TR][23]D(?P<nodes>[23])H?|RAX(?P<rigid>2)")
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM")


@dataclass
class _Card:
    keyword: str
    options: dict[str, str]
    rows: list[list[str]]

    @property
    def words(self) -> list[str]:
        return [word for row in self.rows for word in row if word]


def _lines(path: Path, depth: int = 0) -> Iterator[str]:
    if depth > limits.EXTENDS_DEPTH:
        raise MeshFileError("includes itself. Remove that *INCLUDE.")
    for line in map(str.strip, read_text(path, limits.MESH_BYTES).split("\n")):
        if line and not line.startswith("**") and not line.upper().startswith("*INCLUDE"):
            yield line
        if included := _included(path, line):
            yield from _lines(included, depth + 1)


def _included(path: Path, line: str) -> Path | None:
    match = re.search(r'^\*\w.*,\s*INPUT\s*=\s*"?([^",]+)', line, re.IGNORECASE)
    return path.parent / match[1].strip().replace("\\", "/") if match else None


def included_files(path: Path) -> list[Path]:
    """Return the deck itself, and every file that it includes."""
    files = [path.resolve()]
    for file in files:
        named = (_included(file, line.strip()) for line in read_text(file, limits.MESH_BYTES).split("\n"))
        existing = dict.fromkeys(other.resolve() for other in named if other and other.is_file())
        files += [other for other in existing if other not in files]
    return files


def _cards(path: Path) -> list[_Card]:
    cards = [_Card("", {}, [])]
    for line in _lines(path):
        cells = [cell.strip().strip('"') for cell in line.split(",")]
        if line.startswith("*"):
            pairs = (cell.partition("=") for cell in cells[1:])
            options = {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}
            cards.append(_Card(cells[0][1:].upper().replace(" ", ""), options, []))
        else:
            cards[-1].rows.append(cells)
    return cards


def _real(word: str) -> float:
    return float(word.lower().replace("d", "e") or 0)


class _Reader:
    def __init__(self) -> None:
        self.mesh = RawMesh()
        self.lines: dict[int, tuple[int, int]] = {}
        self.element_sets: dict[str, set[int]] = defaultdict(set)
        self._spellings: dict[str, str] = {}

    def _name(self, written: str) -> str:
        """Names are not case-sensitive. Each keeps its first spelling."""
        return self._spellings.setdefault(written.upper(), written)

    def _members(self, words: list[str], sets: dict[str, set[int]]) -> set[int]:
        members = set()
        for word in words:
            label = word if word.upper() in self._spellings else word.rpartition(".")[2]  # drops an instance's name
            if not label.isdecimal() and self._name(label) not in sets:
                remedy = "Define it, or remove that line."
                raise MeshFileError(f"refers to the set '{word}', which it does not define before. {remedy}")
            members |= {int(label)} if label.isdecimal() else sets[self._name(label)]
        return members

    def node(self, card: _Card) -> None:
        if card.options.get("SYSTEM", "R").upper() != "R":
            raise MeshFileError("gives nodes in other than Cartesian coordinates. Export them as x and y.")
        nodes = {int(row[0]): [*map(_real, row[1:4]), 0.0, 0.0, 0.0][:3] for row in card.rows}
        self.mesh.nodes |= nodes
        if "NSET" in card.options:
            self.mesh.node_sets[self._name(card.options["NSET"])] |= nodes.keys()

    def element(self, card: _Card) -> None:
        kind = card.options["TYPE"].upper()
        if not (shape := _PLANE.fullmatch(kind) or _LINE.fullmatch(kind)):
            raise MeshFileError(SOLID) if "C3D" in kind else unsupported(kind)
        width, numbers = 1 + int(shape["nodes"] or 2), list(map(int, card.words))
        if len(numbers) % width:
            raise MeshFileError(f"has a {kind} element with the wrong number of nodes. Export it again.")
        for number, *nodes in (numbers[i : i + width] for i in range(0, len(numbers), width)):
            if shape.re is _PLANE:
                self.mesh.cells[number] = nodes
            else:
                self.lines[number] = nodes[0], nodes[-1]
        if "ELSET" in card.options:
            self.element_sets[self._name(card.options["ELSET"])] |= set(numbers[::width])

    def any_set(self, card: _Card) -> None:
        sets = self.mesh.node_sets if card.keyword == "NSET" else self.element_sets
        if "GENERATE" in card.options:
            spans = [[*map(int, filter(None, row)), 1][:3] for row in card.rows]
            known = self.mesh.nodes if card.keyword == "NSET" else self.mesh.cells.keys() | self.lines
            members = {n for low, high, step in spans for n in known if n in range(low, high + 1, step)}
        elif card.keyword == "NSET" and "ELSET" in card.options:
            elements = self._members([card.options["ELSET"]], self.element_sets)
            members = {node for number in elements for node in self.mesh.cells.get(number) or self.lines[number]}
        else:
            members = self._members(card.words, sets)
        sets[self._name(card.options[card.keyword])] |= members

    def surface(self, card: _Card) -> None:
        name, kind = self._name(card.options["NAME"]), card.options.get("TYPE", "ELEMENT").upper()
        if kind == "NODE":
            self.mesh.node_sets[name] |= self._members([row[0] for row in card.rows], self.mesh.node_sets)
        for row in card.rows if kind == "ELEMENT" else ():
            label = re.fullmatch(r"S([1-4])", "".join(row[1:2]).upper())
            cells = self._members(row[:1], self.element_sets) & self.mesh.cells.keys()
            # With no side named, every side that turns out to lie on the boundary.
            sides = [int(label[1]) - 1] if label else range(4)
            self.mesh.curves[name] += [self.mesh.side(cell, side) for cell in cells for side in sides]

    def place(self, instance: _Card) -> None:
        if len(instance.rows) > 1:
            raise MeshFileError("rotates its instance. Export the part as it lies, with x as the radius.")
        shift = [*map(_real, instance.words), 0.0, 0.0, 0.0][:3]
        self.mesh.nodes = {n: [a + b for a, b in zip(p, shift, strict=True)] for n, p in self.mesh.nodes.items()}


def read_abaqus(path: Path) -> RawMesh:
    """Read the nodes, elements, sets and surfaces of a deck that holds one body."""
    reader, cards, in_assembly = _Reader(), _cards(path), False
    for keyword in ("PART", "INSTANCE"):
        if (count := sum(card.keyword == keyword for card in cards)) > 1:
            raise MeshFileError(f"holds {count} separate bodies (*{keyword}). Export each part to a file of its own.")
    steps = {"NODE": reader.node, "ELEMENT": reader.element, "SURFACE": reader.surface}
    steps |= {"NSET": reader.any_set, "ELSET": reader.any_set}
    for card in cards:
        if card.keyword in _GENERATORS and (card.rows or card.keyword != "SYSTEM"):
            raise MeshFileError(f"uses *{card.keyword}. Export it with every node and element written out.")
        in_assembly = in_assembly or card.keyword == "ENDINSTANCE"
        # The assembly's reference points are numbered from 1 again, and are no part of the mesh.
        is_reference_point = in_assembly and "INSTANCE" not in card.options and card.keyword in ("NODE", "NSET")
        if card.keyword in steps and not is_reference_point:
            steps[card.keyword](card)
    for card in cards:
        if card.keyword == "INSTANCE":
            reader.place(card)
    for name, members in reader.element_sets.items():
        if members <= reader.lines.keys():
            reader.mesh.curves[name] += [reader.lines[number] for number in members]
    if len({card.options.get("MATERIAL", "").upper() for card in cards if card.keyword == "SOLIDSECTION"}) > 1:
        message = f"{path.name} has several materials, but the whole part is given the model's one."
        reader.mesh.warnings.append(Diagnostic("mesh-has-several-materials", message))
    return reader.mesh
