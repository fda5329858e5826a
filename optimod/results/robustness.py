"""What a result says about scatter, as plain numbers in SI."""

from optimod.common.spec import Spec


class GoalScatter(Spec):
    """How one goal's figure scatters. A figure that is a list has a list of each."""

    name: str
    """The goal's name."""
    # Holds 95 % of the outcomes.
    interval: tuple[float, float] | tuple[tuple[float, float], ...] | None
    deviation: float | tuple[float, ...] | None
    """The standard deviation of its figure."""
    # Of meeting the goal; None if it has no limit to meet.
    probability: float | None


class Robustness(Spec):
    sources: tuple[str, ...]
    """What scatters."""
    samples: int
    """The number of samples."""
    # Of meeting all the goals at once.
    probability: float | None
    goals: tuple[GoalScatter, ...]
    """For each goal."""
    # The share of the samples that are unstable, and so meet no goal.
    unstable: float = 0.0
    # What else could move the figures, and is in no interval.
    left_out: tuple[str, ...] = ()
