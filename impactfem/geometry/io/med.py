"""Reading MED files, as Salome and Gmsh write them.

meshio 5.3 cannot do this: it fails on a family that belongs to no group, and on nine-node quadrilaterals.
"""

from io import BytesIO
from typing import Any

import numpy as np

from impactfem.core.types import Array
from impactfem.geometry.io.raw_mesh import SOLID, MeshFileError, RawMesh, unsupported

_LINES = ("SE2", "SE3")
_PLANE = {"TR3": 3, "TR6": 6, "TR7": 6, "QU4": 4, "QU8": 8, "QU9": 9}  # the nodes used: a triangle's centre is not
_SOLIDS = ("TE4", "T10", "HE8", "H20", "H27", "PY5", "P13", "PE6", "P15", "P18", "O12", "POE")


def read_med(data: bytes) -> RawMesh:
    """Read the one mesh of a MED file, taking its sets from the groups of its families."""
    import h5py

    with h5py.File(BytesIO(data), "r") as file:
        name, *others = file["ENS_MAA"]
        if others:
            raise MeshFileError(f"holds {1 + len(others)} meshes. Export each part to a file of its own.")
        stored = file["ENS_MAA"][name]
        families = stored["FAS"] if "FAS" in stored else file.get(f"FAS/{name}", {})  # MED 2 has them in the mesh
        return _read_step(stored if "NOE" in stored else stored[min(stored)], _groups_by_family(families))


def _groups_by_family(families: Any) -> dict[int, list[str]]:
    groups = {}
    for family in (family for kind in ("NOEUD", "ELEME") for family in families.get(kind, {}).values()):
        names = np.asarray(family["GRO/NOM"][()]).tobytes() if "GRO" in family else b""
        padded = (names[start : start + 80] for start in range(0, len(names), 80))
        groups[int(family.attrs["NUM"])] = [
            name.partition(b"\0")[0].decode(errors="replace").strip() for name in padded
        ]
    return groups


def _rows(dataset: Any) -> Array:
    """Return an array with a row for each node or cell. The file has it column by column."""
    return np.reshape(dataset[()], (int(dataset.attrs["NBR"]), -1), order="F")


def _families(entities: Any) -> list[int]:
    return entities["FAM"][()].tolist() if "FAM" in entities else []


def _read_step(step: Any, groups: dict[int, list[str]]) -> RawMesh:
    points = _rows(step["NOE/COO"]).tolist()
    mesh = RawMesh({number: [*point, 0.0, 0.0][:3] for number, point in enumerate(points, 1)})
    for number, family in enumerate(_families(step["NOE"]), 1):
        for name in groups.get(family, ()):
            mesh.node_sets[name].add(number)
    for kind, cells in step.get("MAI", {}).items():
        if kind in _PLANE:
            mesh.cells |= dict(enumerate(_rows(cells["NOD"])[:, : _PLANE[kind]].tolist(), len(mesh.cells)))
        elif kind in _LINES:
            for nodes, family in zip(_rows(cells["NOD"]).tolist(), _families(cells), strict=False):
                for name in groups.get(family, ()):
                    mesh.curves[name].append((nodes[0], nodes[1]))
        elif kind != "PO1":
            raise MeshFileError(SOLID) if any(other in _SOLIDS for other in step["MAI"]) else unsupported(kind)
    return mesh
