"""A user's mesh, checked and turned into six-node triangles."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from impactfem.core import limits
from impactfem.core.errors import InputError, ModelKeyError
from impactfem.core.types import Array
from impactfem.geometry.io.raw_mesh import MeshFileError, RawMesh
from impactfem.geometry.io.reader import read_mesh
from impactfem.geometry.mesh import SIDES, Mesh, add_midside_nodes, min_jacobians
from impactfem.geometry.outline import cross, distance_to_segments, enclosed_area, show_point

_SAME = 1e-7  # of the mesh's extent
_SHARP_DEGREES = 210.0  # a first-order mesh draws a fillet as facets, which must not all count as sharp corners
Triangle = tuple[Sequence[int], Sequence[complex]]  # its corners' numbers, and the middles of its sides


def import_mesh(path: Path, unit: float, lines: Mapping[str, tuple[complex, complex]], axis: str = "y") -> Mesh:
    """Read and check a mesh file, whose `axis`, x or y, is the part's.

    `lines` name further faces, each by the two ends of a straight stretch.
    """
    try:
        raw = read_mesh(path)
        mesh, numbers = _triangulated(raw, _points(raw, unit, axis))
        _check_fit(mesh)
    except MeshFileError as error:
        raise ModelKeyError("file", f"{path} {error}") from None
    except InputError as error:
        raise ModelKeyError("file", str(error)) from None
    mesh.faces.update(_named_faces(raw, mesh, numbers))
    for name, (a, b) in lines.items():
        away = distance_to_segments(mesh.nodes[mesh.surface], np.array(a), np.array(b + 1e-30)).max(axis=1)
        mesh.faces[name] = mesh.surface[away <= 1e-4 * abs(b - a)]
        if np.abs(np.diff(mesh.nodes[mesh.faces[name]])).sum() <= 0.999 * abs(b - a):
            problem = "does not run along the mesh's surface from a node to a node. Move its ends."
            raise ModelKeyError(f"faces.{name}", problem)
    return mesh


def _points(raw: RawMesh, unit: float, axis: str) -> dict[int, complex]:
    if not raw.cells:
        raise MeshFileError("holds no triangles or quadrilaterals. In Gmsh, put the surface in a physical group too.")
    used = sorted({node for cell in raw.cells.values() for node in cell})
    if missing := [node for node in used if node not in raw.nodes]:
        raise MeshFileError(f"has an element on node {missing[0]}, which it does not define. Export it again.")
    x, y, z = unit * np.array([raw.nodes[node] for node in used]).T
    if not np.isfinite([x, y, z]).all():
        raise MeshFileError("has a coordinate that is not a number. Export it again.")
    same = _SAME * max(np.ptp(x), np.ptp(y), np.ptp(z))
    if np.ptp(z) > same:
        remedy = "Give the half section, with x as the radius and y along the axis."
        raise MeshFileError(f"is 3-D, or does not lie in the xy plane. {remedy}")
    radial, r, along = ("x", x, y) if axis == "y" else ("y", y, x)
    if r.min() < -same:
        remedy = f"Keep only the half at {radial} ≥ 0, since {radial} is the radius."
        if along.min() >= -same:
            remedy += f' If the axis lies along {radial}, state axis = "{radial}".'
        raise MeshFileError(f"reaches the negative radius {r.min() * 1e3:.4g} mm. {remedy}")
    return dict(zip(used, (np.where(r < same, 0, r) + 1j * along).tolist(), strict=True))


def _split(cell: Sequence[int], at: Mapping[int, complex]) -> Iterator[Triangle]:
    count = 3 if len(cell) in (3, 6) else 4
    middles = [at[node] for node in cell[count : 2 * count]] or [complex("nan")] * count
    distinct = [i for i in range(count) if cell[i] != cell[(i + 1) % count]]  # a quadrilateral may be collapsed
    corners, middles = [cell[i] for i in distinct], [middles[i] for i in distinct]
    if len(corners) < 3:
        raise MeshFileError(f"has an element with no area at {show_point(at[cell[0]])}. Mesh it again.")
    if enclosed_area(np.array([at[node] for node in corners])) < 0:
        corners, middles = corners[::-1], [*middles[-2::-1], middles[-1]]
    if len(corners) == 3:
        yield corners, middles
        return
    a, b, c, d = (at[node] for node in corners)
    centre = at[cell[8]] if len(cell) == 9 else sum(middles) / 2 - (a + b + c + d) / 4
    # Along the diagonal that leaves the smaller triangle larger. Its middle goes as far from straight as the centre is.
    k = int(min(cross(c - b, d - b), cross(a - d, b - d)) > min(cross(b - a, c - a), cross(d - c, a - c)))
    middle = centre - (a + b + c + d) / 4 + ((b + d) if k else (a + c)) / 2
    for i in (k, k + 2):
        yield [corners[(i + j) % 4] for j in range(3)], [middles[i % 4], middles[(i + 1) % 4], middle]


def _triangulated(raw: RawMesh, at: Mapping[int, complex]) -> tuple[Mesh, Array]:
    """Return the mesh, and the file's number of each of its corner nodes."""
    cells = {frozenset(cell): cell for cell in raw.cells.values()}.values()  # Gmsh 2.2 repeats a cell for each group
    if sum(1 if len(cell) in (3, 6) else 2 for cell in cells) > limits.MESH_ELEMENTS:
        limit = f"{limits.MESH_ELEMENTS:,} triangles (a quadrilateral is two)"
        raise MeshFileError(f"is over the limit of {limit}. Coarsen it.")
    corners, middles = zip(*(triangle for cell in cells for triangle in _split(cell, at)), strict=True)
    numbers, triangles = np.unique(corners, return_inverse=True)
    points = np.array([at[number] for number in numbers.tolist()])
    nodes, elements, boundary = add_midside_nodes(points, triangles.reshape(-1, 3), np.array(middles))
    return Mesh(nodes, elements, boundary, {}, _SHARP_DEGREES, tuple(raw.warnings)), numbers


