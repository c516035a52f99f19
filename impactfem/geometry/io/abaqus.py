"""Reading the mesh and the sets of Abaqus and CalculiX decks. Plane elements count as geometry.

meshio 5.3 cannot do this: it exits on CAX elements, rejects eight-node ones, and loses the sets of *NODE, NSET=.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from impactfem.core.diagnostics import Diagnostic
from impactfem.geometry.io.abaqus_cards import Card, read_cards
from impactfem.geometry.io.raw_mesh import SOLID, MeshFileError, RawMesh, unsupported

_PLANE = re.compile(r"(?:D?CAX|CGAX|CPS|CPEG?|DC2D|M3D|S|STRI)(?P<nodes>[34689])[A-Z5]*")
_LINE = re.compile(r"[TR][23]D(?P<nodes>[23])H?|RAX(?P<rigid>2)")
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM")
_COMBINATIONS: dict[str, Callable[..., set[Any]]] = {
    "UNION": set.union,
    "INTERSECTION": set.intersection,
    "DIFFERENCE": set.difference,
}
# Each has names of its own. Where they share one, a later kind here is the face.
_KINDS = ("NSET", "ELSET", "NODE SURFACE", "SURFACE")


@dataclass
class _Scope:
    """The sets of the part, or of the assembly, by kind and name in capitals. A surface's members are sides."""

    sets: dict[tuple[str, str], set[Any]] = field(default_factory=dict)
    spellings: dict[str, str] = field(default_factory=dict)

    def add(self, kind: str, name: str, members: Iterable[Any]) -> None:
        """Add to a set. Names are not case-sensitive, and each keeps its first spelling."""
        self.spellings.setdefault(name.upper(), name)
        self.sets.setdefault((kind, name.upper()), set()).update(members)


def _real(word: str) -> float:
    return float(word.lower().replace("d", "e") or 0)


