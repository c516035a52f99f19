"""A results folder holds the old result or the new one, whatever goes wrong. Windows's refusals are imitated."""

import os
from pathlib import Path

import pytest

from impactfem.core.errors import InputError
from impactfem.core.io.output_folder import atomic_write, check_folder, is_writable, staged_folder

OLD = dict.fromkeys(("result.json", "a.csv", "gone.csv", "z.csv"), "old")
NEW = dict.fromkeys(("result.json", "a.csv", "added.csv", "z.csv"), "new")


def write(folder, files):
    with staged_folder(folder) as scratch:
        for name, text in files.items():
            (scratch / name).write_text(text)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.name != ".impactfem-files.json"}


def deny(patch, method, is_denied):
    original = getattr(Path, method)

    def guarded(path, *arguments, **keywords):
        if is_denied(path, *arguments):
            raise PermissionError(13, "Permission denied")
        return original(path, *arguments, **keywords)

    patch.setattr(Path, method, guarded)


@pytest.mark.parametrize("name", sorted(OLD | NEW))
def test_a_file_that_cannot_be_moved_is_named_and_the_folder_stays_whole(tmp_path, monkeypatch, name):
    write(tmp_path, OLD)
    with monkeypatch.context() as patch:
        deny(patch, "replace", lambda source, target: tmp_path / name in (source, target))
        with pytest.raises(InputError, match=f"{name}: cannot be replaced.*Excel"):
            write(tmp_path, NEW)
    assert contents(tmp_path) == OLD
    write(tmp_path, NEW)
    assert contents(tmp_path) == NEW


@pytest.mark.parametrize("modes", [("r+b",), ("r+b", "rb")], ids=["against writing", "against reading too"])
def test_a_lock_is_found_before_the_run(tmp_path, monkeypatch, modes):
    write(tmp_path, OLD)
    deny(monkeypatch, "open", lambda path, mode="r": path.name == "gone.csv" and mode in modes)
    with pytest.raises(InputError, match=r"gone\.csv: cannot be replaced"):
        check_folder(tmp_path, NEW)


def test_a_folder_that_denies_writing_is_tried_once(tmp_path, monkeypatch):
    assert is_writable(tmp_path) and not any(tmp_path.iterdir())
    tries = []
    deny(monkeypatch, "touch", lambda path: tries.append(path) or True)
    with pytest.raises(InputError, match="cannot be written"):
        check_folder(tmp_path / "results", NEW)
    assert len(tries) == 1


def test_files_are_made_in_a_folder_as_open_as_the_one_that_they_go_to(tmp_path):
    mask = os.umask(0o022)
    try:
        with staged_folder(tmp_path / "out") as scratch, atomic_write(tmp_path / "out" / "a.inp") as file:
            file.touch()
            assert scratch.stat().st_mode == file.parent.stat().st_mode == (tmp_path / "out").stat().st_mode
    finally:
        os.umask(mask)
