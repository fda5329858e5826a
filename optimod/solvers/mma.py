"""Svanberg's method of moving asymptotes, from pyMOTO."""

import sys
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

import numpy as np

from optimod.common.arrays import Real
from optimod.common.fields import Count
from optimod.solvers.local_model import LocalModel
from optimod.solvers.restarts import descend_with_restarts, describe_starts
from optimod.solvers.solver import Solver
from optimod.solvers.task import Task

_MOVE, _LEAST_MOVE = 0.3, 1e-3  # of an axis, in one step
_SIZE = 10  # the method wants an objective and constraints of between 1 and 100
_NOUGHT = 1e-3  # an objective is about 1 in size; below this, its changes count as they are
_PENALTY = 2e-3  # the share of the objective that breaking a constraint by a tolerance is worth
_GAIN, _PATIENCE = 2e-5, 5  # of the objective; and the steps within which it must come
_INSIDE = 0.02  # tolerances; its steps arrive at a constraint from outside


class MovingAsymptotes(Solver):
    """Svanberg's method of moving asymptotes, a gradient search of up to thousands of variables.

    They must be continuous. Its steps stay cheap, but it is less sure than `sqp` where coordinates
    move or roots meet. It restarts as `sqp` does.
    """

    kind = "mma"
    handles_discrete = False

    starts: Count | None = None
    """The number of descents; by default as for `sqp`."""
    iterations: Count = 200
    """The most steps of one descent."""

    def solve(self, task: Task) -> None:
        task.method = "moving asymptotes"
        task.method += describe_starts(descend_with_restarts(task, self.descend, self.starts))

    def descend(self, task: Task, start: Real) -> None:
        # Frequencies and masses are nearly powers of sizes, so that few steps are then needed.
        model = LocalModel(task, start, logarithmic=True)
        x, merits, idle = model.start, [np.inf], 0
        core, mma = _pymoto("core_objects"), _pymoto("common.mma")
        variables, *responses = (
            core.Signal(state=x.copy()) for _ in range(2 + len(model.excess(x)))
        )
        method = mma.MMA(variables, responses, core.Network(), move=_MOVE, epsimin=1e-7)
        for _ in range(self.iterations):
            objective, violation = model.objective(x), model.scores(x).violation[0]
            merits.append(np.arcsinh(objective / _NOUGHT) + _PENALTY * violation)
            # It may swing to and fro for ever; shorter moves end that.
            idle = 0 if merits[-1] < min(merits[:-1]) - _GAIN else idle + 1
            method.move *= 0.5 if idle and not idle % _PATIENCE else 1.0
            settled = np.ptp(merits[-3:]) < _GAIN and (not violation or idle >= _PATIENCE)
            if task.solved or settled or method.move < _LEAST_MOVE:
                break
            scale = 1 / (abs(objective) + _NOUGHT)
            values = np.append(scale * objective, 1e-3 * (model.excess(x) + _INSIDE))
            slopes = np.vstack([scale * model.gradient(x), 1e-3 * model.excess_jacobian(x)])
            x = np.clip(method.step(x, _SIZE * values, _SIZE * slopes)[0], 0, 1)


def _pymoto(name: str) -> ModuleType:
    """Import one module alone. The whole package takes seconds, and sets matplotlib's backend."""
    if (alias := "_optimod_pymoto") not in sys.modules:
        spec = find_spec("pymoto")
        assert spec and spec.submodule_search_locations
        sys.modules[alias] = ModuleType(alias)
        sys.modules[alias].__path__ = list(spec.submodule_search_locations)
    return import_module(f"{alias}.{name}")
