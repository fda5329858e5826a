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
    """A search of the unit cube. Subclass this, set `kind` and write `solve`.

    The annotated fields of a subclass are the keys of `[solver]`.

    Parameters
    ----------
    max_evaluations, max_seconds
        The budget. When it is spent, the best design so far is verified.

    Examples
    --------
    >>> import optimod as om
    >>> class Darts(om.Solver):
    ...     kind = "darts"
    ...
    ...     def solve(self, task):
    ...         while not task.done:
    ...             task.evaluate(task.rng.random((100, task.space.size)))
    >>> study = om.load_study("studies/five_masses_node.toml")
    >>> om.run(study, solver=Darts(max_evaluations=300)).solver.evaluations <= 300
    True
    """

    registry = SOLVERS
    handles_continuous: ClassVar[bool] = True
    handles_discrete: ClassVar[bool] = True
    # The key that a name such as "pymoo:de" gives after its colon.
    variant_key: ClassVar[str | None] = None

    max_evaluations: Count | None = None
    """The most designs to try. When they are spent, the best so far is verified and reported."""
    max_seconds: Annotated[Any, Amount(units.TIME, positive=True)] = None
    """The longest time to search, likewise. Setting up the model and verifying the chosen design
    come on top of it."""

    def solve(self, task: Task) -> Findings | None:
        """Search, by calling `task.evaluate`. The task keeps the best designs."""
        raise NotImplementedError

    def objection(self, task: Task) -> str | None:
        """Return why this solver cannot take the task, to follow its name; None if it can."""
        if task.space.continuous.any() and not self.handles_continuous:
            return "needs every variable to have a `step` or `values`"
        if (task.space.counts > 1).any() and not self.handles_discrete:
            return "cannot take variables with a `step` or `values`"
        return None


def name_of(solver: Solver) -> str:
    key = solver.variant_key
    return f"{solver.kind}:{getattr(solver, key)}" if key else solver.kind


def solver_named(name: str) -> Solver:
    """Return the solver of a kind, or of a kind and its variant, with its default options."""
    kind, _, variant = name.partition(":")
    if not variant or name in SOLVERS.kinds():
        return SOLVERS.find(name)()
    cls = SOLVERS.find(kind)
    if not cls.variant_key:
        raise InputError(f'{cls.kind} has no variants; leave out ":{variant}".')
    return cls(**{cls.variant_key: variant})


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
