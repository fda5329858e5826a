"""Descents from start after start, for as long as another optimum is likely to turn up."""

from collections.abc import Callable
from functools import partial

import numpy as np

from optimod.common.arrays import Real
from optimod.solvers.scores import Scores
from optimod.solvers.subtasks import spread
from optimod.solvers.task import Task

Descent = Callable[[Task, Real], object]

_SAME_OPTIMUM = 1e-3  # relative, of the objective
_HOP = 0.7  # the share of each axis, about the best design, from which a start is drawn
_WAVE = 4  # starts that can run side by side


def usual_starts(task: Task) -> int:
    """Return the most starts to take: fewer with more variables, since each then costs more."""
    size = task.space.size
    return int(np.clip(4000 // size**2, 1 + (size <= 200), 24))


def descend_with_restarts(task: Task, descend: Descent, starts: int | None = None) -> int:
    """Descend from the variables' start, then from others. Returns how many there were.

    Without a number of `starts`, a few more than usual are taken while no design is acceptable.
    """
    if not task.space.continuous.any():
        return 1
    descend(task, task.space.start)
    ends = [task.leaders[:1]]

    def has_answer() -> bool:
        return task.best.violation == 0 if task.has_measures else task.within(1)

    while left := max(0, (starts or usual_starts(task) + _WAVE * (not has_answer())) - len(ends)):
        if has_answer() and (not task.has_measures or (not starts and _is_exhausted(ends))):
            break
        best = task.leaders.positions[0]
        works = [partial(_from_anywhere, descend=descend), partial(_near, best, descend=descend)]
        wave = (works * _WAVE)[: min(left, _WAVE)]
        found = spread(task, wave, lambda: not task.has_measures and task.within(1))
        ends += [leaders[:1] for leaders in found]
    return len(ends)


def _from_anywhere(task: Task, descend: Descent) -> None:
    samples = task.evaluate(np.array([_random_profile(task) for _ in range(_WAVE)]))
    descend(task, samples.positions[task.order(samples)[0]])


def _near(best: Real, task: Task, descend: Descent) -> None:
    descend(task, np.clip(best + _HOP * (_random_profile(task) - 0.5), 0, 1))


def _random_profile(task: Task) -> Real:
    """Many sizes drawn one by one make only a weak, ragged design; so these vary smoothly."""
    size = task.space.size
    knots = size if size <= 40 else 6
    return np.interp(np.linspace(0, 1, size), np.linspace(0, 1, knots), task.rng.random(knots))


def _is_exhausted(ends: list[Scores]) -> bool:
    """Whether fewer than half an optimum is expected to be still unseen.

    The estimate is that of Boender and Rinnooy Kan, "Bayesian stopping rules for multistart global
    optimization methods".
    """
    found = np.sort([end.objective[0] for end in ends if not end.violation[0]])
    optima = 1 + int((np.diff(found) > _SAME_OPTIMUM * abs(found[1:])).sum())
    spare = len(found) - optima - 2
    return spare > 0 and optima * (len(found) - 1) / spare < optima + 0.5


def describe_starts(count: int) -> str:
    return f" from {count} starts" if count > 1 else ""
