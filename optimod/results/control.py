"""What a result says about feedback, as plain numbers in SI."""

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
