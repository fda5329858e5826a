"""Many whole runs, on any workers. Each is saved as it ends, and fails alone."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from optimod.common.errors import InputError
from optimod.parallel.checkpoint import Checkpoint
from optimod.parallel.pool import Pool
from optimod.parallel.runner import StudyRunner
from optimod.parallel.worker import Failure
from optimod.results.comparison import Comparison
from optimod.results.result import Result
from optimod.results.sweep import Sweep
from optimod.solvers.solver import Solver
from optimod.study.provenance import fingerprint, input_hashes

RunProgress = Callable[[int, int], None]  # called with the runs done, and all the runs


class Unsaved(InputError):
    """The work is done, but its files cannot be written. `outcome` is what it gave."""

    outcome: Sweep | Comparison


def save_outcome(outcome: Sweep | Comparison, out: str | Path | None) -> None:
    try:
        if out is not None:
            outcome.save(out)
    except InputError as error:
        unsaved = Unsaved(error.mistakes)
        unsaved.outcome = outcome
        raise unsaved from None


@dataclass(frozen=True)
class RunRequest:
    """One run, of the study at this place among the pool's."""

    study: int
    solver: Solver
    seed: int

    def __call__(self, runner: StudyRunner) -> Result:
        result = runner.run(self.study, self.solver, self.seed)
        if result.solver.interrupted:
            raise KeyboardInterrupt  # among many, half a run is no result
        return result


def run_all(
    pool: Pool,
    requests: Sequence[RunRequest],
    checkpoint: Checkpoint | None = None,
    progress: RunProgress | None = None,
) -> list[Result | Failure]:
    """Return an answer for each order. Failures are not saved, so resuming tries them again."""
    studies = pool.runner.studies
    hashes = [fingerprint(study) for study in studies]
    inputs = [input_hashes(study) for study in studies]
    keys = [f"{hashes[o.study]} {fingerprint(o.solver)} {o.seed}" for o in requests]
    answers: dict[int, Result | Failure] = {}
    if checkpoint:
        checkpoint.open()
        saved = (checkpoint.load(key, lambda content: Result(**content)) for key in keys)
        answers = {i: result for i, result in enumerate(saved) if result}
    missing = [i for i in range(len(requests)) if i not in answers]
    if progress:
        progress(len(answers), len(requests))
    left = [requests[i] for i in missing]
    with closing(pool.answers(left, [(o.study, repr(o.solver)) for o in left])) as ended:
        for place, answer in ended:
            i = missing[place]
            if isinstance(answer, Result):
                # A worker has the data files, but not the study's and the problem's own.
                known = answer.provenance.copy_with(inputs=inputs[requests[i].study])
                answer = answer.copy_with(provenance=known)
                if checkpoint:
                    checkpoint.save(keys[i], answer.model_dump(mode="json"))
            answers[i] = answer
            if progress:
                progress(len(answers), len(requests))
    if checkpoint:
        checkpoint.finish()
    return [answers[i] for i in range(len(requests))]
