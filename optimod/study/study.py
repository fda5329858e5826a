"""A study: the question asked of a problem."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from optimod.common.fields import AnyCase, AnyQuantity, Whole
from optimod.common.limits import VARIABLES
from optimod.extensions.feedback.element import FeedbackLoop
from optimod.goals.goal import GOALS, Goal
from optimod.solvers.solver import SOLVERS, Solver
from optimod.structure.element import ELEMENTS, Element
from optimod.structure.problem import Document, Problem
from optimod.study.candidate_model import CandidateModel
from optimod.study.variables import LinearConstraint, Variable

_Tables = Annotated[
    tuple[dict[str, Any], ...], BeforeValidator(lambda t: [t] if isinstance(t, dict) else t)
]


class Study(Document):
    """What is wanted, what may change, and how to search."""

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
    goals: tuple[Annotated[Goal, GOALS], ...] = ()
    solver: Annotated[Solver, SOLVERS] = Field(default_factory=lambda: SOLVERS.parse("auto"))
    feedback: FeedbackLoop | None = None
    scatter: dict[str, AnyQuantity] | None = None  # parameter or variable -> standard deviation
    models: tuple[CandidateModel, ...] = ()  # read by `model_choice`
    sweep: _Tables | None = None  # read by `cases`
