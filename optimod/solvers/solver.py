"""The protocol of a solver."""

from typing import Annotated, Any, ClassVar

from optimod.common import units
from optimod.common.fields import Amount, Count
from optimod.common.registry import Plugin, Registry
from optimod.solvers.task import Findings, Task

SOLVERS = Registry(
    "solver",
    {
        "auto": "optimod.solvers.auto:Auto",
        "pso": "optimod.solvers.pso:ParticleSwarm",
        "interior_point": "optimod.solvers.interior_point:InteriorPoint",
        "mixed_integer": "optimod.solvers.mixed_integer:MixedInteger",
        "nsga2": "optimod.solvers.nsga2:Nsga2",
        "levenberg_marquardt": "optimod.solvers.levenberg_marquardt:LevenbergMarquardt",
        "enumerate": "optimod.solvers.enumerate:Enumerate",
    },
    default="auto",
)


class Solver(Plugin):
    """Subclass this, set `kind` and write `solve`. Fields are the keys of `[solver]`."""

    registry = SOLVERS
    handles_continuous: ClassVar[bool] = True
    handles_discrete: ClassVar[bool] = True

    max_evaluations: Count | None = None
    max_seconds: Annotated[Any, Amount(units.TIME, positive=True)] = None

    def solve(self, task: Task) -> Findings | None:
        raise NotImplementedError

    def objection(self, task: Task) -> str | None:
        """Return why this solver cannot take the task, to follow its name; None if it can."""
        if task.space.continuous.any() and not self.handles_continuous:
            return "needs every variable to have a `step` or `values`"
        if (task.space.counts > 1).any() and not self.handles_discrete:
            return "cannot take variables with a `step` or `values`"
        return None
