"""The shipped models and meshes, copied out for an analyst to start from."""

import os
import shutil
from importlib import resources
from os import PathLike
from pathlib import Path

from impactfem.core.io.output_folder import atomic_write, explaining_write_errors

_FOLDERS = ("models", "meshes")


def _shipped() -> Path:
    """Return the folder that holds them: the top level of a checkout, or inside the package of a wheel."""
    package = Path(str(resources.files("impactfem")))
    return package / "shipped" if (package / "shipped").is_dir() else package.parent


def init(folder: str | PathLike[str]) -> dict[Path, bool]:
    """Copy the shipped models/ and meshes/ into a folder, overwriting nothing.

    Parameters
    ----------
    folder : str or path
        Where to put them. It is created if need be, and InputError is raised if it cannot be written.

    Returns
    -------
    dict of Path to bool
        Each file, with False if it was already there.
    """
    copied, source = {}, _shipped()
    for file in sorted(path for name in _FOLDERS for path in (source / name).rglob("*") if path.is_file()):
        target = Path(folder) / file.relative_to(source)
        copied[target] = not os.path.lexists(target)
        if copied[target]:
            with explaining_write_errors(target, "Choose another folder."), atomic_write(target) as scratch:
                shutil.copyfile(file, scratch)
    return copied
