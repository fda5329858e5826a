"""Derivatives along the continuous axes, from one batch of nearby designs."""

from dataclasses import dataclass

import numpy as np

from optimod.common.arrays import Real
from optimod.solvers.scores import Scores
from optimod.solvers.task import Task


@dataclass(frozen=True)
class Jacobians:
    """Jacobians (designs, terms, continuous axes) of the scores of the same names."""

    errors: Real
    residuals: Real
    measures: Real
    excess: Real


def jacobians(task: Task, at: Scores) -> Jacobians:
    """Return forward differences at every design in `at`, stepping inwards at the bounds."""
    free = np.flatnonzero(task.space.continuous)
    positions = at.positions[:, free]
    steps = 1e-7 * (1 + 4 * positions) * np.where(positions > 0.999, -1, 1)
    nearby = at.positions[:, None, :] + steps[:, :, None] * np.eye(task.space.size)[free]
    around = task.evaluate_near(nearby.reshape(-1, task.space.size), at.positions)

    def slope(name: str) -> Real:
        middle = getattr(at, name)
        middle = middle.reshape(len(at), 1, middle.size // len(at))
        beside = getattr(around, name).reshape(len(at), len(free), middle.shape[2])
        return ((beside - middle) / steps[:, :, None]).mT

    return Jacobians(slope("errors"), slope("residuals"), slope("measures")[:, 0], slope("excess"))


class LocalModel:
    """The task as SciPy wants it: functions of the continuous axes of one design."""

    def __init__(self, task: Task, start: Real) -> None:
        self.task, self._start = task, start
        self._free = task.space.continuous
        self.start = start[self._free]
        self._scores: dict[bytes, Scores] = {}
        self._jacobians: dict[bytes, Jacobians] = {}

    def scores(self, x: Real) -> Scores:
        if x.tobytes() not in self._scores:
            position = self._start.copy()
            position[self._free] = x
            self._scores = {x.tobytes(): self.task.evaluate(position[None])}
        return self._scores[x.tobytes()]

    def jacobians(self, x: Real) -> Jacobians:
        if x.tobytes() not in self._jacobians:
            self._jacobians = {x.tobytes(): jacobians(self.task, self.scores(x))}
        return self._jacobians[x.tobytes()]

    def objective(self, x: Real) -> float:
        return float(self.scores(x).objective[0])

    def gradient(self, x: Real) -> Real:
        jacobians = self.jacobians(x)
        return 2 * self.scores(x).residuals[0] @ jacobians.residuals[0] + jacobians.measures[0]

    def curvature(self, x: Real) -> Real:
        """Return the Gauss-Newton Hessian, which is exact where the targets are hit."""
        jacobian = self.jacobians(x).residuals[0]
        return 2 * jacobian.T @ jacobian

    def excess(self, x: Real) -> Real:
        """Return the constraints but the sums, which every settled position keeps already."""
        return self.scores(x).excess[0, len(self.task.space.sums) :]

    def excess_jacobian(self, x: Real) -> Real:
        return self.jacobians(x).excess[0, len(self.task.space.sums) :]
