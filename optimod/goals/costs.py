"""What a design costs: its mass, the mass that it adds, and how far it strays from the start."""

from typing import Self

import numpy as np

from optimod.common import units
from optimod.common.arrays import Real
from optimod.common.errors import InputError, suggestion
from optimod.goals.goal import StudyContext, Weight
from optimod.goals.measure import Measure
from optimod.goals.outcome import Outcome
from optimod.receptance.designs import Designs
from optimod.receptance.mass import MassCalculator
from optimod.receptance.variants import make_batch
from optimod.structure.system import System


class _Weight(Measure):
    states_needs = True
    quantity = units.MASS
    natural_sense = "minimize"
    _unit: units.Unit | None = None  # that of the variables, if their masses share one

    def within(self, context: StudyContext) -> Self:
        masses = [unit for unit in context.variable_units if unit.dimension == units.MASS.dimension]
        copy = self.model_copy()
        copy._unit = masses[0] if len(masses) == 1 else None
        return copy

    def outcome(self, design: Designs) -> Outcome:
        outcome = super().outcome(design)
        if self._unit is None or outcome.target is not None:
            return outcome
        return outcome.copy_with(unit=(self._unit.symbol, self._unit.size))


class AddedMass(_Weight):
    """The design's whole mass less the original's, changes of geometry included."""

    kind = "added_mass"

    def measure(self, designs: Designs) -> Real:
        return designs.added_mass()

    def monotone_figure(self, system: System) -> Weight:
        return Weight()


class WholeMass(_Weight):
    """The mass of the whole structure; or of one `part`, without the elements on it."""

    kind = "mass"
    part: str | None = None

    def within(self, context: StudyContext) -> Self:
        parts = context.variants.problem.parts
        if self.part is not None and self.part not in parts:
            raise InputError(f'no part "{self.part}". {suggestion(self.part, parts)}', "part")
        scales, design = (
            MassCalculator(context.variants, context.system),
            make_batch([context.reference]),
        )
        for name in [self.part] if self.part else parts:
            if np.isnan(scales.mass(design, name)).all():
                raise InputError(
                    f'the mass of part "{name}" is not known, since it is given by measurements, '
                    "modes or matrices without directions. Use `added_mass`."
                )
        return super().within(context)

    def measure(self, designs: Designs) -> Real:
        return designs.mass(self.part)

    def monotone_figure(self, system: System) -> Weight:
        return Weight()

    def describe(self) -> str:
        return f"mass of {self.part}" if self.part else "mass"


class Change(Measure):
    """The root of the summed squares of each variable's change, relative to its start.

    A variable that starts at zero is measured against its range; a point that moves counts 1.
    """

    states_needs = True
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
