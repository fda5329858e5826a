"""What a result says about feedback, as plain numbers in SI."""

from optimod.common.spec import Spec

Table = tuple[tuple[float, ...], ...]


class Gains(Spec):
    """The force is B(Gᵀq + Pᵀq̇). Each matrix has a row a sensor, and a column an actuator."""

    displacement: Table
    """The gains G."""
    velocity: Table
    """The gains P."""
    sensors: tuple[str, ...]
    """The DOF of each row."""
    actuators: tuple[str, ...]
    """The name of each column."""


class Authority(Spec):
    """Modal controllability and observability of the open loop: cosines, a column a mode."""

    frequencies_hz: tuple[float, ...]
    """Of the open loop's first ten modes."""
    actuators: tuple[str, ...]
    """The rows of `controllability`."""
    sensors: tuple[str, ...]
    """The rows of `observability`."""
    controllability: Table  # a row an actuator
    observability: Table  # a row a sensor
