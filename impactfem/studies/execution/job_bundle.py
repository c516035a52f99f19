"""A design bundled with every file that it names, so that a worker needs no access to the user's disk."""

import copy
import hashlib
import json
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

import tomli_w

from impactfem.core import limits
from impactfem.core.errors import InputError
from impactfem.core.io.text import read_bytes
from impactfem.core.io.toml_reader import Document, file_places, read_toml
from impactfem.geometry.io.abaqus_cards import as_one_file, included_files
from impactfem.geometry.io.raw_mesh import MeshFileError


@dataclass(frozen=True)
class Attachment:
    """A file as it travels. It keeps the name that the model gives it, even if that is a link's.

    `content` is None if it cannot be read, which the design's reader then reports. `named` are the files that a
    material file names, and go into numbered folders beside it.
    """

    path: Path
    content: bytes | None
    digest: str
    named: tuple["Attachment", ...] = ()
    fault: str | None = None  # why a deck's includes could not be gathered

    def unpack(self, folder: Path) -> Iterator[tuple[str, str]]:
        """Write the files into a new folder, and yield each copy's path with its original's, this one's first."""
        folder.mkdir()
        if self.content is not None:
            (folder / self.path.name).write_bytes(self.content)
        yield str(folder / self.path.name), str(self.path)
        for index, file in enumerate(self.named):
            yield from file.unpack(folder / str(index))


def _as_it_is(path: Path) -> Attachment:
    try:
        content = read_bytes(path, limits.TABLE_BYTES)
    except InputError:
        return Attachment(path, None, str(path))
    return Attachment(path, content, hashlib.sha256(content).hexdigest())


def _with_includes(deck: Attachment) -> Attachment:
    try:
        text, files = as_one_file(deck.path), included_files(deck.path)
    except (InputError, MeshFileError) as error:
        fault = str(error) if isinstance(error, InputError) else f"{deck.path}: {error}"
        return replace(deck, digest=fault, fault=fault)
    return replace(deck, content=text.encode(), digest=" ".join(_as_it_is(file).digest for file in files))


def _with_tables(material: Attachment) -> Attachment:
    try:
        data, named = read_toml(material.path), list[Attachment]()
    except InputError:
        return material
    for table, key in file_places(data):
        file = _as_it_is(material.path.parent / table[key].replace("\\", "/"))
        table[key] = f"{len(named)}/{file.path.name}"
        named.append(file)
    digest = " ".join(file.digest for file in (material, *named))
    return Attachment(material.path, tomli_w.dumps(data).encode(), digest, tuple(named)) if named else material


def attach(name: str) -> Attachment:
    """Read a file, with what it needs: a deck's included files, or a material file's tables."""
    file = _as_it_is(Path(name))
    complete = {".inp": _with_includes, ".toml": _with_tables}.get(file.path.suffix.lower())
    return complete(file) if complete and file.content is not None else file


@dataclass(frozen=True)
class JobBundle:
    """A model's document, and its files by the names that it gives them."""

    document: Document
    files: dict[str, Attachment]

    @classmethod
    def of(cls, document: Document, read: Callable[[str], Attachment]) -> "JobBundle":
        return cls(document, {table[key]: read(table[key]) for table, key in file_places(document.data)})

    def _data(self, renamed: Callable[[str], str]) -> dict[str, Any]:
        data = copy.deepcopy(self.document.data) if self.files else self.document.data
        for table, key in file_places(data):
            table[key] = renamed(table[key])
        return data

    def fingerprint(self, *others: object) -> str:
        """Return a hash that changes with any value or any file's contents, but not with a comment or the folder."""
        data = self._data(lambda name: self.files[name].digest)
        return hashlib.sha256(json.dumps([data, *others], default=str).encode()).hexdigest()[:32]

    @contextmanager
    def unpacked(self) -> Iterator[tuple[Document, Callable[[str], str]]]:
        """Yield the document on scratch copies of its files, and a function that restores their names in a message."""
        if not self.files:
            yield self.document, str
            return
        with tempfile.TemporaryDirectory(prefix="impactfem-", ignore_cleanup_errors=True) as root:
            copies = {name: list(file.unpack(Path(root, str(i)))) for i, (name, file) in enumerate(self.files.items())}

            def restored(text: str) -> str:
                for scratch, original in chain(*copies.values()):
                    text = text.replace(scratch, original)
                return text

            data = self._data(lambda name: copies[name][0][0])
            yield Document(self.document.path, data, self.document.origins), restored
