"""What a result says about scatter, as plain numbers in SI."""

from optimod.common.spec import Spec


class GoalScatter(Spec):
    """How one goal's figure scatters. A figure that is a list has a list of each."""

    name: str
    # Holds 95 % of the outcomes.
    interval: tuple[float, float] | tuple[tuple[float, float], ...] | None
    deviation: float | tuple[float, ...] | None
    # Of meeting the goal; None if it has no limit to meet.
    probability: float | None


class Robustness(Spec):
    sources: tuple[str, ...]
    samples: int
    # Of meeting all the goals at once.
    probability: float | None
    goals: tuple[GoalScatter, ...]
    # The share of the samples that are unstable, and so meet no goal.
    unstable: float = 0.0
    # What else could move the figures, and is in no interval.
    left_out: tuple[str, ...] = ()
