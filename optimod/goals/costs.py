"""What a design costs: the mass that it adds, and how far it strays from the start."""

from typing import Any, Self

import numpy as np

from optimod.common import units
from optimod.common.arrays import Real
from optimod.goals.goal import Measure, Outcome
from optimod.receptance.designs import Designs


class AddedMass(Measure):
    """The mass of all the modifications."""

    kind = "added_mass"
    quantity = units.MASS
    natural_sense = "minimize"
    _unit: units.Unit | None = None  # that of the variables, if their masses share one

    def measure(self, designs: Designs) -> Real:
        return designs.added_mass()

    def within(self, prepared: Any) -> Self:
        written = {freedom.unit for freedom in prepared.design_space.freedoms.values()}
        masses = [unit for unit in written if unit and unit.dimension == units.MASS.dimension]
        copy = self.model_copy()
        copy._unit = masses[0] if len(masses) == 1 else None
        return copy

    def outcome(self, design: Designs) -> Outcome:
        outcome = super().outcome(design)
        if self._unit is None or outcome.target is not None:
            return outcome
        return outcome.model_copy(update={"unit": (self._unit.symbol, self._unit.size)})


class Change(Measure):
    """The root of the summed squares of each variable's change, relative to its start.

    A variable that starts at zero is measured against its range; a point that moves counts 1.
    """

    kind = "change"
    natural_sense = "minimize"

    def measure(self, designs: Designs) -> Real:
        variants, squares = designs.variants, np.zeros(len(designs))
        for name, values in designs.values.items():
            start = variants.start[name]
            if name in variants.places:
                squares += values != start
            else:
                squares += ((values - start) / (abs(start) or variants.spans[name] or 1.0)) ** 2
        return np.sqrt(squares)
