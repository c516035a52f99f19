"""Compiling with numba, into a cache of the user's that also serves a read-only install."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event

from impactfem.core.progress import Notice

_numba: Any = numba  # its stubs lack the settings and options used here
_COMPILED = re.compile(rb"^@(kernel|jitable|inlined_source)\b", re.MULTILINE)
Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def cache_folder() -> Path | None:
    """Named by the sources' hash: numba alone would not notice that a function called from another file changed."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        if _COMPILED.search(source := path.read_bytes()) or path.name in ("arrays.py", "jit.py"):
            digest.update(source)
    base = os.environ.get("IMPACTFEM_CACHE") or os.environ.get("NUMBA_CACHE_DIR")
    folder = Path(base or platformdirs.user_cache_dir("impactfem")) / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def kernel(function: Function) -> Function:
    """A compiled function that Python may call."""
    folder, users_own = cache_folder(), _numba.config.CACHE_DIR
    _numba.config.CACHE_DIR = str(folder or "")
    try:
        # Without reference counts a kernel cannot allocate, and its calls are several times cheaper.
        settings = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
        return cast(Function, _numba.njit(function, cache=folder is not None, **settings))
    finally:
        _numba.config.CACHE_DIR = users_own


def jitable(function: Function) -> Function:
    """A compiled function for other compiled functions. It is inlined: passing a System costs more than most do."""
    return cast(Function, numba.extending.register_jitable(error_model="numpy", _nrt=False, forceinline=True)(function))


def inlined_source(function: Function) -> Function:
    """A large step of one kernel. Its text is put in its caller's, so that it is not optimised twice over."""
    return cast(Function, _numba.njit(function, inline="always"))


def as_jitable(compiled: Function) -> Function:
    """A kernel as an `inner` function, for the few calls that every step makes."""
    return jitable(compiled.py_func)  # type: ignore[attr-defined]


class _FirstCompilation(event.Listener):
    def __init__(self, progress: Callable[[str], None]) -> None:
        self._tell: Callable[[str], None] | None = progress

    def on_start(self, _: event.Event) -> None:
        if self._tell:
            kept = (
                "It is kept for all later runs."
                if cache_folder()
                else "Set IMPACTFEM_CACHE to a writable folder to keep it."
            )
            self._tell(Notice(f"Compiling the solver, which takes up to a minute. {kept}"))
            self._tell = None

    def on_end(self, _: event.Event) -> None:
        """Nothing is said when it ends."""


@contextmanager
def announcing_compilation(progress: Callable[[str], None]) -> Iterator[None]:
    with event.install_listener("numba:compile", _FirstCompilation(progress)):
        yield
