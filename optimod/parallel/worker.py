"""The worker's side: it holds a parcel, and does jobs on the studies inside."""

import tempfile
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from optimod.common.errors import OptimodError
from optimod.parallel.bench import Bench
from optimod.parallel.serialization import Parcel, loads, unpack
from optimod.results.result import Result

Job = Callable[[Bench], Any]

# Thread limits and warning filters belong to the whole process, so it does one job at a time.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Failure:
    """Stands for the answer of a job that had none."""

    message: str


def attempt(job: Job, bench: Bench) -> Any:
    """Return the job's answer or its `Failure`, so that one job cannot end the others."""
    try:
        return job(bench)
    except OptimodError as error:
        return Failure(str(error))
    except (Exception, SystemExit) as error:
        return Failure(f"{type(error).__name__}: {error}")


class Delivery:
    """A parcel in a worker. The first job unpacks it, so that any error reaches the user."""

    def __init__(self, parcel: Parcel) -> None:
        self._parcel = parcel
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._copies: dict[str, Path] = {}
        self._bench: Bench | None = None

    def do(self, job: bytes) -> Any:
        with _ONE_AT_A_TIME:
            self._bench = self._bench or self._unpacked()
            answer = attempt(loads(job, self._copies), self._bench)
        if isinstance(answer, Failure):
            return Failure(self._with_home_paths(answer.message))
        if isinstance(answer, Result):
            warnings = tuple(map(self._with_home_paths, answer.warnings))
            return answer.copy_with(warnings=warnings)
        return answer

    def close(self) -> None:
        if self._folder:
            self._folder.cleanup()

    def _unpacked(self) -> Bench:
        if self._parcel.files:
            self._folder = tempfile.TemporaryDirectory(prefix="optimod-")
        studies, self._copies = unpack(self._parcel, Path(getattr(self._folder, "name", "")))
        return Bench(studies)

    def _with_home_paths(self, message: str) -> str:
        for home, copy in self._copies.items():
            message = message.replace(str(copy), home)
        return message
