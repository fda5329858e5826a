"""What feedback costs: the size of its gains."""

from collections.abc import Iterable
from typing import Self

import numpy as np

from optimod.common import units
from optimod.common.arrays import Real
from optimod.common.errors import InputError
from optimod.common.fields import Frequency
from optimod.extensions.feedback.element import Feedback
from optimod.goals.goal import Goal, StudyContext
from optimod.goals.measure import Measure
from optimod.goals.target import Target
from optimod.receptance.designs import Designs
from optimod.receptance.variants import group_by_values, select_designs
from optimod.structure.layout import ROTATIONS
from optimod.structure.system import System


class ControlEffort(Measure):
    """The force that all feedback loops need for a unit of motion: √(‖G‖² + ω²‖P‖²).

    It is minimised if nothing is said. Gains on rotations and moments enter by their SI numbers.
    """

    states_needs = True
    kind = "control_effort"
    quantity = units.STIFFNESS
    other_quantities = (units.TILT_STIFFNESS,)
    natural_sense = "minimize"
    frequency: Frequency = None
    """The frequency ω at which it is taken; by default the geometric mean of the targets."""

    def within(self, context: StudyContext) -> Self:
        if not context.system.controllers:
            raise InputError("there is no feedback: add [feedback], or a `feedback` modification.")
        return self.copy_with(frequency=self.frequency or effort_frequency(context))

    def quantities_on(self, system: System) -> tuple[units.Kind, ...]:
        loops = system.controllers
        turning = {
            system.directions[row] in ROTATIONS for placed in loops for row in placed.block.rows
        }
        if len(turning) != 1:  # a study's [feedback] is not yet closed
            return super().quantities_on(system)
        return (units.TILT_STIFFNESS if turning.pop() else units.STIFFNESS,)

    def measure(self, designs: Designs) -> Real:
        variants, squares = designs.variants, np.zeros(len(designs))
        for element in (*variants.problem.elements, *variants.modifications.values()):
            if isinstance(element, Feedback):
                places = sorted(element.names() & set(variants.places))
                for place, index in group_by_values(designs.values, places):
                    values = {
                        **variants.problem.parameters,
                        **select_designs(designs.values, index),
                    }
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


def effort_frequency(context: StudyContext) -> float:
    """Return the frequency, in Hz, at which velocity gains are weighed against displacement gains.

    It is a control_effort goal's own; or the geometric mean of the targets; or the first mode's.
    """
    goals = context.goals

    def named(chosen: Iterable[Goal]) -> list[float]:
        return [f for goal in chosen for f in goal.frequencies_of_interest() if f > 0]

    given = [goal.frequency for goal in goals if isinstance(goal, ControlEffort) and goal.frequency]
    frequencies = (
        given[:1] or named(goal for goal in goals if isinstance(goal, Target)) or named(goals)
    )
    if frequencies:
        return float(np.exp(np.log(frequencies).mean()))
    return float(np.nan_to_num(context.original.pole(1)[0].imag / (2 * np.pi), nan=1.0))
