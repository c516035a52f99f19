"""Finished designs on disk, each named by a fingerprint of all that decides its result."""

import gzip
import json
import tempfile
import zlib
from pathlib import Path

from impactfem.core.diagnostics import diagnostics_json
from impactfem.core.errors import InputError
from impactfem.core.io.output_folder import atomic_write
from impactfem.core.output import FORMAT
from impactfem.studies.execution.worker import DesignRecord


class Store:
    """The saved designs of a study. Without a folder it uses a temporary one, which goes when the store does."""

    def __init__(self, folder: Path | None) -> None:
        self._scratch = None if folder else tempfile.TemporaryDirectory(prefix="impactfem-", ignore_cleanup_errors=True)
        self.folder = folder.absolute() / "designs" if folder else Path(self._scratch.name if self._scratch else "")
        self.is_permanent = folder is not None
        self._transient_failures: dict[str, DesignRecord] = {}  # not saved, so that the next start tries again

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.json.gz"

    def find(self, key: str) -> DesignRecord | None:
        """Return a design's record, or None if it is missing or a crash has left it damaged."""
        if key in self._transient_failures:
            return self._transient_failures[key]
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
        if "run" in record:  # release 0.1.0 saved warnings without their codes
            record["run"].setdefault("diagnostics", diagnostics_json(record["run"]["warnings"]))
        return record

    def read(self, key: str) -> DesignRecord:
        if (record := self.find(key)) is None:
            raise InputError(f"{self._path(key)}: has gone, or is damaged. Run the study again.")
        return record

    def save(self, key: str, record: DesignRecord) -> None:
        if record.get("cause") == "transient":
            self._transient_failures[key] = record
        else:
            self._write(self._path(key), gzip.compress(json.dumps(record).encode(), 3, mtime=0))

    def is_new_model(self, fingerprint: str) -> bool:
        """Return whether the folder holds designs, but none yet of this model, and mark the model as known."""
        mark = self.folder / f"{fingerprint}.model"
        if mark.exists():
            return False
        self._write(mark, b"")
        return any(self.folder.glob("*.json.gz"))

    def _write(self, path: Path, content: bytes) -> None:
        try:
            with atomic_write(path) as scratch:
                scratch.write_bytes(content)
        except OSError as error:
            remedy = "Free some space, or choose another folder with --out."
            resumes = " The finished designs are kept, and the same command resumes." if self.is_permanent else ""
            raise InputError(f"{self.folder}: cannot be written ({error.strerror}). {remedy}{resumes}") from None
