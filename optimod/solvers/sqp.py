"""Sequential quadratic programming, by SciPy's SLSQP."""

from optimod.common.arrays import Real
from optimod.common.fields import Count
from optimod.solvers.polish import levenberg_marquardt, minimise_worst_error, slsqp
from optimod.solvers.restarts import descend_with_restarts, describe_starts
from optimod.solvers.solver import Solver
from optimod.solvers.task import Task

LEAST_SQUARES_VARIABLES = 1000  # up to which the normal equations are solved in a moment


class Sqp(Solver):
    """A gradient search for up to some hundred variables, with restarts."""

    kind = "sqp"
    handles_discrete = False

    starts: Count | None = None  # by default, as many as the optima found call for
    iterations: Count = 100

    def solve(self, task: Task) -> None:
        task.method = "sequential quadratic programming"
        task.method += describe_starts(descend_with_restarts(task, self.descend, self.starts))

    def descend(self, task: Task, start: Real) -> None:
        # With its first Hessian, it takes far too short a step towards a distant target.
        if not task.has_measures and task.space.size <= LEAST_SQUARES_VARIABLES:
            start = levenberg_marquardt(task, task.evaluate(start[None])).positions[0]
            if not task.fitting:
                minimise_worst_error(task)
        if not task.solved:
            ended = slsqp(task, start, self.iterations)
            if ended.violation[0] > 0 and task.space.size <= LEAST_SQUARES_VARIABLES:
                levenberg_marquardt(task, ended, iterations=8)
