"""Bounded least squares: the solver of fits, and a quick one for targets."""

import numpy as np

from optimod.common.arrays import Real
from optimod.common.fields import Count
from optimod.solvers.multistart import multistart
from optimod.solvers.polish import levenberg_marquardt, polish
from optimod.solvers.scores import Scores
from optimod.solvers.solver import Solver
from optimod.solvers.task import Findings, Task

# A noisy fit has a flat floor: its last useful steps gain far less than a search for targets.
_GAIN = 1e-6
_ITERATIONS = 100
# Variances by which another minimum must be lower to displace the one next to the start.
_SIGNIFICANT = 10
_FEW = 10  # spare data points, below which a lower minimum may well be chance


class LevenbergMarquardt(Solver):
    """Bounded least squares from the start values, for targets and for fits to data.

    It takes continuous variables, and no goal with a `sense`.
    """

    kind = "levenberg_marquardt"
    handles_discrete = False
    starts: Count = 5
    """The number of descents. Above 1, it also looks for a clearly better minimum from other
    starts; 1 keeps to the nearest."""

    def objection(self, task: Task) -> str | None:
        if task.has_measures:
            return "takes targets and constraints, but no goal with a `sense`"
        return super().objection(task)

    def solve(self, task: Task) -> Findings:
        task.method, task.ranked = "Levenberg-Marquardt from the start values", 1
        ended = self._descend(task, task.space.start)
        if not task.space.continuous.any():
            return Findings()
        if not task.fitting:
            polish(task, ended)
            if self.starts > 1 and not task.within(1):
                task.method = "Levenberg-Marquardt from the best of many samples"
                multistart(task, task.leaders.positions[0])
        elif self.starts > 1 and (better := self._better_start(task, ended)) is not None:
            task.method = "Levenberg-Marquardt from a sample; the start values led to a worse fit"
            self._descend(task, better)
        return Findings()

    def _descend(self, task: Task, start: Real) -> Scores:
        first = task.evaluate(start[None])
        task.iterates = [first]
        gain = _GAIN if task.fitting else 2e-3
        return levenberg_marquardt(
            task, first, iterations=_ITERATIONS, gain=gain, trail=task.iterates
        )

    def _better_start(self, task: Task, ended: Scores) -> Real | None:
        """Return a start that leads to a significantly lower minimum, if one is found."""
        spare = max(ended.residuals.shape[1] - task.space.size, 1)
        within_noise = np.mean(ended.errors**2) <= (1 if spare < _FEW else 1e-10)
        if within_noise and not ended.violation[0]:
            return None

        side = task.side_task(recorded=False)  # a minimum that is lower by chance must not win
        samples = side.evaluate(task.space.sample(task.rng, 8 * (self.starts + task.space.size)))
        levenberg_marquardt(
            side, samples[side.order(samples)[: self.starts - 1]], iterations=20, gain=0.01
        )
        best = side.leaders[:1]
        lower = best.objective[0] * (1 + _SIGNIFICANT / max(spare, _FEW)) < ended.objective[0]
        wins = (best.violation[0], not lower) < (ended.violation[0], True)
        return best.positions[0] if wins else None
