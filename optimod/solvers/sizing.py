"""The best-location search with sizing: continuous variables are tuned at each discrete setting."""

from dataclasses import replace
from functools import partial

import numpy as np

from optimod.common.arrays import Real
from optimod.solvers.multistart import multistart
from optimod.solvers.neighbours import neighbours
from optimod.solvers.polish import levenberg_marquardt
from optimod.solvers.scores import Scores, has_improved, join_scores
from optimod.solvers.subtasks import spread
from optimod.solvers.task import Task

_ALL_IN_FULL = 24  # settings, up to which each gets the full search
_ALL_ROUGHLY = 400  # and up to which each is at least sized roughly
_FINALISTS = 10
_WAVES, _WAVE = 8, 120  # of settings, on a space too large for that
_SPREADS = (0.2, 0.1, 0.05, 0.02)  # of the rough search's steps
_TRIALS = 10  # in each of them


def size_candidates(task: Task) -> str:
    """Size the settings of the discrete axes, and leave the best of each as the alternatives.

    Returns in words which settings those were.
    """
    space = task.space
    if space.combinations <= _ALL_ROUGHLY:
        settings = space.settings(0, space.combinations)
        allowed = space.breaches(space.settled(settings)) == 0
        settings = settings[allowed] if allowed.any() else settings[:1]
        if len(settings) > _ALL_IN_FULL:
            settings = _size_roughly(task, settings).positions[:_FINALISTS]
        _size_fully(task, settings, [])
        return f"each of {allowed.sum():,} settings"

    seen: set[bytes] = set()
    sized: list[Scores] = []
    settings = np.vstack([task.leaders.positions[:20], space.sample(task.rng, 2 * _WAVE)])
    idle = 0
    for wave in range(_WAVES):
        before = task.best
        settings = _new_settings(task, settings, seen, _WAVE if wave else 2 * _WAVE)
        if len(settings):
            _size_fully(task, _size_roughly(task, settings).positions[:3], sized)
        idle = 0 if has_improved(before, task.best) else idle + 1
        if task.solved or idle >= (2 if task.within(1) else 3):
            break
        best = join_scores([task.leaders[:1], *sized])
        around = [neighbours(space, p, task.rng, 40) for p in best.positions[task.order(best)[:3]]]
        settings = np.vstack([*around, space.sample(task.rng, _WAVE)])
    return f"{len(seen):,} of {space.combinations:.3g} settings"


def _new_settings(task: Task, positions: Real, seen: set[bytes], most: int) -> Real:
    positions = task.space.settled(positions)
    positions = positions[task.space.breaches(positions) == 0]
    chosen: list[int] = []
    for i, levels in enumerate(task.space.levels(positions)):
        if len(chosen) < most and levels.tobytes() not in seen:
            seen.add(levels.tobytes())
            chosen.append(i)
    return positions[chosen]


def _size_roughly(task: Task, settings: Real) -> Scores:
    """Size all the settings side by side, in a few batches. Returns them best first."""
    space, each = task.space, np.arange(len(settings))
    best = task.evaluate(settings)
    for size in (None, None, *_SPREADS):
        # All meet the same trials, so that luck favours none.
        if size is None:
            trials = np.tile(space.sample(task.rng, _TRIALS), (len(best), 1, 1))
        else:
            trials = best.positions[:, None] + task.rng.normal(0, size, (_TRIALS, space.size))
        trials = np.where(space.continuous, trials, best.positions[:, None])
        pool = join_scores([best, task.evaluate(trials.reshape(-1, space.size))])
        owners, order = np.append(each, np.repeat(each, _TRIALS)), task.order(pool)
        best = pool[order[np.unique(owners[order], return_index=True)[1]]]
    if best.errors.size or best.violation.any():
        best = levenberg_marquardt(task.side_task(), best, iterations=8)
    return best[task.order(best)]


def _size_fully(task: Task, settings: Real, sized: list[Scores]) -> None:
    results = spread(task, [partial(_size, setting=setting) for setting in settings])
    sized += [leaders[:1] for leaders in results]
    ends = join_scores(sized)
    task.findings = replace(task.findings, alternatives=ends.positions[task.order(ends)])


def _size(task: Task, setting: Real) -> None:
    task.space = task.space.holding(setting)
    multistart(task, setting, rounds=1)
    # One round covers a single axis; more axes can hide a better optimum.
    if task.space.continuous.sum() > 1 and not task.solved:
        multistart(task, task.leaders.positions[0], rounds=2, patience=1)
