"""Reading Gmsh files of versions 2.2, 4.0 and 4.1, as text or binary.

meshio 5.3 cannot do this: it swaps the names of a curve and a surface that share a tag number. scikit-fem's import
from it also drops all but one cell type, and a second-order mesh's boundary names.
"""

import re
import struct
from collections.abc import Iterable
from typing import Any

from impactfem.geometry.io.raw_mesh import SOLID, MeshFileError, RawMesh, unsupported

# The dimension and the node count of each of Gmsh's element types.
_SHAPES = {15: (0, 1), 1: (1, 2), 8: (1, 3), 2: (2, 3), 9: (2, 6), 3: (2, 4), 16: (2, 8), 10: (2, 9)}
_SOLIDS = {4, 5, 6, 7, 11, 12, 13, 14, 17, 18, 19, 29, 30, 31, 92, 93}


class _Section:
    """Reads numbers in turn. In a layout, i is an int, d a double and s a size."""

    def __init__(self, body: bytes, size: str | None) -> None:
        self._body, self._size, self._at = body, size, 0
        self._words = iter(() if size else body.split())

    def line(self) -> bytes:
        """Return the next line, for the parts that are text even in a binary file."""
        end = self._body.index(b"\n", self._at)
        text, self._at = self._body[self._at : end].strip(), end + 1
        self._words = iter(() if self._size else self._body[self._at :].split())
        return text

    def take(self, layout: str) -> tuple[Any, ...]:
        if self._size is None:
            return tuple([(float if kind == "d" else int)(next(self._words)) for kind in layout])
        packed = struct.Struct("<" + layout.replace("s", self._size))
        self._at += packed.size
        return packed.unpack_from(self._body, self._at - packed.size)

    def counted(self, kind: str) -> tuple[Any, ...]:
        return self.take(kind * min(self.take("s")[0], len(self._body)))


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.mesh, self._data = RawMesh(), data
        version, binary, size = self._bodies("MeshFormat")[0].split()[:3]
        self.version, self._size = float(version), {4: "I", 8: "Q"}[int(size)] if int(binary) else None
        if not 2 <= self.version <= 4.1:
            raise MeshFileError(f"is of Gmsh format {self.version:g}. Save it in format 4.1 or 2.2.")
        rows = re.findall(rb'(\d+)\s+(\d+)\s+"(.*)"', b"".join(self._bodies("PhysicalNames")))
        # A curve and a surface may share a number, so names go by dimension too.
        self._names = {(int(dim), int(tag)): name.decode(errors="replace") for dim, tag, name in rows}
        self._groups: dict[tuple[int, int], tuple[int, ...]] = {}

    def _bodies(self, name: str) -> list[bytes]:
        return re.findall(rb"\$%b[ \t]*\r?\n(.*?)\$End%b" % (name.encode(), name.encode()), self._data, re.DOTALL)

    def sections(self, name: str) -> list[_Section]:
        return [_Section(body, self._size) for body in self._bodies(name)]

    def _add(self, kind: int, number: int, nodes: Iterable[int], groups: Iterable[int]) -> None:
        nodes = tuple(nodes)
        if _SHAPES[kind][0] == 2:
            self.mesh.cells[number] = nodes
        for group in groups if _SHAPES[kind][0] == 1 else ():
            if group:
                self.mesh.curves[self._names.get((1, abs(group)), str(abs(group)))].append((nodes[0], nodes[1]))

    def old_nodes(self, section: _Section) -> None:
        for _ in range(int(section.line())):
            number, *point = section.take("iddd")
            self.mesh.nodes[number] = point

    def old_parametric_nodes(self, section: _Section) -> None:
        """Read the nodes of Mesh.SaveParametric, each followed by its curve or surface and its place on that."""
        for _ in range(int(section.line())):
            number, *point, dimension, _ = section.take("idddii")
            section.take("d" * dimension if dimension in (1, 2) else "")
            self.mesh.nodes[number] = point

    def old_elements(self, section: _Section) -> None:
        left = int(section.line())
        while left > 0:
            if self._size:
                kind, count, tags = section.take("iii")
            else:
                (number, kind, tags), count = section.take("iii"), 1
            for _ in range(count):
                number = section.take("i")[0] if self._size else number
                row = section.take("i" * (min(tags, 100) + _node_count(kind)))
                self._add(kind, number, row[tags:], row[: min(tags, 1)])
            left -= max(count, 1)

    def entities(self, section: _Section) -> None:
        for dimension, count in enumerate(section.take("ssss")):
            for _ in range(count):
                tag = section.take("i" + "d" * (3 if dimension == 0 and self.version > 4 else 6))[0]
                self._groups[dimension, tag] = section.counted("i")
                if dimension:
                    section.counted("i")

    def _blocks(self, section: _Section) -> Iterable[tuple[int, ...]]:
        """Yield each block's dimension, entity, element type and length."""
        for _ in range(section.take("ssss" if self.version > 4 else "ss")[0]):
            first, second, kind, count = section.take("iiis")
            yield (first, second, kind, count) if self.version > 4 else (second, first, kind, count)

    def nodes(self, section: _Section) -> None:
        for dimension, _, parametric, count in self._blocks(section):
            point = "d" * (3 + dimension if parametric else 3)
            numbers = [section.take("s")[0] for _ in range(count)] if self.version > 4 else []
            for index in range(count):
                number = numbers[index] if numbers else section.take("i")[0]
                self.mesh.nodes[number] = section.take(point)[:3]

    def elements(self, section: _Section) -> None:
        for dimension, entity, kind, count in self._blocks(section):
            layout = ("s" if self.version > 4 else "i") * (1 + _node_count(kind))
            for _ in range(count):
                number, *nodes = section.take(layout)
                self._add(kind, number, nodes, self._groups.get((dimension, entity), ()))

    def element_data(self, section: _Section) -> None:
        strings, _, integers = ([section.line() for _ in range(int(section.line()))] for _ in range(3))
        if (label := strings[0].decode(errors="replace").strip('"')).startswith("skfem:b:"):
            for _ in range(int(integers[2])):
                cell, bits = section.take("id")
                self.mesh.mark_sides(label, cell, int(bits))


def _node_count(kind: int) -> int:
    if kind not in _SHAPES:
        raise MeshFileError(SOLID) if kind in _SOLIDS else unsupported(f"{kind} (Gmsh)")
    return _SHAPES[kind][1]


def read_gmsh(data: bytes) -> RawMesh:
    """Read the nodes, plane elements and physical curves of a Gmsh file."""
    reader = _Reader(data)
    if b"$PartitionedEntities" in data:
        raise MeshFileError("is partitioned. Save it whole.")
    is_parametric = b"$ParametricNodes" in data
    nodes = {"ParametricNodes": reader.old_parametric_nodes} if is_parametric else {"Nodes": reader.old_nodes}
    old = nodes | {"Elements": reader.old_elements}
    new = {"Entities": reader.entities, "Nodes": reader.nodes, "Elements": reader.elements}
    for name, read in ((old if reader.version < 4 else new) | {"ElementData": reader.element_data}).items():
        if name in old and not reader.sections(name):
            raise MeshFileError(f"has no whole ${name} section, so it may be cut short. Export it again.")
        for section in reader.sections(name):
            read(section)
    return reader.mesh
