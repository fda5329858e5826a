"""Svanberg's method of moving asymptotes, from pyMOTO."""

import numpy as np

from optimod.common.arrays import Real
from optimod.common.fields import Count
from optimod.solvers.local_model import LocalModel
from optimod.solvers.restarts import descend_with_restarts, describe_starts
from optimod.solvers.solver import Solver
from optimod.solvers.task import Task

_MOVE = 0.3  # of an axis, in one step
_SIZE = 10  # the method wants an objective and constraints of between 1 and 100
_SETTLED, _STEADY_STEPS = 1e-5, 3  # the relative change of the objective, for so many steps
_INSIDE = 0.02  # tolerances; its steps arrive at a constraint from outside


class MovingAsymptotes(Solver):
    """A gradient search whose steps cost little even with thousands of variables."""

    kind = "mma"
    handles_discrete = False

    starts: Count | None = None  # by default, as many as the optima found call for
    iterations: Count = 200

    def solve(self, task: Task) -> None:
        task.method = "moving asymptotes"
        task.method += describe_starts(descend_with_restarts(task, self.descend, self.starts))

    def descend(self, task: Task, start: Real) -> None:
        import pymoto  # it takes a second

        model = LocalModel(task, start)
        x, trail = model.start, []
        if not len(x):
            model.scores(x)
            return
        responses = [pymoto.Signal() for _ in range(1 + len(model.excess(x)))]
        variables = pymoto.Signal(state=x.copy())
        method = pymoto.MMA(variables, responses, pymoto.Network(), move=_MOVE, epsimin=1e-7)
        for _ in range(self.iterations):
            trail.append((model.objective(x), model.scores(x).violation[0]))
            steady = np.ptp(trail[-_STEADY_STEPS:], axis=0) <= _SETTLED * np.abs(trail[-1])
            if task.solved or (len(trail) >= _STEADY_STEPS and steady.all()):
                break
            scale = 1 / (abs(model.objective(x)) + 1e-3)
            values = np.append(scale * model.objective(x), 1e-3 * (model.excess(x) + _INSIDE))
            slopes = np.vstack([scale * model.gradient(x), 1e-3 * model.excess_jacobian(x)])
            x = np.clip(method.step(x, _SIZE * values, _SIZE * slopes)[0], 0, 1)
