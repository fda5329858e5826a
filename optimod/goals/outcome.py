"""A goal's verified figure, as a result holds it."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from optimod.common.spec import Spec

_Detail = Annotated[dict[Literal["target", "achieved"], Any], Field(min_length=2)]


class Outcome(Spec):
    """A goal's verified figure, in SI with frequencies in Hz."""

    name: str
    kind: str
    target: Any
    achieved: Any
    met: bool
    description: str = ""
    # The unit that the user wrote, and its size in SI.
    unit: tuple[str, float] = ("", 1.0)
    # Further figures, as name -> {"target": ..., "achieved": ...}.
    details: dict[str, _Detail] = Field(default_factory=dict)
    # For a numbered mode: which roots it is, counted from 1 among all the design's listed modes.
    roots: tuple[int, ...] = ()
    # For a response to a load: the same figure of the unmodified problem, if it has one.
    before: float | None = None


def plain(value: Any) -> Any:
    """Return what strict JSON can hold: lists, floats, and None for NaN or infinity."""
    if isinstance(value, dict):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple) or np.ndim(value):
        return [plain(entry) for entry in value]
    if value is None or isinstance(value, str | bool | int):
        return value
    return float(value) if np.isfinite(value) else None
