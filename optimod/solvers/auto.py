"""Chooses a method from the variables and the goals, and polishes what it finds."""

from contextlib import suppress
from typing import Any

import numpy as np

from optimod.common.fields import Count
from optimod.solvers.allowed_settings import allowed_settings
from optimod.solvers.enumerate import FEW, Enumerate
from optimod.solvers.levenberg_marquardt import LevenbergMarquardt
from optimod.solvers.mixed_integer import MixedInteger
from optimod.solvers.mma import MovingAsymptotes
from optimod.solvers.multistart import multistart, other_solutions
from optimod.solvers.polish import polish
from optimod.solvers.pso import ParticleSwarm
from optimod.solvers.sizing import size_candidates
from optimod.solvers.solver import Solver
from optimod.solvers.sqp import LEAST_SQUARES_VARIABLES, Sqp
from optimod.solvers.task import BudgetSpent, Findings, Task

_QUADRATIC = 20  # variables, past which moving asymptotes need fewer steps to a minimum
_SIZABLE = 400  # settings of stepped amounts, past which a linear programme chooses better


class Auto(Solver):
    """Chooses a method that suits the study. It is the default, and takes any variables.

    Continuous variables get descents from the best of many samples, and then a swarm if there are
    measures or a target is still missed. Many of them, with gradients, get `sqp` or `mma`, and a
    fit to data gets `levenberg_marquardt`. Up to 50,000 discrete designs get `enumerate`, and more
    get `mixed_integer`. With both sorts of variable, each candidate is sized in turn; but a
    `count`, or over 400 settings of stepped amounts, gets `mixed_integer`.
    """

    kind = "auto"
    ranking: Count | None = None
    """How many designs to verify and report. By default 5 if all variables are continuous; else 10,
    or 25 when enumerating. 1 skips the search for other solutions."""

    def solve(self, task: Task) -> Findings:
        space = task.space
        options: dict[str, Any] = {"ranking": self.ranking} if self.ranking else {}
        task.ranked = self.ranking or task.ranked
        if not space.continuous.any():
            most = min(FEW, task.max_evaluations or FEW)
            small = space.combinations <= most or (
                space.combinations > FEW and allowed_settings(space, most) is not None
            )
            return (Enumerate if small else MixedInteger)(**options).solve(task)
        if task.fitting and space.combinations == 1 and not task.has_measures:
            return LevenbergMarquardt().solve(task) or Findings()
        amounts = np.prod(
            [float(n) for n, a in zip(space.counts, space.axes, strict=True) if n and a.ordered]
        )
        if space.cardinalities or amounts > _SIZABLE:
            return MixedInteger(**options).solve(task)
        if space.combinations > 1:
            task.method = "sizing at each candidate"
            task.method = f"sizing at {size_candidates(task)}"
            if not task.within(1):
                multistart(task, task.leaders.positions[0])
            return task.findings

        if task.gradients:
            first_order = space.size > (
                _QUADRATIC if task.has_measures else LEAST_SQUARES_VARIABLES
            )
            (MovingAsymptotes if first_order else Sqp)().solve(task)
            return Findings()
        local = "sequential quadratic programming" if task.has_measures else "Levenberg-Marquardt"
        task.method = f"{local} from the best of many samples"
        multistart(task, space.start)
        if task.has_measures or not task.within(1):
            task.method += ", then particle swarm and a polish"
            ParticleSwarm(restarts=0, generations=60).solve(task)
            polish(task, task.leaders[:1])
        task.ranked = self.ranking or 5
        if not task.has_measures and task.within(1) and task.ranked > 1:
            with suppress(BudgetSpent):
                return Findings(alternatives=other_solutions(task))
        return Findings()
