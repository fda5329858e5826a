"""Adaptive particle swarm, from pymoo."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from optimod.common.fields import Count, Whole
from optimod.solvers.neighbours import hill_climb
from optimod.solvers.solver import Solver
from optimod.solvers.subtasks import spread
from optimod.solvers.task import Task

# The swarm flies a little past the cube and is clipped to it, so that it can land on a bound.
_OVERSHOOT = 0.08
_CLOSE_ENOUGH = 0.2  # of each tolerance: a swarm is slow over the last digits
_PATIENCE = 30  # generations without gain
_CLIMBS = 4


class ParticleSwarm(Solver):
    """A particle swarm: a global search of any variables, which needs no gradients.

    A swarm that stalls short of the targets starts anew. With discrete variables, each flight ends
    with a local search that changes one or two of them at a time.
    """

    kind = "pso"
    population: Annotated[Count, Field(ge=4, le=2000)] = 40
    """The number of particles."""
    generations: Count = 250
    """The most generations of one flight. It ends after 30 without gain."""
    restarts: Whole = 5
    """The most further flights."""

    def solve(self, task: Task) -> None:
        self._run_swarm(task)
        if self.restarts and (task.has_measures or not task.within(1)):
            spread(task, [self._run_swarm] * self.restarts, enough=lambda: task.within(1))

    def _run_swarm(self, task: Task) -> None:
        from pymoo.algorithms.soo.nonconvex.pso import PSO
        from pymoo.config import Config
        from pymoo.core.problem import Problem

        Config.warnings["not_compiled"] = False
        low, high = -_OVERSHOOT, 1 + _OVERSHOOT

        class Cube(Problem):
            def _evaluate(self, positions: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
                # Levels keep equal shares of the whole flight space.
                even = (positions - low) / (high - low)
                scores = task.evaluate(np.where(task.space.continuous, positions, even))
                out["F"], out["G"] = scores.objective, scores.violation

        samples = task.evaluate(task.space.sample(task.rng, 4 * self.population))
        first = samples.positions[task.order(samples)[: 2 * self.population : 2]]
        first = np.where(task.space.continuous, first, low + (high - low) * first)
        swarm = PSO(pop_size=self.population, sampling=first, adaptive=True)
        cube = Cube(n_var=task.space.size, n_obj=1, n_ieq_constr=1, xl=low, xu=high)
        swarm.setup(
            cube, termination=("n_gen", self.generations), seed=int(task.rng.integers(2**31))
        )
        record, idle = (np.inf, np.inf), 0
        while swarm.has_next() and idle < _PATIENCE:
            swarm.next()
            if not task.has_measures and task.within(_CLOSE_ENOUGH):
                return
            violation, objective = float(swarm.opt[0].CV[0]), float(swarm.opt[0].F[0])
            gain = (1e-6 if task.has_measures else 0.02) * abs(objective)
            if violation < 0.98 * record[0] or (
                violation <= record[0] and objective < record[1] - gain
            ):
                record, idle = (violation, objective), 0
            else:
                idle += 1
        # A swarm moves poorly between levels, and between points that have no order.
        if task.space.combinations > 1:
            starts = task.leaders[: 1 if task.space.continuous.any() else _CLIMBS]
            for i in range(len(starts)):
                hill_climb(task, starts[i : i + 1])
