"""A mesh file of any supported kind."""

import re
from pathlib import Path

from impactfem.core import limits
from impactfem.core.errors import InputError
from impactfem.core.io.text import read_bytes, read_text
from impactfem.geometry.io.abaqus import read_abaqus
from impactfem.geometry.io.gmsh import read_gmsh
from impactfem.geometry.io.med import read_med
from impactfem.geometry.io.raw_mesh import MeshFileError, RawMesh
from impactfem.geometry.io.vtu import read_vtu

_KINDS = {".msh": "Gmsh", ".inp": "Abaqus", ".vtu": "VTU", ".med": "MED"}


def read_mesh(path: Path) -> RawMesh:
    """Read a mesh by its suffix. Raises MeshFileError, or InputError if the file cannot be opened."""
    kind, data = _KINDS.get(path.suffix.lower()), read_bytes(path, limits.MESH_BYTES)
    if kind is None:
        raise MeshFileError(f"is not a known kind of mesh file. Use one of {', '.join(_KINDS)}.")
    try:
        if kind == "Gmsh":
            is_binary = re.search(rb"\$MeshFormat\s+\S+\s+1\s", data)  # text may have any encoding and line ends
            return read_gmsh(data if is_binary else read_text(path, limits.MESH_BYTES).encode())
        return read_abaqus(path) if kind == "Abaqus" else read_vtu(path, data) if kind == "VTU" else read_med(data)
    except (MeshFileError, InputError):
        raise
    except (Exception, SystemExit) as error:  # meshio raises anything, and a damaged file can upset any step of ours
        detail = f" ({error})" if str(error) and not isinstance(error, LookupError) else ""
        raise MeshFileError(f"is not a sound {kind} file{detail}. Export it again.") from None
