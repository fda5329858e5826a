"""The worker's side: it holds a payload, and does jobs on the studies inside."""

import tempfile
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from optimod.common.errors import OptimodError
from optimod.parallel.runner import StudyRunner
from optimod.parallel.serialization import Payload, loads, unpack
from optimod.results.result import Result

Job = Callable[[StudyRunner], Any]

# Thread limits and warning filters belong to the whole process, so it does one job at a time.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Failure:
    """Stands for the answer of a job that had none."""

    message: str


def run_job(job: Job, runner: StudyRunner) -> Any:
    """Return the job's answer or its `Failure`, so that one job cannot end the others."""
    try:
        return job(runner)
    except OptimodError as error:
        return Failure(str(error))
    except (Exception, SystemExit) as error:
        return Failure(f"{type(error).__name__}: {error}")


class WorkerState:
    """A payload in a worker. The first job unpacks it, so that any error reaches the user."""

    def __init__(self, payload: Payload) -> None:
        self._payload = payload
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._copies: dict[str, Path] = {}
        self._runner: StudyRunner | None = None

    def do(self, job: bytes) -> Any:
        with _ONE_AT_A_TIME:
            self._runner = self._runner or self._unpack()
            answer = run_job(loads(job, self._copies), self._runner)
        if isinstance(answer, Failure):
            return Failure(self._with_home_paths(answer.message))
        if isinstance(answer, Result):
            warnings = tuple(map(self._with_home_paths, answer.warnings))
            return answer.copy_with(warnings=warnings)
        return answer

    def close(self) -> None:
        if self._folder:
            self._folder.cleanup()

    def _unpack(self) -> StudyRunner:
        if self._payload.files:
            self._folder = tempfile.TemporaryDirectory(prefix="optimod-")
        studies, self._copies = unpack(self._payload, Path(getattr(self._folder, "name", "")))
        return StudyRunner(studies)

    def _with_home_paths(self, message: str) -> str:
        for home, copy in self._copies.items():
            message = message.replace(str(copy), home)
        return message
