"""Runs one study, with its starts or locations spread over workers and saved as they end."""

import time
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import ExitStack, closing, nullcontext
from dataclasses import astuple, fields
from operator import methodcaller
from typing import Any

import numpy as np

from optimod.common.arguments import explains_arguments
from optimod.common.errors import InputError
from optimod.extensions.updating.model_choice import choose_model
from optimod.linalg.shared_factors import sharing_factors
from optimod.parallel.checkpoint import Checkpoint
from optimod.parallel.pool import Pool, is_parallel
from optimod.results.result import Result
from optimod.solvers.scores import Scores, Step
from optimod.solvers.solver import Solver, refuse_unfit
from optimod.solvers.task import Subtask, SubtaskResult
from optimod.study.objective import Objective
from optimod.study.provenance import fingerprint
from optimod.study.run import Progress, compile_search, run_study, search
from optimod.study.study import Study, override_solver

_WORTH_SAVING = 1.0  # seconds; until then a search is quicker to repeat than to save


@explains_arguments
def run(
    study: Study,
    *,
    solver: Solver | Mapping[str, Any] | str | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Result:
    """Search for a design, and verify it. The same seed gives the same design, on any workers.

    Parameters
    ----------
    study
        One study, without a sweep.
    solver
        A kind, a dict of keys or a `Solver`, in place of the study's.
    seed
        In place of the study's.
    progress
        Is called with the `Task` after each batch of designs.
    jobs
        The number of worker processes; -1 is one for each core.
    scheduler
        The address of a dask scheduler, whose workers are then used.

    Returns
    -------
    Result
        The best design with its verified figures, whether or not it meets the goals.

    Examples
    --------
    >>> import optimod as om
    >>> study = om.load_study("studies/five_masses_node.toml")
    >>> om.run(study, seed=1).met
    True
    """
    return run_one(override_solver(study, solver, seed), progress, jobs, scheduler)


@sharing_factors()
def run_one(
    study: Study,
    progress: Progress | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    checkpoint: Checkpoint | None = None,
    prepare: Callable[[Study], Objective] = compile_search,
) -> Result:
    """Run a study and time all of it. By `prepare`, a caller can keep the condensed model."""
    started = time.perf_counter()
    result = _run_one(study, progress, jobs, scheduler, checkpoint, prepare)
    record = result.solver.copy_with(total_seconds=time.perf_counter() - started)
    return result.copy_with(solver=record)


def _run_one(
    study: Study,
    progress: Progress | None,
    jobs: int,
    scheduler: str | None,
    checkpoint: Checkpoint | None,
    prepare: Callable[[Study], Objective],
) -> Result:
    if study.sweep:
        raise InputError(
            "this study is many runs; use optimod.sweep(study).", "sweep", study.file or ""
        )
    if study.models:
        if checkpoint:
            checkpoint.open(needed=False)
        return choose_model(study, lambda candidate: run_one(candidate, progress, jobs, scheduler))
    pool = Pool([study], jobs, scheduler) if is_parallel(jobs, scheduler) else None
    if not (study.variables and (pool or checkpoint)):
        return run_study(study, progress)
    # Bad input is refused before a worker starts or a file is written.
    objective = prepare(study)
    refuse_unfit(study.solver, objective.make_task(), study.file or "")
    with pool or nullcontext():
        if checkpoint:
            checkpoint.open(needed=False)
        return search(objective, progress, _ResumableExecutor(study, pool, checkpoint))


class _ResumableExecutor:
    """Takes each subtask from the checkpoint, else from a worker, else does it here."""

    def __init__(self, study: Study, pool: Pool | None, checkpoint: Checkpoint | None) -> None:
        self._pool, self._checkpoint, self._started = pool, checkpoint, time.monotonic()
        self._study = fingerprint(study) if checkpoint else ""

    def __call__(
        self, subtasks: Sequence[Subtask], here: Callable[[Subtask], SubtaskResult]
    ) -> Generator[SubtaskResult, None, None]:
        ready: dict[int, Any] = {i: self._load(subtask) for i, subtask in enumerate(subtasks)}
        missing = [i for i, result in ready.items() if result is None]
        away = missing if self._pool else []
        jobs = [methodcaller("subtask", 0, subtasks[i]) for i in away]
        with ExitStack() as stack:
            if self._pool:
                answers = stack.enter_context(closing(self._pool.answers(jobs)))
            for i, subtask in enumerate(subtasks):
                try:
                    while away and ready[i] is None:
                        place, answer = next(answers)
                        ready[away[place]] = self._save(subtasks[away[place]], answer)
                except KeyboardInterrupt:
                    try:  # subtasks that ended out of turn may hold the best design so far
                        yield from (
                            ended for ended in ready.values() if isinstance(ended, SubtaskResult)
                        )
                    finally:
                        raise KeyboardInterrupt from None
                result = ready.pop(i)
                # Done here, a subtask that failed on a worker either succeeds or raises its error.
                yield (
                    result
                    if isinstance(result, SubtaskResult)
                    else self._save(subtask, here(subtask))
                )

    def _load(self, subtask: Subtask) -> SubtaskResult | None:
        key = f"{self._study} {subtask.seed}"
        return self._checkpoint.load(key, _read_subtask_result) if self._checkpoint else None

    def _save(self, subtask: Subtask, answer: Any) -> Any:
        late = time.monotonic() - self._started > _WORTH_SAVING
        if (
            self._checkpoint
            and late
            and isinstance(answer, SubtaskResult)
            and answer.leaders is not None
        ):
            content = {
                "leaders": {
                    f.name: getattr(answer.leaders, f.name).tolist() for f in fields(Scores)
                },
                "evaluations": answer.evaluations,
                "history": [astuple(step) for step in answer.history],
            }
            self._checkpoint.save(f"{self._study} {subtask.seed}", content)
        return answer


def _read_subtask_result(content: dict[str, Any]) -> SubtaskResult:
    leaders = Scores(**{name: np.array(rows) for name, rows in content["leaders"].items()})
    return SubtaskResult(
        leaders, content["evaluations"], tuple(Step(*s) for s in content["history"])
    )
