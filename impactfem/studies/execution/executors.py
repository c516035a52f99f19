"""Where designs run: in processes on this machine, or on a Dask cluster."""

import gc
import logging
import os
import signal
import threading
import time
from concurrent.futures import Future
from typing import Any, Protocol

import loky

from impactfem.core.errors import InputError
from impactfem.core.output import package_version
from impactfem.core.progress import Notice, Progress
from impactfem.studies.execution.job_bundle import JobBundle
from impactfem.studies.execution.worker import DesignRecord, Request, evaluate_design

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_KEEPS_MESHES = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e12"}  # or loky takes them for a leak, and restarts the worker
_CONNECT_SECONDS = 10
_LOGGERS = ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio")  # Dask sets each


class Pool(Protocol):
    """What the runner needs of an executor. `workers` returns how many designs can run at once."""

    def workers(self) -> int: ...
    def submit(self, bundle: JobBundle, request: Request) -> Future[DesignRecord]: ...
    def close(self) -> None: ...


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _start_worker() -> None:
    """Set up a worker process, which leaves Ctrl-C to its parent, and ends when its parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    gc.freeze()  # loky collects every second, and would walk all of numba each time
    gc.set_threshold(100_000)


class LocalPool:
    """Runs designs in local processes. loky, unlike multiprocessing, does not run the user's script again in each."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._executor = self._started()

    def _started(self) -> Any:
        executor = loky.ProcessPoolExecutor(self._jobs, initializer=_start_worker, env=_ONE_THREAD | _KEEPS_MESHES)
        executor.submit(package_version)  # the workers start now, and import while the first design runs
        return executor

    def workers(self) -> int:
        return self._jobs

    def submit(self, bundle: JobBundle, request: Request) -> Future[DesignRecord]:
        try:
            return self._executor.submit(evaluate_design, bundle, request)
        except loky.BrokenProcessPool:
            self._executor = self._started()
            return self._executor.submit(evaluate_design, bundle, request)

    def close(self) -> None:
        self._executor.shutdown(wait=True, kill_workers=True)


class ClusterPool:
    """Runs designs on a Dask cluster, which itself moves a lost worker's designs to another."""

    def __init__(self, address: str, progress: Progress) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler: needs Dask. Install impactfem with its `cluster` extra.") from None
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"--scheduler {address}: cannot be reached ({error}). Give the address that `dask scheduler` prints."
            ) from None
        self._executor, self._address = self._client.get_executor(pure=False), address
        self._counted, self._count = 0.0, 0
        # Dask logs a traceback for every try to reach a lost scheduler. `workers` says it once.
        self._levels = {logger: logger.level for logger in map(logging.getLogger, _LOGGERS)}
        for logger in self._levels:
            logger.setLevel(logging.CRITICAL + 1)
        try:
            self._check(progress)
        except BaseException:
            self.close()
            raise

    def _check(self, progress: Progress) -> None:
        if not self._client.nthreads():
            progress(
                Notice(f"The scheduler has no workers yet. Start some with: dask worker {self._address} --nthreads 1")
            )
            self._client.wait_for_workers(1)
        try:
            others = set(self._client.run(package_version).values()) - {package_version()}
        except ImportError:
            others = {"none"}
        if others:
            raise InputError(
                f"--scheduler {self._address}: its workers have another impactfem ({', '.join(sorted(others))}). "
                f"Install {package_version()} on each."
            )

    def workers(self) -> int:
        is_lost = self._client.status != "running"
        if not is_lost and time.monotonic() > self._counted + 2:
            try:
                self._counted, self._count = time.monotonic(), len(self._client.nthreads())
            except OSError:
                is_lost = True
        if is_lost:
            raise InputError(f"--scheduler {self._address}: the connection is lost. Start it, and run the study again.")
        return max(self._count, 1)

    def submit(self, bundle: JobBundle, request: Request) -> Future[DesignRecord]:
        return self._executor.submit(evaluate_design, bundle, request)

    def close(self) -> None:
        self._client.close()
        for logger, level in self._levels.items():
            logger.setLevel(level)
