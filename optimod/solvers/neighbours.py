"""Local search on the discrete axes: change one, or two at once, while that helps."""

import numpy as np

from optimod.common.arrays import Index, Real
from optimod.solvers.scores import Scores, join_scores
from optimod.solvers.space import Space
from optimod.solvers.task import Task

_LABELS = 64  # of an unordered axis, that are tried at a time


def nearby_levels(
    space: Space, axis: int | np.integer, level: int, rng: np.random.Generator
) -> Index:
    """Return the other levels worth trying: all if few, and else ever fewer further away."""
    count = space.counts[axis]
    if not space.axes[axis].ordered:
        levels = rng.permutation(count)[:_LABELS]
    elif count <= 12:
        levels = np.arange(count)
    else:
        strides = np.unique(np.append(np.geomspace(1, count, 9).astype(int), [2, 3]))
        levels = np.clip(np.append(level + strides, level - strides), 0, count - 1)
    return np.setdiff1d(levels, [level])


def neighbours(space: Space, position: Real, rng: np.random.Generator, pairs: int = 400) -> Real:
    """Return the allowed designs that differ in one discrete axis, and some that differ in two."""
    current = space.levels(position)
    zero = space.levels(np.nan_to_num(space.zero))
    moves = np.array(
        [
            (i, k)
            for i in np.flatnonzero(space.counts)
            for k in nearby_levels(space, i, current[i], rng)
        ]
    ).reshape(-1, 2)
    axes, levels = moves.astype(int).T
    # Pairs matter most where they are short steps, or move a whole amount somewhere else.
    ordered = np.array([axis.ordered for axis in space.axes])[axes]
    appeal = np.where(ordered & (levels != zero[axes]), abs(levels - current[axes]) ** -3.0, 0.5)
    appeal = np.where(
        ordered & np.isin(levels, current[current > 0]), np.maximum(appeal, 0.1), appeal
    )
    singles = np.tile(current, (len(axes), 1))
    singles[np.arange(len(axes)), axes] = levels
    if not len(axes):
        return singles.astype(float)
    first, second = rng.choice(len(axes), (2, 4 * pairs), p=appeal / appeal.sum())
    doubles = singles[first]
    doubles[np.arange(len(second)), axes[second]] = levels[second]
    doubles = doubles[axes[first] != axes[second]]
    doubles = doubles[np.sort(np.unique(doubles, axis=0, return_index=True)[1])]
    positions = space.at_levels(np.vstack([singles, doubles]), position)
    allowed = space.breaches(positions) <= space.breaches(position[None])
    return positions[allowed][: len(singles) + pairs]


def hill_climb(task: Task, start: Scores, steps: int = 30) -> Scores:
    """Move one design to its best neighbour until none is better. Returns where it ended."""
    for _ in range(steps):
        around = neighbours(task.space, start.positions[0], task.rng)
        if not len(around) or task.solved:
            break
        pool = join_scores([start, task.evaluate(around)])
        best = task.order(pool)[0]
        if best == 0:
            break
        start = pool[best : best + 1]
    return start
