"""A goal's verified figure, as a result holds it."""

import re
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from optimod.common.spec import Spec

_Detail = Annotated[dict[Literal["target", "achieved"], Any], Field(min_length=2)]
# How the description of a measure ends.
_AIM = re.compile(r" \(((?:m..imize)?(?:, )?(?:at least|at most|between)?)\)$")


class Outcome(Spec):
    """A goal's verified figure, in SI with frequencies in Hz."""

    name: str
    """The goal's `name`, or else its kind."""
    kind: str
    """The goal's `kind`."""
    target: Any
    """What was asked for. Of a measure: its limit, both limits as a list, or null if it has only a
    `sense`."""
    achieved: Any
    """The verified figure; null if the design has none."""
    met: bool
    """Whether the figure meets the goal."""
    description: str = ""
    """What the figure is, in words."""
    # The unit that the user wrote, and its size in SI.
    unit: tuple[str, float] = ("", 1.0)
    # Further figures, as name -> {"target": ..., "achieved": ...}.
    details: dict[str, _Detail] = Field(default_factory=dict)
    # For a numbered mode: which roots it is, counted from 1 among all the design's listed modes.
    roots: tuple[int, ...] = ()
    # The same figure and details of the unmodified problem, if it has them.
    before: Any = None
    details_before: dict[str, Any] = Field(default_factory=dict)
    # For a figure to hit: the relative error that still meets it.
    tolerance: float | None = None

    @property
    def subject(self) -> str:
        """The description without its `aim`."""
        return _AIM.sub("", self.description)

    @property
    def aim(self) -> str:
        """Of a measure, say, "minimize, at most"; of any other goal, nothing."""
        return match[1] if (match := _AIM.search(self.description)) else ""

    @property
    def limits(self) -> list[float]:
        """The numbers in `target`."""
        targets = self.target if isinstance(self.target, list) else [self.target]
        return [float(each) for each in targets if isinstance(each, float | int)]


def plain(value: Any) -> Any:
    """Return what strict JSON can hold: lists, floats, and None for NaN or infinity."""
    if isinstance(value, dict):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple) or np.ndim(value):
        return [plain(entry) for entry in value]
    if value is None or isinstance(value, str | bool | int):
        return value
    return float(value) if np.isfinite(value) else None
