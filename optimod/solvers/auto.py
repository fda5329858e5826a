"""Chooses a method from the variables and the goals, and polishes what it finds."""

import numpy as np

from optimod.solvers.enumerate import Enumerate
from optimod.solvers.polish import polish
from optimod.solvers.pso import ParticleSwarm
from optimod.solvers.solver import Findings, Solver
from optimod.solvers.task import Step, Task

_ENUMERABLE = 600_000
_ROUNDS, _PATIENCE = 12, 4


class Auto(Solver):
    """Enumerates a small discrete space; otherwise descends from many samples, then swarms."""

    kind = "auto"

    def solve(self, task: Task) -> Findings:
        space = task.space
        if not space.continuous.any():
            if space.combinations <= min(_ENUMERABLE, task.max_evaluations or np.inf):
                return Enumerate().solve(task)
            task.method = "particle swarm"
            ParticleSwarm().solve(task)
            return Findings()

        local = "sequential quadratic programming" if task.has_measures else "Levenberg-Marquardt"
        task.method = f"{local} from the best of many samples"
        self._multistart(task)
        if task.has_measures or not task.within(1):
            task.method += ", then particle swarm and a polish"
            ParticleSwarm(restarts=0, generations=60).solve(task)
            polish(task, task.leaders[:1])
        return Findings()

    def _multistart(self, task: Task) -> None:
        space, idle = task.space, 0
        for turn in range(_ROUNDS):
            before = task.best
            positions = space.sample(task.rng, 64 + 16 * space.size * min(turn + 1, 3))
            positions[0] = space.start if turn == 0 else positions[0]
            scores = task.evaluate(positions)
            # The best samples can all lie on one plateau, so some starts are taken blind.
            count = 4 if turn == 0 else 10
            chosen = np.union1d(task.order(scores)[:count], np.arange(count // 2))
            polish(task, scores[chosen])
            idle = 0 if _improved(before, task.best) else idle + 1
            if task.solved or idle >= (1 if task.within(1) else _PATIENCE):
                return


def _improved(before: Step, after: Step) -> bool:
    if before.violation > 0:
        return after.violation < 0.99 * before.violation
    return after.objective < before.objective - 1e-3 * abs(before.objective)