def _check_fit(mesh: Mesh) -> None:
    nodes, elements = mesh.nodes, mesh.elements
    sides = elements[:, SIDES].reshape(-1, 3)
    incidence = sparse.csr_array((np.ones(len(sides)), (np.arange(len(sides)) // 3, sides[:, 1])))
    count, body = connected_components(incidence @ incidence.T)
    if count > 1:
        place = show_point(nodes[elements[body == np.bincount(body).argmin()][0, 0]])
        remedy = "Merge their coincident nodes, or give each a file of its own."
        raise MeshFileError(f"holds {count} separate bodies; the smallest is at {place}. {remedy}")
    # Two elements that run along a side the same way lie on top of each other.
    _, which, uses = np.unique(sides[:, 0] * len(nodes) + sides[:, 2], return_inverse=True, return_counts=True)
    size = np.abs(nodes[elements[:, 1]] - nodes[elements[:, 0]]) ** 2
    bad = (min_jacobians(nodes, elements) <= 1e-9 * size) | (uses[which] > 1).reshape(-1, 3).any(axis=1)
    if bad.any():
        place = show_point(nodes[elements[bad.argmax(), :3]].mean())
        remedy = "Mesh it again, more finely where it curves."
        raise MeshFileError(f"has an inverted or overlapping element at {place}. {remedy}")


def _named_faces(raw: RawMesh, mesh: Mesh, numbers: Array) -> dict[str, Array]:
    """Return the faces. A curve overrides a node set of the same name, and a set that reaches inside is no face."""
    ends = numbers[mesh.surface[:, ::2]]
    pairs, inside = list(map(frozenset, ends.tolist())), set(np.delete(numbers, mesh.boundary[:, 0]).tolist())
    masks = {
        name: np.isin(ends, list(members)).all(axis=1) & _middles_agree(raw, members, pairs)
        for name, members in raw.node_sets.items()
        if not members & inside and not members >= set(numbers.tolist())
    }
    for name, curve in raw.curves.items():
        if wanted := set(map(frozenset, curve)):
            masks[name] = np.array([pair in wanted for pair in pairs])
    return {name: mesh.surface[mask] for name, mask in masks.items() if mask.any()}


def _middles_agree(raw: RawMesh, members: set[int], pairs: list[frozenset[int]]) -> Array:
    """Return a mask of sides: a set that lists mid-side nodes leaves out a side whose ends alone are in it."""
    middles = {
        frozenset(raw.side(number, k)): middle
        for number, cell in raw.cells.items()
        if len(cell) > 4 and not members.isdisjoint(cell)
        for k, middle in enumerate(cell[3:6] if len(cell) == 6 else cell[4:8])
    }
    lists_middles = not members.isdisjoint(middles.values())
    return np.array([not lists_middles or pair not in middles or middles[pair] in members for pair in pairs])
