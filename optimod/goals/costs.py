"""What a design costs: its mass, the mass that it adds, and how far it strays from the start."""

from typing import Self

import numpy as np
from pydantic import PrivateAttr, model_validator

from optimod.common import units
from optimod.common.arrays import Real
from optimod.common.errors import InputError, suggestion
from optimod.common.fields import AnyQuantity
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
    _unit: units.Unit | None = PrivateAttr(None)  # that of the variables, if their masses share one

    def within(self, context: StudyContext) -> Self:
        written = set(context.variable_units.values())
        masses = [unit for unit in written if unit.dimension == units.MASS.dimension]
        copy = self.model_copy()
        copy._unit = masses[0] if len(masses) == 1 else None
        return copy

    def outcome(self, design: Designs) -> Outcome:
        outcome = super().outcome(design)
        if self._unit is None or outcome.target is not None:
            return outcome
        return outcome.copy_with(unit=(self._unit.symbol, self._unit.size))


class AddedMass(_Weight):
    """The design's whole mass less the original's, changes of geometry included.

    It is minimised if nothing is said.
    """

    kind = "added_mass"

    def measure(self, designs: Designs) -> Real:
        return designs.added_mass()

    def monotone_figure(self, system: System) -> Weight:
        return Weight()


class WholeMass(_Weight):
    """The mass of the whole structure, or of one part.

    It is minimised if nothing is said. The mass of a measured or modal part is not known.
    """

    kind = "mass"
    part: str | None = None
    """The name of one part, which is weighed without the elements on it."""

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
    """How far the design lies from the variables' start values: √Σ((x − start) / start)².

    A variable that starts at zero is measured against its range, and a point that moves counts 1.
    It is minimised if nothing is said.
    """

    states_needs = True
    kind = "change"
    natural_sense = "minimize"

    @property
    def reads_variables(self) -> bool:
        return True

    def measure(self, designs: Designs) -> Real:
        variants, squares = designs.variants, np.zeros(len(designs))
        for name, values in designs.values.items():
            start = variants.start[name]
            if name in variants.places:
                squares += values != start
            else:
                squares += ((values - start) / (abs(start) or variants.spans[name] or 1.0)) ** 2
        return np.sqrt(squares)


class ValueOf(Measure):
    """Any expression of the variables, such as a price or a stiffness.

    It is minimised if nothing is said.
    """

    states_needs = True
    bound_per_design = False
    kind = "value"
    natural_sense = "minimize"

    expression: AnyQuantity
    """The expression, as in "4 * $mount.price". It may have + - * / ^, brackets, sqrt, sin, cos, pi
    and numbers with units."""

    _unit: units.Unit | None = PrivateAttr(None)
    _text: str = PrivateAttr("")

    @model_validator(mode="after")
    def _keeps_its_text(self) -> Self:
        self._text = repr(self.expression)
        return self

    def _check_limits(self, *kinds: units.Kind) -> None:
        """Its limits may be of any kind, which is known once the names are filled in."""
        limits = [limit for _, limit in self._limits]
        dimensions = (getattr(each, "unit", None) for each in (self.expression, *limits))
        if len({unit.dimension for unit in dimensions if unit}) > 1:
            raise InputError("its limits and its expression are different kinds of quantity.")
        if len(limits) == 2 and limits[0] > limits[1]:
            raise InputError("must not be above `at_most`.", "at_least")

    def within(self, context: StudyContext) -> Self:
        typed = {
            name: value
            if isinstance(value, str)
            else units.Quantity(value, context.variable_units.get(name))
            for name, value in context.reference.items()
        }
        copy = self.model_copy()
        copy._unit = getattr(self.bound(typed).expression, "unit", None)
        return copy

    def measure(self, designs: Designs) -> Real:
        return np.zeros(len(designs)) + self.bound(designs.values).expression

    def outcome(self, design: Designs) -> Outcome:
        outcome = super().outcome(design)
        if self._unit is None or outcome.unit[0]:
            return outcome
        return outcome.copy_with(unit=(self._unit.symbol, self._unit.size))

    def describe(self) -> str:
        return self._text
