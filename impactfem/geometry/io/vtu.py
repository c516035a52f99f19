"""VTU files, through meshio, with the names that it leaves in their data."""

import contextlib
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from impactfem.core.types import Array
from impactfem.geometry.io.raw_mesh import SOLID, MeshFileError, RawMesh, unsupported

_PLANE = ("triangle", "triangle6", "quad", "quad8", "quad9", "pixel", "polygon")


def _numbered(source: Any) -> tuple[RawMesh, dict[int, tuple[int, int]]]:
    """Return the mesh and its line cells. Cells are numbered through all blocks from 0, as ParaView shows them."""
    points = np.pad(source.points.astype(float), [(0, 0), (0, 3 - source.points.shape[1])])
    mesh, number = RawMesh(dict(enumerate(points.tolist()))), 0
    lines: dict[int, tuple[int, int]] = {}
    for block in source.cells:
        if block.dim == 3:
            raise MeshFileError(SOLID)
        rows = block.data[:, [0, 1, 3, 2]] if block.type == "pixel" else block.data
        if block.type in ("line", "line3"):
            lines |= {n: (row[0], row[1]) for n, row in enumerate(rows.tolist(), number)}
        elif block.type in _PLANE and (block.type != "polygon" or rows.shape[1] <= 4):
            mesh.cells |= dict(enumerate(rows.tolist(), number))
        elif block.type != "vertex":
            raise unsupported(block.type)
        number += len(rows)
    return mesh, lines


def _without_repeats(label: str) -> str:
    """Remove the repeats from a label: meshio 5.3 writes the sets a and b under the name a, then a-b, then b."""
    joins = (label[start:end] for start in range(len(label[:200])) for end in range(start + 3, len(label[:200])))
    return next((join for join in joins if "-" in join and join.join(join.split("-")) == label), label)


def _sets(label: str, values: Array) -> Iterator[tuple[str, list[int]]]:
    """Yield the sets in a data array: a flag of 0 or 1, meshio's "a-b" with an index, or plain numbers."""
    levels, names = np.unique(values), _without_repeats(label).split("-")
    if values.ndim > 1 or len(levels) > 200 or (levels != np.round(levels)).any() or label.endswith("geometrical"):
        return
    if levels.min() >= -1 and levels.max() == len(names) - 1 and (len(names) > 1 or levels.min() < 0):
        named = dict(enumerate(names))
    elif set(levels) <= {0, 1}:
        named = {1: label}
    else:
        stem = "" if re.search("physical|entityids", label, re.IGNORECASE) else f"{label}_"
        named = {int(level): f"{stem}{level:.0f}" for level in levels if level > 0 and values.dtype.kind in "iu"}
    yield from ((name, np.flatnonzero(values == level).tolist()) for level, name in named.items())


def read_vtu(path: Path, data: bytes) -> RawMesh:
    """Read a VTU file, taking its sets from integer point data and cell data."""
    import meshio

    with contextlib.redirect_stderr(io.StringIO()):
        source = meshio.vtu.read(str(path))
    if sum(len(block.data) for block in source.cells) != sum(map(int, re.findall(rb'NumberOfCells="\s*(\d+)', data))):
        raise MeshFileError("holds cells that cannot be read. Save it as one piece of triangles and quadrilaterals.")
    mesh, lines = _numbered(source)
    for label, values in source.point_data.items():
        for name, members in _sets(label, np.squeeze(values)):
            mesh.node_sets[name] |= set(members)
    for label, blocks in source.cell_data.items():
        values = np.squeeze(np.concatenate(blocks))
        for cell in np.flatnonzero(values).tolist() if label.startswith("skfem:b:") else ():
            mesh.mark_sides(label, cell, int(values[cell]))
        for name, members in _sets(label, values):
            mesh.curves[name] += [lines[number] for number in members if number in lines]
    return mesh
