"""One entry of a study's `[[models]]`."""

from typing import Annotated

from pydantic import Field

from optimod.common.limits import VARIABLES
from optimod.common.spec import Spec
from optimod.structure.element import ELEMENTS, Element
from optimod.structure.problem import Problem
from optimod.study.variables import Variable


class CandidateModel(Spec):
    """Its variables and modifications are added to the study's; its problem replaces that one."""

    name: Annotated[str, Field(min_length=1)]
    problem: Problem | None = None
    variables: Annotated[dict[str, Variable], Field(max_length=VARIABLES)] = Field(
        default_factory=dict
    )
    modifications: tuple[Annotated[Element, ELEMENTS], ...] = ()
