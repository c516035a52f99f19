"""Putting files into a results folder: whole or not at all, and never over a file that impactfem did not write.

A manifest holds the hash of each file written, so a file that the user has since edited counts as theirs.
"""

import hashlib
import json
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from impactfem.core.errors import InputError

RESULT, SUMMARY, REPORT = "result.json", "summary.txt", "report.html"
_MANIFEST = ".impactfem-files.json"
_ANOTHER_FOLDER = "Choose another folder with --out."


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _manifest(folder: Path) -> dict[str, list[str]]:
    try:
        files = json.loads((folder / _MANIFEST).read_text(encoding="utf-8"))["files"]
        return {name: list(hashes) for name, hashes in files.items() if Path(name).name == name}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return {}


def _is_ours(path: Path, manifest: dict[str, list[str]]) -> bool:
    return path.is_file() and not path.is_symlink() and _digest(path) in manifest.get(path.name, [])


@contextmanager
def explaining_write_errors(path: Path, remedy: str = _ANOTHER_FOLDER) -> Iterator[None]:
    """Turn an OSError in the block into an InputError that names the path and the remedy."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error}). {remedy}") from None


def is_writable(folder: Path) -> bool:
    """Return whether a file can be made in a folder.

    It tries once. On Windows, os.access ignores the folder's permissions and tempfile retries almost for ever.
    """
    probe = _scratch_name(folder)
    try:
        probe.touch(exist_ok=False)
    except OSError:
        return False
    with suppress(OSError):
        probe.unlink()
    return True


def _scratch_name(folder: Path) -> Path:
    return folder / f".impactfem-{secrets.token_hex(6)}"


@contextmanager
def _scratch_folder(parent: Path) -> Iterator[Path]:
    """Yield a folder that goes afterwards. On Windows, files made in one of tempfile's stay closed to other users."""
    scratch = _scratch_name(parent)
    scratch.mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def _explaining_lock(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = "If a program such as Excel has it open, close it. Or choose another folder with --out."
        problem = f"cannot be replaced ({error.strerror or error}), so the folder is left as it was."
        raise InputError(f"{path}: {problem} {remedy}") from None


def check_folder(folder: Path, names: Iterable[str]) -> None:
    """Raise InputError if these files could not be written there, or the last result's not removed."""
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if os.path.lexists(path))
    if not is_writable(nearest):
        raise InputError(f"{folder}: cannot be written, as no file can be made in {nearest}. {_ANOTHER_FOLDER}")
    manifest, wanted = _manifest(folder), set(names)
    for path in (folder / name for name in sorted(wanted | manifest.keys())):
        with _explaining_lock(path):
            if _is_ours(path, manifest):
                if os.access(path, os.W_OK):  # then only another program's lock stops it from opening
                    path.open("r+b").close()
            elif path.name in wanted and os.path.lexists(path):
                problem = "was not written by impactfem, or has been changed since, so it is not replaced."
                raise InputError(f"{path}: {problem} Move it, or choose another folder with --out.")


@contextmanager
def staged_folder(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder. If the block succeeds, its files replace the last result's."""
    with explaining_write_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with _scratch_folder(folder) as scratch:
            yield scratch
            _move_in(scratch, folder)


def _move_in(scratch: Path, folder: Path) -> None:
    new, old = {path.name: _digest(path) for path in sorted(scratch.iterdir())}, _manifest(folder)
    check_folder(folder, new)
    outgoing = [name for name in old if _is_ours(folder / name, old)]
    # Listing both sets first lets a later run recognise either, should this one be cut off.
    _write_manifest(scratch, folder, old | {name: [*old.get(name, []), digest] for name, digest in new.items()})
    # result.json goes first and comes last, so that a folder which has one is complete.
    with _scratch_folder(scratch) as aside, ExitStack() as undo:
        moves = [(folder, aside, name) for name in sorted(outgoing, key=lambda name: name != RESULT)]
        moves += [(scratch, folder, name) for name in sorted(new, key=lambda name: name == RESULT)]
        for source, target, name in moves:
            with _explaining_lock(folder / name):
                (source / name).replace(target / name)
            undo.callback((target / name).replace, source / name)
        undo.pop_all()
    _write_manifest(scratch, folder, {name: [digest] for name, digest in new.items()})


def _write_manifest(scratch: Path, folder: Path, files: dict[str, list[str]]) -> None:
    (scratch / _MANIFEST).write_text(json.dumps({"format": 1, "files": files}, indent=1), encoding="utf-8")
    (scratch / _MANIFEST).replace(folder / _MANIFEST)


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a scratch file beside `path`, which takes its place if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with _scratch_folder(path.parent) as scratch:
        yield scratch / path.name
        (scratch / path.name).replace(path)


def write_new(path: Path, text: str) -> None:
    """Write a file that the user has named. It appears whole, and replaces nothing."""
    if os.path.lexists(path):
        raise InputError(f"{path}: exists already, and is not replaced. Remove it, or choose another name.")
    with explaining_write_errors(path, "Choose another place."), atomic_write(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
