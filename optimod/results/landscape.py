"""The objective of a study with two variables, on a grid."""

from optimod.common.spec import Spec

Grid = tuple[tuple[float | None, ...], ...]


class LandscapeAxis(Spec):
    """One variable: its values on the grid (SI numbers, or points), and where it starts."""

    name: str
    """The variable's name."""
    values: tuple[float, ...] | tuple[str, ...]
    """Up to 33 values; 9 where each design needs the full model."""
    log: bool = False
    """Whether they are spaced logarithmically."""
    start: float | str | None = None
    """The variable's start value."""


class Landscape(Spec):
    """Each grid has a row for every value of `y`. None is a design that cannot be judged."""

    x: LandscapeAxis
    """The variable along each row."""
    y: LandscapeAxis
    """The variable from row to row."""
    # The weighted squared errors of the targets, in tolerances, plus the weighted measures.
    objective: Grid
    # Whether every constraint holds.
    feasible: tuple[tuple[bool, ...], ...]
    # For each target of one figure, its signed error in tolerances.
    errors: dict[str, Grid]
