"""Does jobs in this process, in local processes or on a cluster, with the same answers.

joblib's `Parallel` is not used, as it ends its workers when a loop is left early, and a search
leaves its loop as soon as one start has succeeded.
"""

from collections import Counter
from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from importlib.util import find_spec
from typing import Any, Protocol, Self

from optimod.common.errors import InputError, OptimodError
from optimod.common.spec import Spec
from optimod.parallel.backlog import Backlog, Kind
from optimod.parallel.runner import StudyRunner
from optimod.parallel.serialization import Serializer
from optimod.parallel.worker import Failure, Job, run_job
from optimod.study.study import Study


class Backend(Protocol):
    lives: int

    def capacity(self) -> int: ...
    def submit(self, job: bytes) -> Future[Any]: ...
    def is_loss(self, error: BaseException) -> bool: ...
    def close(self) -> None: ...


class Pool:
    """Workers that hold `studies`. `jobs` counts local processes; -1 is one for each core."""

    def __init__(
        self,
        studies: Sequence[Study],
        jobs: int = 1,
        scheduler: str | None = None,
        extras: Iterable[Spec] = (),
    ) -> None:
        self.runner = StudyRunner(studies)
        self._jobs, self._scheduler, self._extras = _count_jobs(jobs, scheduler), scheduler, extras
        self._backend: Backend | None = None
        # Holds the jobs of an abandoned call too, for as long as they keep a worker busy.
        self._busy: set[Future[Any]] = set()

    def __enter__(self) -> Self:
        if is_parallel(self._jobs, self._scheduler):
            self._serializer = Serializer(self.runner.studies, self._extras)
            self._backend = self._open_backend()
        return self

    def __exit__(self, *_: object) -> None:
        if self._backend:
            self._backend.close()

    def answers(
        self, jobs: Sequence[Job], kinds: Sequence[Kind] = ()
    ) -> Generator[tuple[int, Any], None, None]:
        """Yield each job's place, and its answer or `Failure`, as it ends.

        Without `kinds`, the jobs start in their order.
        """
        if self._backend is None:
            for i, job in enumerate(jobs):
                yield i, run_job(job, self.runner)
            return
        backend, waiting = self._backend, Backlog(kinds or [(0, None)] * len(jobs))
        running: dict[Future[Any], int] = {}
        losses: Counter[int] = Counter()
        while waiting or running:
            capacity = backend.capacity()
            while waiting and len(self._busy) < capacity:
                i = waiting.take()
                future = backend.submit(self._serializer.dumps(jobs[i]))
                running[future] = i
                self._busy.add(future)
            ended, self._busy = wait(self._busy, timeout=0.5, return_when=FIRST_COMPLETED)
            for future in ended & running.keys():
                i = running.pop(future)
                error = CancelledError() if future.cancelled() else future.exception()
                if error is None:
                    waiting.record_end(i)
                    yield i, future.result()
                elif backend.is_loss(error):
                    losses[i] += 1
                    if losses[i] < backend.lives:
                        waiting.put_back(i)
                    else:
                        yield i, Failure("every worker that took this run died; is memory short?")
                elif isinstance(error, OptimodError):
                    raise error
                else:  # a job's own errors come back as a Failure, so this one would hit them all
                    raise OptimodError(
                        f"a worker cannot open the study: {type(error).__name__}: {error}"
                    )

    def _open_backend(self) -> Backend:
        if self._scheduler is None:
            from optimod.parallel.local import Processes

            return Processes(self._serializer.payload(with_files=False), self._jobs)
        if find_spec("distributed") is None:
            raise InputError(
                'this needs the dask extra: pip install "dask[distributed]".', "scheduler"
            )
        from optimod.parallel.cluster import Cluster

        return Cluster(self._serializer.payload(with_files=True), self._scheduler.strip())


def is_parallel(jobs: int, scheduler: str | None) -> bool:
    return _count_jobs(jobs, scheduler) > 1 or scheduler is not None


def _count_jobs(jobs: int, scheduler: str | None) -> int:
    if isinstance(jobs, bool) or not isinstance(jobs, int) or jobs == 0 or jobs < -1:
        raise InputError(f"must be 1 or more, or -1 for every core; not {jobs!r}.", "jobs")
    if jobs == -1 and scheduler is None:
        from joblib import cpu_count

        return cpu_count()
    return jobs
