"""A design bundled with every file that it names, so that a worker needs no access to the user's disk."""

import copy
import hashlib
import json
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from impactfem.core import limits
from impactfem.core.errors import InputError
from impactfem.core.io.text import read_bytes
from impactfem.core.io.toml_reader import Document, file_places
from impactfem.geometry.io.abaqus_cards import included_files


@dataclass(frozen=True)
class Attachment:
    """A file and those that it includes, itself first, by their absolute paths less the root."""

    contents: dict[str, bytes]
    digest: str


def attach(name: str) -> Attachment:
    """Read a file and those that it includes. An unreadable one is left out, for the design's reader to report."""
    contents = {}
    with suppress(InputError):
        for path in included_files(Path(name)) if name.lower().endswith(".inp") else [Path(name)]:
            contents["/".join(path.resolve().parts[1:])] = read_bytes(path, limits.TABLE_BYTES)
    digests = [hashlib.sha256(content).hexdigest() for content in contents.values()]
    return Attachment(contents, " ".join(digests) or name)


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
        with tempfile.TemporaryDirectory(prefix="impactfem-") as root:
            for name, content in (item for file in self.files.values() for item in file.contents.items()):
                Path(root, name).parent.mkdir(parents=True, exist_ok=True)
                Path(root, name).write_bytes(content)
            copies = {
                name: str(Path(root, next(iter(file.contents), f"missing-{index}")))
                for index, (name, file) in enumerate(self.files.items())
            }

            def restored(text: str) -> str:
                for name, scratch in copies.items():
                    text = text.replace(scratch, name)
                return text.replace(root, "")

            yield Document(self.document.path, self._data(copies.__getitem__), self.document.origins), restored
