"""Derivatives along the continuous axes, from one batch of nearby designs."""

import numpy as np

from optimod.solvers.scores import Jacobians, Scores
from optimod.solvers.task import Task

GRADIENT_COST = 1  # evaluations that an adjoint gradient is charged


def jacobians(task: Task, at: Scores) -> Jacobians:
    """Return the derivatives at every design in `at`: forwards, but inwards at the bounds."""
    free = np.flatnonzero(task.space.continuous)
    positions = at.positions[:, free]
    steps = 1e-7 * (1 + 4 * positions) * np.where(positions > 0.999, -1, 1)
    if task.gradients:
        task.count(GRADIENT_COST * len(at))
        each = [vars(one).values() for one in map(task.gradients.jacobians, positions, steps)]
        return Jacobians(*map(np.concatenate, zip(*each, strict=True)))
    nearby = at.positions[:, None, :] + steps[:, :, None] * np.eye(task.space.size)[free]
    around = task.evaluate_near(nearby.reshape(-1, task.space.size), at.positions)
    return Jacobians.of(at, around, steps)
