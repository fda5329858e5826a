"""What a result says about feedback and about scatter, as plain numbers in SI."""

from optimod.common.spec import Spec

Table = tuple[tuple[float, ...], ...]


class Gains(Spec):
    """The force is B(Gᵀq + Pᵀq̇). Each matrix has a row a sensor, and a column an actuator."""

    displacement: Table
    velocity: Table
    sensors: tuple[str, ...]
    actuators: tuple[str, ...]


class Authority(Spec):
    """Modal controllability and observability of the open loop: cosines, a column a mode."""

    frequencies_hz: tuple[float, ...]
    actuators: tuple[str, ...]
    sensors: tuple[str, ...]
    controllability: Table  # a row an actuator
    observability: Table  # a row a sensor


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
