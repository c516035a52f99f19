"""The shipped models and meshes, copied out for an analyst to start from."""

import os
import shutil
from importlib import resources
from os import PathLike
from pathlib import Path

from impactfem.core.errors import InputError
from impactfem.core.io.output_folder import atomic_write

_FOLDERS = ("models", "meshes")


def _shipped() -> Path:
    """A checkout keeps them at its top level, and a wheel inside the package."""
    package = Path(str(resources.files("impactfem")))
    return package / "shipped" if (package / "shipped").is_dir() else package.parent


def init(folder: str | PathLike[str]) -> dict[Path, bool]:
    """Copy the shipped models/ and meshes/ into a folder. Returns each file, with False if it was already there."""
    copied, source = {}, _shipped()
    for file in sorted(path for name in _FOLDERS for path in (source / name).rglob("*") if path.is_file()):
        target = Path(folder) / file.relative_to(source)
        copied[target] = not os.path.lexists(target)
        if copied[target]:
            try:
                with atomic_write(target) as scratch:
                    shutil.copyfile(file, scratch)
            except OSError as error:
                raise InputError(f"{target}: cannot be written ({error.strerror}). Choose another folder.") from None
    return copied
