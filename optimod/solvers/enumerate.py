"""Tries every combination: the best-location search."""

import numpy as np

from optimod.common.fields import Count
from optimod.common.limits import COMBINATIONS
from optimod.solvers.solver import Findings, Solver
from optimod.solvers.task import Task

_BATCH = 8192


class Enumerate(Solver):
    """Evaluates every design of a discrete space, and ranks the best `ranking` of them."""

    kind = "enumerate"
    handles_continuous = False
    ranking: Count = 25

    def objection(self, task: Task) -> str | None:
        if task.space.combinations > COMBINATIONS:
            return f"takes at most {COMBINATIONS:,} combinations, not {task.space.combinations:.3g}"
        return super().objection(task)

    def solve(self, task: Task) -> Findings:
        counts, total = task.space.counts, task.space.combinations
        task.method = f"all {total:,} combinations"
        task.expected, task.ranked = total, self.ranking
        task.kept = max(task.kept, 50 * self.ranking)
        for first in range(0, total, _BATCH):
            levels = np.unravel_index(np.arange(first, min(first + _BATCH, total)), counts)
            task.evaluate((np.transpose(levels) + 0.5) / counts)
        return Findings(proven_optimal=True, alternatives=task.leaders.positions)
