"""One entry of a study's `[[models]]`."""

from typing import Annotated

from pydantic import Field

from optimod.common.fields import Parsed
from optimod.common.spec import Spec
from optimod.structure.element import ELEMENTS, Element
from optimod.structure.problem import Problem
from optimod.study.variables import Variables


class CandidateModel(Spec):
    """One of several rival models, which are fitted to the same data and ranked."""

    name: Annotated[str, Field(min_length=1)]
    """Its name in the ranking."""
    problem: Parsed[Problem | None] = None
    """Another problem, in place of the study's."""
    variables: Parsed[Variables] = Field(default_factory=dict)
    """Variables that are added to the study's own."""
    modifications: Parsed[tuple[Annotated[Element, ELEMENTS], ...]] = ()
    """Elements that are added to the study's own."""
