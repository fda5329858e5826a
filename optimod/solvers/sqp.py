"""Sequential quadratic programming, by SciPy's SLSQP."""

from optimod.common.arrays import Real
from optimod.common.fields import Count
from optimod.solvers.polish import levenberg_marquardt, minimise_worst_error, slsqp
from optimod.solvers.restarts import descend_with_restarts, describe_starts
from optimod.solvers.solver import Solver
from optimod.solvers.task import Task

LEAST_SQUARES_VARIABLES = 1000  # up to which the normal equations are solved in a moment


class Sqp(Solver):
    """Sequential quadratic programming, a gradient search of up to some hundred variables.

    They must be continuous. It descends from their `start`, and then by turns from anywhere and
    from near the best design, until the optima found make a further one unlikely.
    """

    kind = "sqp"
    handles_discrete = False

    starts: Count | None = None
    """The number of descents. By default at most 24 up to 12 variables, 4 at 30, 2 from 37, and 1
    above 200; four more while nothing is acceptable."""
    iterations: Count = 100
    """The most steps of one descent."""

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
