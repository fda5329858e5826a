"""Descents on the continuous axes from the best of many samples."""

import numpy as np

from optimod.common.arrays import Real
from optimod.solvers.polish import levenberg_marquardt, polish
from optimod.solvers.scores import has_improved
from optimod.solvers.task import Task

_OTHER_STARTS = 16


def multistart(task: Task, start: Real, rounds: int = 12, patience: int = 4) -> None:
    """Descend from `start` and from samples, in rounds, until more of them gain nothing."""
    space, idle = task.space, 0
    for turn in range(rounds):
        before = task.best
        positions = space.sample(task.rng, 64 + 16 * space.size * min(turn + 1, 3))
        positions[0] = start if turn == 0 else positions[0]
        scores = task.evaluate(positions)
        # The best samples can all lie on one plateau, so some starts are taken blind.
        count = 4 if turn == 0 else 10
        chosen = np.union1d(task.order(scores)[:count], np.arange(count // 2))
        polish(task, scores[chosen])
        idle = 0 if has_improved(before, task.best) else idle + 1
        if task.solved or idle >= (1 if task.within(1) else patience):
            return


def other_solutions(task: Task) -> Real:
    """Return further designs that meet every target, from starts spread over the space."""

    side = task.side_task(recorded=False)  # another exact hit must not displace the first
    ends = levenberg_marquardt(
        side, side.evaluate(task.space.sample(task.rng, _OTHER_STARTS)), iterations=12
    )
    ends = ends[task.order(ends)]
    return ends.positions[(ends.violation == 0) & (ends.miss < 0.5)]
