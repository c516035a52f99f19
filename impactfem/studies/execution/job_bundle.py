"""A design with every file that it names, so that a worker needs none of the user's own."""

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
from impactfem.geometry.io.abaqus import included_files


@dataclass(frozen=True)
class Attachment:
    """A file and those that it includes, itself first, by their absolute paths less the root."""

    contents: dict[str, bytes]
    digest: str


def attach(name: str) -> Attachment:
    """What cannot be read is left out: the design then fails with the reader's own message."""
    contents = {}
    with suppress(InputError):
        for path in included_files(Path(name)) if name.lower().endswith(".inp") else [Path(name)]:
            contents["/".join(path.resolve().parts[1:])] = read_bytes(path, limits.TABLE_BYTES)
    digests = [hashlib.sha256(own).hexdigest() for own in contents.values()]
    return Attachment(contents, " ".join(digests) or name)


@dataclass(frozen=True)
class JobBundle:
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
        """It changes with any value or any file's contents, but not with a comment or the folder."""
        data = self._data(lambda name: self.files[name].digest)
        return hashlib.sha256(json.dumps([data, *others], default=str).encode()).hexdigest()[:32]

    @contextmanager
    def unpacked(self) -> Iterator[tuple[Document, Callable[[str], str]]]:
        """The document on scratch copies of its files, and what puts the user's own names back into a message."""
        if not self.files:
            yield self.document, str
            return
        with tempfile.TemporaryDirectory(prefix="impactfem-") as root:
            for name, content in (item for own in self.files.values() for item in own.contents.items()):
                Path(root, name).parent.mkdir(parents=True, exist_ok=True)
                Path(root, name).write_bytes(content)
            copies = {
                name: str(Path(root, next(iter(own.contents), f"missing-{index}")))
                for index, (name, own) in enumerate(self.files.items())
            }

            def restored(text: str) -> str:
                for name, scratch in copies.items():
                    text = text.replace(scratch, name)
                return text.replace(root, "")

            yield Document(self.document.path, self._data(copies.__getitem__), self.document.origins), restored
