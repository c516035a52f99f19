"""Finished designs on disk, each named by a fingerprint of all that decides its result."""

import gzip
import json
import os
import tempfile
import zlib
from contextlib import suppress
from pathlib import Path

from impactfem.core.errors import InputError
from impactfem.core.output import FORMAT
from impactfem.studies.execution.worker import DesignRecord


class Store:
    """Without a folder it uses a temporary one, which goes when the store does."""

    def __init__(self, folder: Path | None) -> None:
        self._scratch = None if folder else tempfile.TemporaryDirectory(prefix="impactfem-", ignore_cleanup_errors=True)
        self.folder = folder.absolute() / "designs" if folder else Path(self._scratch.name if self._scratch else "")
        self.is_kept = folder is not None
        self._accidents: dict[str, DesignRecord] = {}  # not saved, so that the next start tries them again

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.json.gz"

    def find(self, key: str) -> DesignRecord | None:
        """A file that a crash left damaged counts as missing."""
        if key in self._accidents:
            return self._accidents[key]
        try:
            record: DesignRecord = json.loads(gzip.decompress(self._path(key).read_bytes()))
            number = record["format"]
        except (OSError, EOFError, zlib.error, ValueError, LookupError, TypeError):
            return None
        if number != FORMAT:
            raise InputError(
                f"{self._path(key)}: is of format {number!r}, and this impactfem reads format {FORMAT}. "
                "Upgrade impactfem, or choose another folder with --out."
            )
        return record

    def read(self, key: str) -> DesignRecord:
        if (record := self.find(key)) is None:
            raise InputError(f"{self._path(key)}: has gone, or is damaged. Run the study again.")
        return record

    def save(self, key: str, record: DesignRecord) -> None:
        if record.get("cause") == "accident":
            self._accidents[key] = record
        else:
            self._write(self._path(key), gzip.compress(json.dumps(record).encode(), 3, mtime=0))

    def is_new_model(self, fingerprint: str) -> bool:
        """Whether the folder holds designs, but none yet of this model. From now on it counts as known."""
        mark = self.folder / f"{fingerprint}.model"
        if mark.exists():
            return False
        self._write(mark, b"")
        return any(self.folder.glob("*.json.gz"))

    def _write(self, path: Path, content: bytes) -> None:
        partial = path.with_name(f".{os.getpid()}.partial")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(content)
            partial.replace(path)
        except OSError as error:
            with suppress(OSError):
                partial.unlink()
            remedy = "Free some space, or choose another folder with --out."
            resumes = " The finished designs are kept, and the same command resumes." * self.is_kept
            raise InputError(f"{self.folder}: cannot be written ({error.strerror}). {remedy}{resumes}") from None
