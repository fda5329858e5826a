"""What feedback costs: the size of its gains."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from optimod.common import units
from optimod.common.arrays import Real
from optimod.common.errors import InputError
from optimod.common.fields import Frequency
from optimod.extensions.feedback.element import Feedback
from optimod.goals.goal import Goal, Measure, Target
from optimod.receptance.designs import Designs
from optimod.receptance.variants import grouped, part_of
from optimod.structure.layout import ROTATIONS
from optimod.structure.system import System


class ControlEffort(Measure):
    """√(‖G‖² + ω²‖P‖²) of all loops: the force for a unit of motion at `frequency`."""

    kind = "control_effort"
    quantity = units.STIFFNESS
    other_quantities = (units.TILT_STIFFNESS,)
    natural_sense = "minimize"
    frequency: Frequency = None

    def within(self, prepared: Any) -> Self:
        elements = (*prepared.study.problem.elements, *prepared.study.modifications)
        if not prepared.loop and not any(isinstance(one, Feedback) for one in elements):
            raise InputError("there is no feedback: add [feedback], or a `feedback` modification.")
        if self.frequency is not None:
            return self
        return self.model_copy(update={"frequency": effort_frequency(prepared)})

    def quantities_on(self, system: System) -> tuple[units.Kind, ...]:
        loops = (one for one in system.placed if isinstance(one.element, Feedback))
        turning = {system.directions[row] in ROTATIONS for one in loops for row in one.block.rows}
        if len(turning) != 1:  # a study's [feedback] is not yet closed
            return super().quantities_on(system)
        return (units.TILT_STIFFNESS if turning.pop() else units.STIFFNESS,)

    def measure(self, designs: Designs) -> Real:
        variants, squares = designs.variants, np.zeros(len(designs))
        for element in (*variants.problem.elements, *variants.modifications.values()):
            if isinstance(element, Feedback):
                places = sorted(element.names() & set(variants.places))
                for place, index in grouped(designs.values, places):
                    values = {**variants.problem.parameters, **part_of(designs.values, index)}
                    displacement, velocity = element.bound(values | dict(place)).gains(
                        designs.system.layout
                    )
                    both = displacement**2 + (2 * np.pi * self.frequency * velocity) ** 2
                    squares[index] += both.sum(axis=(-2, -1))
        return np.sqrt(squares)

    def frequencies_of_interest(self) -> list[float]:
        return []

    def describe(self) -> str:
        return f"control effort at {self.frequency:.4g} Hz"


def effort_frequency(prepared: Any) -> float:
    """Return the frequency, in Hz, at which velocity gains are weighed against displacement gains.

    It is a control_effort goal's own; or the geometric mean of the targets; or the first mode's.
    """
    goals: list[Goal] = [goal.bound(prepared.reference) for goal in prepared.goals]

    def named(chosen: Iterable[Goal]) -> list[float]:
        return [f for goal in chosen for f in goal.frequencies_of_interest() if f > 0]

    given = [goal.frequency for goal in goals if isinstance(goal, ControlEffort) and goal.frequency]
    found = given[:1] or named(goal for goal in goals if isinstance(goal, Target)) or named(goals)
    if found:
        return float(np.exp(np.log(found).mean()))
    return float(np.nan_to_num(prepared.original.pole(1)[0].imag / (2 * np.pi), nan=1.0))
