"""Keeping maps, in memory and in the user's cache, under a hash of all that they depend on."""

import hashlib
import zipfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
from cachetools import LRUCache
from filelock import FileLock

from impactfem.core.cache import cached_in
from impactfem.core.jit import cache_subfolder
from impactfem.core.progress import Notice, Progress
from impactfem.magnetics.field.field_map import FieldMap, solve_map
from impactfem.magnetics.field.survey import MapRequest

_MAPS_KEPT = 300


@cache
def _solver_version() -> bytes:
    """Hash the source of the solver and of the mesher, so that no map outlives a change to them."""
    folders = Path(__file__).parent, Path(__file__).parents[2] / "geometry"
    return hashlib.sha256(
        b"".join(path.read_bytes() for folder in folders for path in sorted(folder.glob("*.py")))
    ).digest()


def _key(request: MapRequest, progress: Progress | None = None) -> str:
    return hashlib.sha256(_solver_version() + repr(request).encode()).hexdigest()[:32]


@cached_in(LRUCache(8), _key)
def field_map_of(request: MapRequest, progress: Progress | None = None) -> FieldMap:
    """Return the map from the cache, or else solve and store it. Of several processes that need it, one solves it."""
    progress = progress or (lambda text: None)
    if (folder := cache_subfolder("field-maps")) is None:
        return solve_map(request, progress)
    path = folder / f"{_key(request)}.npz"
    with FileLock(path.with_suffix(".lock")):
        if (field_map := _read(path)) is None:
            progress(Notice("Solving the magnet's field. The map is kept for all later runs of this drawing."))
            _write(path, field_map := solve_map(request, progress))
    return field_map


def _read(path: Path) -> FieldMap | None:
    """Return a stored map, or None if there is none or its checksums fail."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            return FieldMap(**{name: array if array.ndim else array.item() for name, array in stored.items()})
    except (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile):
        return None


def _write(path: Path, field_map: FieldMap) -> None:
    """Store a map, and drop the oldest. A full disk costs only the time to solve it again."""
    with suppress(OSError):
        np.savez(path, **vars(field_map))
        for old in sorted(path.parent.glob("*.npz"), key=lambda file: file.stat().st_mtime)[:-_MAPS_KEPT]:
            old.unlink()
            old.with_suffix(".lock").unlink(missing_ok=True)