class _Reader:
    """Reads cards in turn. A deck with no assembly has only the part's scope."""

    def __init__(self, instance: str) -> None:
        self.mesh, self._instance = RawMesh(), instance
        self._lines: dict[int, tuple[int, int]] = {}
        self.part, self.assembly = _Scope(), _Scope()
        self.scope = self.part

    def _is_of_part(self, card: Card) -> bool:
        """Whether a card's bare numbers and names are the part's. The assembly's own count from 1 again."""
        return self.scope is self.part or "INSTANCE" in card.options

    def _members(self, card: Card, kind: str, word: str) -> set[Any]:
        """Return the part's nodes, elements or sides that a number or a name stands for."""
        prefix, label = f"{self._instance.upper()}.", word.upper()
        is_qualified = label.startswith(prefix)
        label = label.removeprefix(prefix)
        if label.isdecimal() and kind in ("NSET", "ELSET"):
            return {int(label)} if is_qualified or self._is_of_part(card) else set()
        scopes = (self.part, self.scope) if self._is_of_part(card) else (self.scope, self.part)
        for scope in (self.part,) if is_qualified else scopes:
            if (kind, label) in scope.sets:
                return scope.sets[kind, label]
        remedy = "Define it, or remove that line."
        raise MeshFileError(f"refers to the set '{word}', which it does not define before. {remedy}")

    def node(self, card: Card) -> None:
        if card.options.get("SYSTEM", "R").upper() != "R":
            raise MeshFileError("gives nodes in other than Cartesian coordinates. Export them as x and y.")
        rows = card.rows if self.scope is self.part else []  # the assembly's are reference points
        nodes = {int(row[0]): [*map(_real, row[1:4]), 0.0, 0.0, 0.0][:3] for row in rows}
        self.mesh.nodes |= nodes
        if "NSET" in card.options:
            self.scope.add("NSET", card.options["NSET"], nodes)

    def element(self, card: Card) -> None:
        kind = card.options["TYPE"].upper()
        # The assembly's are point masses, springs and connectors, which the model states for itself.
        is_attachment = self.scope is self.assembly and not _PLANE.fullmatch(kind)
        if self.scope is self.assembly and not is_attachment:
            raise MeshFileError(f"has {kind} elements outside its part. Export each part to a file of its own.")
        numbers = [] if is_attachment else self._add_elements(kind, list(map(int, card.words)))
        if "ELSET" in card.options:
            self.scope.add("ELSET", card.options["ELSET"], numbers)

    def _add_elements(self, kind: str, numbers: list[int]) -> list[int]:
        if not (shape := _PLANE.fullmatch(kind) or _LINE.fullmatch(kind)):
            raise MeshFileError(SOLID) if "C3D" in kind else unsupported(kind)
        width = 1 + int(shape["nodes"] or 2)
        if len(numbers) % width:
            raise MeshFileError(f"has a {kind} element with the wrong number of nodes. Export it again.")
        for number, *nodes in (numbers[i : i + width] for i in range(0, len(numbers), width)):
            if shape.re is _PLANE:
                self.mesh.cells[number] = nodes
            else:
                self._lines[number] = nodes[0], nodes[-1]
        return numbers[::width]

    def any_set(self, card: Card) -> None:
        kind = card.keyword
        if "GENERATE" in card.options:
            spans = [[*map(int, filter(None, row)), 1][:3] for row in card.rows if self._is_of_part(card)]
            known = self.mesh.nodes if kind == "NSET" else self.mesh.cells.keys() | self._lines
            members = [n for low, high, step in spans for n in known if n in range(low, high + 1, step)]
        elif kind == "NSET" and "ELSET" in card.options:
            elements = self._members(card, "ELSET", card.options["ELSET"])
            members = [node for number in elements for node in self.mesh.cells.get(number) or self._lines[number]]
        else:
            members = [member for word in card.words for member in self._members(card, kind, word)]
        self.scope.add(kind, card.options[kind], members)

    def surface(self, card: Card) -> None:
        name, kind = card.options["NAME"], card.options.get("TYPE", "ELEMENT").upper()
        if "CROP" in card.options:  # not read, and so no face, rather than a larger one
            self.scope.add("SURFACE", name, ())
        elif "COMBINE" in card.options:
            self._combined_surface(card)
        elif kind == "NODE":
            self.scope.add("NODE SURFACE", name, (n for row in card.rows for n in self._members(card, "NSET", row[0])))
        elif kind == "ELEMENT":
            self.scope.add("SURFACE", name, (frozenset(side) for row in card.rows for side in self._sides(card, row)))

    def _combined_surface(self, card: Card) -> None:
        first = card.words[0].upper().removeprefix(f"{self._instance.upper()}.")
        kind = "NODE SURFACE" if ("NODE SURFACE", first) in self.part.sets | self.assembly.sets else "SURFACE"
        combine = _COMBINATIONS[card.options["COMBINE"].upper()]
        self.scope.add(kind, card.options["NAME"], combine(*(self._members(card, kind, word) for word in card.words)))

    def _sides(self, card: Card, row: list[str]) -> list[tuple[int, int]]:
        elements, label = self._members(card, "ELSET", row[0]), "".join(row[1:2]).upper()
        # With no side named, every side that turns out to lie on the boundary. SPOS is a shell's face, and no side.
        sides = [int(label[1]) - 1] if re.fullmatch(r"[SE][1-4]", label) else () if label else range(4)
        cells = [self.mesh.side(cell, side) for cell in elements & self.mesh.cells.keys() for side in sides]
        return cells + [self._lines[line] for line in elements & self._lines.keys()]

    def place(self, instance: Card) -> None:
        if len(instance.rows) > 1:
            raise MeshFileError("rotates its instance. Export the part as it lies, and state its `axis`.")
        shift = [*map(_real, instance.words), 0.0, 0.0, 0.0][:3]
        self.mesh.nodes = {n: [a + b for a, b in zip(p, shift, strict=True)] for n, p in self.mesh.nodes.items()}

    def name_faces(self) -> None:
        """Hand the sets to the mesh. A name that the assembly has too gets the instance's before it, as in Abaqus."""
        taken = {key for _, key in self._possible_faces(self.assembly)}
        for scope in (self.part, self.assembly):
            for kind, key in self._possible_faces(scope):
                members, name = scope.sets[kind, key], scope.spellings[key]
                name = f"{self._instance}.{name}" if scope is self.part and key in taken else name
                if kind == "SURFACE":
                    self.mesh.curves[name] = [(min(side), max(side)) for side in members]
                elif kind == "ELSET":
                    self.mesh.curves[name] = [self._lines[number] for number in members]
                else:
                    self.mesh.curves.pop(name, None)
                    self.mesh.node_sets[name] = members

    def _possible_faces(self, scope: _Scope) -> list[tuple[str, str]]:
        return [
            (kind, key)
            for wanted in _KINDS
            for (kind, key), members in scope.sets.items()
            if kind == wanted and members and (kind != "ELSET" or members <= self._lines.keys())
        ]


def read_abaqus(path: Path) -> RawMesh:
    """Read the nodes, elements, sets and surfaces of a deck that holds one body."""
    cards = read_cards(path)
    for keyword in ("PART", "INSTANCE"):
        if (count := sum(card.keyword == keyword for card in cards)) > 1:
            raise MeshFileError(f"holds {count} separate bodies (*{keyword}). Export each part to a file of its own.")
    instance = next((card for card in cards if card.keyword == "INSTANCE"), None)
    reader = _Reader(instance.options.get("NAME", "") if instance else "")
    steps = {"NODE": reader.node, "ELEMENT": reader.element, "SURFACE": reader.surface}
    steps |= {"NSET": reader.any_set, "ELSET": reader.any_set}
    scopes = {"ASSEMBLY": reader.assembly, "INSTANCE": reader.part, "ENDINSTANCE": reader.assembly} if instance else {}
    for card in cards:
        if card.keyword in _GENERATORS and (card.rows or card.keyword != "SYSTEM"):
            raise MeshFileError(f"uses *{card.keyword}. Export it with every node and element written out.")
        reader.scope = scopes.get(card.keyword, reader.scope)
        if card.keyword in steps:
            steps[card.keyword](card)
    if instance:
        reader.place(instance)
    reader.name_faces()
    if len({card.options.get("MATERIAL", "").upper() for card in cards if card.keyword == "SOLIDSECTION"}) > 1:
        message = f"{path.name} has several materials, but the whole part is given the model's one."
        reader.mesh.warnings.append(Diagnostic("mesh-has-several-materials", message))
    return reader.mesh
