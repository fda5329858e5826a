"""A study: the question asked of a problem."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from optimod.common.errors import (
    located,
)
from optimod.common.fields import AnyCase, AnyQuantity, Parsed, Whole
from optimod.common.registry import ExtensionTable
from optimod.goals.goal import GOALS, Goal
from optimod.solvers.solver import SOLVERS, Solver, name_of, solver_named
from optimod.structure.element import ELEMENTS, Element
from optimod.structure.load import Load
from optimod.structure.problem import Document, Problem
from optimod.study.candidate_model import CandidateModel
from optimod.study.variables import LinearConstraint, Variables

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

    problem: Parsed[Problem]
    """The structure as it stands. A study file names the problem's file; Python gives a
    `Problem`."""
    seed: Whole = 0
    """The same seed gives the same design, unless `max_seconds` ends the search."""
    count_modes: Annotated[Literal["repeats_once", "every_root"], AnyCase] = "repeats_once"
    """"repeats_once" counts roots that every design repeats, such as the two planes of a round
    rotor, as one mode. "every_root" counts each, and is the default with a frame or a rigid body.
    """
    variables: Parsed[Variables] = Field(default_factory=dict)
    """Name = a variable, which a key uses as "$name". One that is named like a parameter of the
    problem frees that parameter."""
    distinct: Parsed[tuple[tuple[str, ...], ...]] = ()
    """Groups of variables that must take different values, as in [["first", "second"]]."""
    constraints: Parsed[tuple[LinearConstraint, ...]] = ()
    """Limits on sums and counts of variables."""
    modifications: Parsed[tuple[Annotated[Element, ELEMENTS], ...]] = ()
    """The elements that a design adds. Their mass, stiffness or damping may be negative, to take
    some away."""
    loads: Parsed[dict[str, Load]] = Field(default_factory=dict)
    """Name = a load, beside the problem's own."""
    goals: Parsed[tuple[Annotated[Goal, GOALS], ...]] = ()
    """The objectives and the constraints."""
    solver: Parsed[Annotated[Solver, SOLVERS]] = Field(
        default_factory=lambda: SOLVERS.parse("auto")
    )
    """How to search: a solver, or just its kind. By default `auto` chooses."""
    feedback: Annotated[Any, ExtensionTable("feedback")] = None
    """The actuators and sensors of a loop whose gains follow from the goals."""
    trials: Annotated[Any, ExtensionTable("trials")] = None
    """Designs that were built and measured, by which the problem is corrected before the search."""
    scatter: dict[str, AnyQuantity] | None = None
    """Parameter or variable = the standard deviation of a normal distribution; with "%", a share of
    the value. Each name scatters independently."""
    models: Parsed[tuple[CandidateModel, ...]] = ()
    """Rival models, which are fitted to the same goals and ranked by the Bayesian information
    criterion."""
    best_known: AnyQuantity | None = None
    """The best figure known of the study's one goal with a `sense`, by which `compare` scores
    runs."""
    sweep: Parsed[_Tables | None] = None
    """Runs the study for every combination of some values, up to 10,000 cases. A key is a name, for
    every "$name"; `seed`; or a path such as "goals[0].frequency", though no variable and no `kind`.
    Its value is a list, one value, or `{ min, max, step }`. The cases of several tables are added,
    not multiplied."""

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
