"""The task as a library of gradient methods wants it: functions of one vector."""

from itertools import compress

import numpy as np

from optimod.common.arrays import Real
from optimod.common.cache import Cache
from optimod.solvers.jacobian import jacobians
from optimod.solvers.scores import Jacobians, Scores
from optimod.solvers.task import Task

_WIDE = 3  # the ratio of an axis's ends, from which it is searched on a logarithmic scale
_INSIDE = 2e-3  # tolerances: more than a converged descent may still be outside a limit


class LocalModel:
    """The vector has the continuous axes of one design, each from 0 to 1.

    With `logarithmic`, each size that has a wide range is on a logarithmic scale.
    """

    def __init__(self, task: Task, start: Real, logarithmic: bool = False) -> None:
        start = task.space.settled(start[None])[0] if task.gradients else start
        self.task, self._start = task, start
        self._free = task.space.continuous
        axes = compress(task.space.axes, self._free)
        wide = [a.high / a.low if not a.log and 0 < _WIDE * a.low < a.high else 1 for a in axes]
        self._wide = np.flatnonzero((np.array(wide) > 1) & logarithmic)
        self._logs = np.log(np.array(wide, float)[self._wide])
        self.start = start[self._free]
        self.start[self._wide] = (
            np.log1p(self.start[self._wide] * np.expm1(self._logs)) / self._logs
        )
        self._scores, self._jacobians = Cache[Scores](1), Cache[Jacobians](1)
        self._excess = Cache[Real](1)

    def position(self, x: Real) -> Real:
        shares, position = x.copy(), self._start.copy()
        shares[self._wide] = np.expm1(x[self._wide] * self._logs) / np.expm1(self._logs)
        position[self._free] = shares
        return position

    def _stretch(self, x: Real) -> Real:
        """Return the derivative of the position."""
        slopes = np.ones(len(x))
        slopes[self._wide] = self._logs * np.exp(x[self._wide] * self._logs) / np.expm1(self._logs)
        return slopes

    def scores(self, x: Real) -> Scores:
        return self._scores.get_or_make(
            x.tobytes(), lambda: self.task.evaluate(self.position(x)[None])
        )

    def jacobians(self, x: Real) -> Jacobians:
        def make() -> Jacobians:
            slopes = vars(jacobians(self.task, self.scores(x))).values()
            return Jacobians(*(each * self._stretch(x) for each in slopes))

        return self._jacobians.get_or_make(x.tobytes(), make)

    def objective(self, x: Real) -> float:
        return float(self.scores(x).objective[0])

    def gradient(self, x: Real) -> Real:
        slopes = self.jacobians(x)
        return 2 * self.scores(x).residuals[0] @ slopes.residuals[0] + slopes.measures[0]

    def curvature(self, x: Real) -> Real:
        """Return the Gauss-Newton Hessian, which is exact where the targets are hit."""
        jacobian = self.jacobians(x).residuals[0]
        return 2 * jacobian.T @ jacobian

    def excess(self, x: Real) -> Real:
        """Return the constraints, in tolerances.

        Every settled position keeps the sums, and finite differences see that. Other gradients
        do not, so with them the sums are constraints too.
        """

        def make() -> Real:
            scores, gradients = self.scores(x), self.task.gradients
            excess = scores.excess[0, len(self.task.space.sums) :]
            if not gradients:
                return excess
            limits = np.r_[excess, gradients.implied_limits(scores.positions[0])]
            return np.r_[limits + _INSIDE, self._sums(x)[0]]

        return self._excess.get_or_make(x.tobytes(), make)

    def excess_jacobian(self, x: Real) -> Real:
        slopes = self.jacobians(x)
        excess = slopes.excess[0, len(self.task.space.sums) :]
        if not self.task.gradients:
            return excess
        return np.vstack([excess, slopes.implied[0], self._sums(x)[1] * self._stretch(x)])

    def _sums(self, x: Real) -> tuple[Real, Real]:
        """Return how far each limit of a sum is broken, and the derivatives in the position."""
        space, position = self.task.space, self.position(x)
        limits = np.append(space.most, -space.least)
        limited = np.isfinite(limits)
        scales = 1e3 / np.tile(space.sum_sizes, 2)[limited]
        rows = np.vstack([space.sums, -space.sums])[limited] * scales[:, None]
        values, stepped = space.values(np.array([position, position - 1e-7]))
        return rows @ values - scales * limits[limited], rows * (values - stepped) / 1e-7
