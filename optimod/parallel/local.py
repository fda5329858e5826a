"""Worker processes on this machine, from joblib's loky.

Each process has an executor of its own. In a shared one, a process that dies fails every running
job, takes the others' condensed models with it, and cannot say which job it was doing.
"""

import gc
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from optimod.parallel.serialization import Payload
from optimod.parallel.worker import WorkerState

_LIBRARIES = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "BLIS_NUM", "VECLIB_MAXIMUM")
_ONE_THREAD = {f"{library}_THREADS": "1" for library in _LIBRARIES}
_state: WorkerState | None = None  # in a worker


class Processes:
    """Starts up to `jobs` processes, each when it is first needed."""

    lives = 3  # workers that one job may lose

    def __init__(self, payload: Payload, jobs: int) -> None:
        self._payload, self._jobs = payload, jobs
        self._latest: dict[Any, Future[Any]] = {}  # executor -> the last job that it was given

    def capacity(self) -> int:
        return self._jobs

    def submit(self, job: bytes) -> Future[Any]:
        for executor, latest in list(self._latest.items()):
            if latest.done():
                try:
                    return self._give(executor, job)
                except BrokenProcessPool:
                    del self._latest[executor]
                    executor.shutdown(wait=False)
        with _deaf_to_interrupts():
            executor = ProcessPoolExecutor(
                1, env=_ONE_THREAD, initializer=_start, initargs=(os.getpid(), self._payload)
            )
            return self._give(executor, job)

    def is_loss(self, error: BaseException) -> bool:
        return isinstance(error, BrokenProcessPool)

    def close(self) -> None:
        for executor in self._latest:
            executor.shutdown(kill_workers=True)

    def _give(self, executor: Any, job: bytes) -> Future[Any]:
        self._latest[executor] = executor.submit(_do, job)
        return self._latest[executor]


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """A process started inside ignores Ctrl-C from its first instant; the parent handles it."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _start(parent: int, payload: Payload) -> None:
    """Take the payload; and end this worker when its parent ends, even if that is killed."""
    global _state
    gc.set_threshold(50_000)  # as in the command's own process
    _state = WorkerState(payload)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Under loky's own method, a lock that Pyomo makes is reported as leaked when the worker ends.
    multiprocessing.set_start_method(None, force=True)
    os.dup2(2, 1)  # what a user's goal prints must not get into the parent's JSON
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _do(job: bytes) -> Any:
    assert _state is not None
    return _state.do(job)
