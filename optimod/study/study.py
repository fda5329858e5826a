"""A study: the question asked of a problem."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from optimod.common.errors import (
    located,
)
from optimod.common.fields import AnyCase, AnyQuantity, Whole
from optimod.common.limits import VARIABLES
from optimod.common.registry import ExtensionTable
from optimod.goals.goal import GOALS, Goal
from optimod.solvers.solver import SOLVERS, Solver, name_of, solver_named
from optimod.structure.element import ELEMENTS, Element
from optimod.structure.load import Load
from optimod.structure.problem import Document, Problem
from optimod.study.candidate_model import CandidateModel
from optimod.study.variables import LinearConstraint, Variable

_Tables = Annotated[
    tuple[dict[str, Any], ...], BeforeValidator(lambda t: [t] if isinstance(t, dict) else t)
]


class Study(Document):
    """What is wanted, what may change, and how to search.

    Parameters
    ----------
    problem
        The structure as it stands.
    variables
        Name -> `min` and `max` with any `step`, or `values`. A key uses one as "$name".
    modifications
        The elements that a design adds.
    loads
        Name -> a force, an unbalance or a motion of the ground, beside the problem's own.
    goals
        The objectives and the constraints.
    constraints, distinct
        Sums and counts of variables; and groups of variables that must differ.
    solver, seed
        How to search, and the seed that repeats the search.
    count_modes
        "repeats_once" counts the two planes of a round rotor as one mode; "every_root" does
        not.
    feedback
        The actuators and sensors of a loop whose gains follow from the goals.
    trials
        Designs that were built and measured, by which the problem is corrected.
    scatter
        Parameter or variable -> its standard deviation.
    models
        Rival models, to be fitted to the same data and ranked.
    best_known
        The best figure known of the one goal with a `sense`, by which `compare` scores runs.
    sweep
        Lists of values, for which `sweep` runs the study.
    title, format
        For reports; and the version of the file's format.

    Examples
    --------
    >>> import optimod as om
    >>> study = om.Study(
    ...     problem=om.load_problem("problems/five_masses.toml"),
    ...     variables={"m": {"min": 0, "max": "10 kg"}},
    ...     modifications=[{"kind": "mass", "at": "m3", "mass": "$m"}],
    ...     goals=[{"kind": "pole", "mode": 1, "frequency": "20 Hz"}],
    ... )
    >>> om.run(study).met
    True
    """

    problem: Problem
    seed: Whole = 0
    # Whether roots that every design repeats, as a round rotor's planes, count as one mode.
    count_modes: Annotated[Literal["repeats_once", "every_root"], AnyCase] = "repeats_once"
    variables: Annotated[dict[str, Variable], Field(max_length=VARIABLES)] = Field(
        default_factory=dict
    )
    distinct: tuple[tuple[str, ...], ...] = ()
    constraints: tuple[LinearConstraint, ...] = ()
    modifications: tuple[Annotated[Element, ELEMENTS], ...] = ()
    loads: dict[str, Load] = Field(default_factory=dict)
    goals: tuple[Annotated[Goal, GOALS], ...] = ()
    solver: Annotated[Solver, SOLVERS] = Field(default_factory=lambda: SOLVERS.parse("auto"))
    feedback: Annotated[Any, ExtensionTable("feedback")] = None
    trials: Annotated[Any, ExtensionTable("trials")] = None
    scatter: dict[str, AnyQuantity] | None = None  # parameter or variable -> standard deviation
    models: tuple[CandidateModel, ...] = ()  # read by `model_choice`
    best_known: AnyQuantity | None = None
    sweep: _Tables | None = None  # read by `cases`

    @property
    def needs_no_search(self) -> bool:
        """Whether it asks something, but leaves a solver nothing to choose."""
        return not self.variables and bool(self.goals or self.feedback)


def override_solver(
    study: Study, solver: Solver | Mapping[str, Any] | str | None, seed: int | None
) -> Study:
    """Return the study with another solver or seed. A solver given by name keeps the budget."""
    Study.require(study)
    with located("solver"):
        if isinstance(solver, str):
            name, current = solver, study.solver
            if ":" in name or type(current) is not SOLVERS.find(name):
                budget = {
                    k: getattr(current, k) for k in Solver.model_fields if getattr(current, k)
                }
                solver = solver_named(name).copy_with(**budget)
            if isinstance(solver, str) or (":" in name and name_of(solver) == name_of(current)):
                solver = current
        elif solver is not None:
            solver = SOLVERS.parse(solver)
    if seed is not None:
        seed = study.changed("seed", seed).seed
    changes = {"solver": solver, "seed": seed}
    return study.model_copy(update={k: v for k, v in changes.items() if v is not None})
