"""Tries every combination: the best-location search."""

from functools import partial

from optimod.common.fields import Count
from optimod.common.limits import COMBINATIONS
from optimod.solvers.allowed_settings import allowed_settings
from optimod.solvers.solver import Solver
from optimod.solvers.subtasks import spread
from optimod.solvers.task import Findings, Task

FEW = 50_000  # designs, up to which trying them all is the best search
_BATCH, _LISTED_BATCH = 8192, 1024
_PIECE = 4 * _BATCH


class Enumerate(Solver):
    """Tries every design of a discrete space, up to 20 million, and so proves which is best.

    A design that surely breaks a constraint is set aside by a cheaper test, and still counts as an
    evaluation.
    """

    kind = "enumerate"
    handles_continuous = False
    ranking: Count = 25
    """How many designs to verify and report."""

    def objection(self, task: Task) -> str | None:
        total = task.space.combinations
        if total > COMBINATIONS and allowed_settings(task.space, FEW) is None:
            return f"takes at most {COMBINATIONS:,} combinations, not {total:.3g}"
        return super().objection(task)

    def solve(self, task: Task) -> Findings:
        total = task.space.combinations
        task.method = f"all {total:,} combinations"
        task.expected, task.ranked = total, self.ranking
        task.kept = max(task.kept, 50 * self.ranking)
        if total > FEW and (allowed := allowed_settings(task.space, FEW)) is not None:
            task.method, task.expected = (
                f"all {len(allowed):,} designs that the rules allow",
                len(allowed),
            )
            for first in range(0, len(allowed), _LISTED_BATCH):
                task.evaluate(allowed[first : first + _LISTED_BATCH])
            return Findings(proven_optimal=True)
        if total <= _BATCH:
            _visit(task, 0, sift=False)
            return Findings(True, task.leaders.positions)
        for sift in (True, False):
            spread(task, [partial(_visit, first=i, sift=sift) for i in range(0, total, _PIECE)])
            if task.best.violation == 0 or task.screen is None:
                break
            task.expected = 2 * total  # nothing is feasible: look again, for the nearest
        return Findings(proven_optimal=True)


def _visit(task: Task, first: int, sift: bool) -> None:
    for start in range(first, min(first + _PIECE, task.space.combinations), _BATCH):
        (task.sift if sift else task.evaluate)(task.space.settings(start, start + _BATCH))
