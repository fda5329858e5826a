"""The protocol of a solver."""

from pathlib import Path
from typing import Annotated, Any, ClassVar

from optimod.common import units
from optimod.common.errors import (
    InputError,
)
from optimod.common.fields import Amount, Count
from optimod.common.registry import Plugin, Registry
from optimod.solvers.task import Findings, Task

SOLVERS = Registry("solver", default="auto")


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


def refuse_unfit(solver: Solver, task: Task, file: str | Path) -> None:
    """Raise if the solver cannot take the task, naming those that can."""
    if objection := solver.objection(task):
        able = [kind for kind in SOLVERS.kinds() if _can_take(kind, task)]
        raise InputError(
            f"{solver.kind} {objection}. Use {' or '.join(able)}.", "solver.kind", file
        )


def _can_take(kind: str, task: Task) -> bool:
    try:
        return not SOLVERS.parse(kind).objection(task)
    except InputError:
        return False  # it needs options
