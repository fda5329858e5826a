"""SciPy's trust-region interior-point method, from several starts."""

from typing import Any

import numpy as np

from optimod.common.arrays import Real
from optimod.common.fields import Count
from optimod.solvers.local_model import LocalModel
from optimod.solvers.polish import minimise_worst_error
from optimod.solvers.solver import Solver
from optimod.solvers.subtasks import spread
from optimod.solvers.task import Task

_OFF_THE_BOUNDS = 1e-3  # a barrier cannot start on one


class InteriorPoint(Solver):
    """SciPy's trust-region interior-point method, a gradient search of continuous variables.

    It descends first from the variables' `start`, and then from the best of fresh samples.
    """

    kind = "interior_point"
    handles_discrete = False
    starts: Count | None = None
    """The number of descents. By default 6 with measures; else up to 24, until the targets are
    met."""
    iterations: Count = 120
    """The most steps of one descent; three times as many with measures."""

    def solve(self, task: Task) -> None:
        starts = self.starts or (6 if task.has_measures else 24)
        self.descend(task, task.space.start)

        def enough() -> bool:
            return not task.has_measures and task.within(1)

        if starts > 1 and not enough():
            spread(task, [self._descend_from_samples] * (starts - 1), enough)
        if not (task.has_measures or task.fitting):
            minimise_worst_error(task)

    def _descend_from_samples(self, task: Task) -> None:
        samples = task.evaluate(task.space.sample(task.rng, 24))
        self.descend(task, samples.positions[task.order(samples)[0]])

    def descend(self, task: Task, start: Real) -> None:
        from scipy.optimize import BFGS, Bounds, NonlinearConstraint, minimize

        model = LocalModel(task, start)
        first = np.clip(model.start, _OFF_THE_BOUNDS, 1 - _OFF_THE_BOUNDS)
        if not len(first):
            model.scores(first)
            return
        constraints = []
        if len(model.excess(first)):
            constraints = [
                NonlinearConstraint(
                    lambda x: 1e-3 * model.excess(x),
                    -np.inf,
                    0,
                    jac=lambda x: 1e-3 * model.excess_jacobian(x),
                    hess=BFGS(),
                )
            ]
        trail: list[float] = []

        def finished(intermediate_result: Any) -> None:
            trail.append(intermediate_result.fun)
            stuck = not (task.has_measures or constraints) and len(trail) > 15
            if task.solved or (stuck and trail[-1] > 0.99 * trail[-15]):
                raise StopIteration

        minimize(
            model.objective,
            first,
            jac=model.gradient,
            hess=BFGS() if task.has_measures else model.curvature,
            # Without keep_feasible the method steps outside its bounds.
            bounds=Bounds(np.zeros(len(first)), np.ones(len(first)), keep_feasible=True),
            constraints=constraints,
            method="trust-constr",
            callback=finished,
            options={
                "maxiter": self.iterations * (3 if task.has_measures else 1),
                "xtol": 1e-10,
                "gtol": 1e-10,
                "initial_barrier_parameter": 1e-2,
            },
        )
