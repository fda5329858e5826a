"""The most negative real part of a receptance, which sets the limit of chatter."""

from typing import Self

from pydantic import model_validator

from optimod.common import units
from optimod.common.arrays import Real
from optimod.common.errors import InputError
from optimod.common.fields import Parsed
from optimod.goals.forced.resonances import largest_in_band, lines_to_plot
from optimod.goals.forced.under_load import in_groups, with_before
from optimod.goals.goal import FrequencyMark, GoalCurve
from optimod.goals.measure import Measure
from optimod.goals.outcome import Outcome
from optimod.goals.selection import Band, OnReceptance
from optimod.receptance.designs import Designs
from optimod.structure.drive import FrequencySweep


class RealPart(OnReceptance, Measure):
    """The most negative real part of a receptance within a band, which sets the limit of chatter.

    The deepest stable cut is in inverse proportion to it. It is maximised if nothing is said.
    """

    kind = "real_part"
    quantity = units.RECEPTANCE
    natural_sense = "maximize"

    band: Parsed[Band]
    """The lowest and the highest frequency to look at."""

    @model_validator(mode="after")
    def _limit_is_negative(self) -> Self:
        if isinstance(self.at_least, float) and self.at_least > 0:
            raise InputError(
                'the real part above a resonance is negative, as in "-2 um/N".', "at_least"
            )
        return self

    def frequency_marks(self) -> list[FrequencyMark]:
        return [FrequencyMark(*self.band)]

    @property
    def _sweep(self) -> FrequencySweep:
        return FrequencySweep(
            (max(self.band[0], 1e-6 * self.band[1]), self.band[1]), True, self.speed
        )

    def _real_parts(self, designs: Designs, lines: Real) -> Real:
        return designs.receptance(
            lines, [self.response], [self.excitation], self.speed, self.band[1]
        )[:, :, 0, 0].real

    def measure(self, designs: Designs) -> Real:
        def least(some: Designs) -> Real:
            return -largest_in_band(
                some, self._sweep, lambda lines: -self._real_parts(some, lines)
            )[1]

        return in_groups(designs, [], least)

    def outcome(self, design: Designs) -> Outcome:
        return with_before(super().outcome(design), self, design)

    def level_curves(self, design: Designs) -> list[GoalCurve]:
        lines = lines_to_plot(design, self._sweep)[1]
        axis = ("Frequency", units.unit_of(self.band[1], units.FREQUENCY))
        return [GoalCurve("", lines[0], self._real_parts(design, lines)[0], (self.band,), axis)]

    def describe(self) -> str:
        return (
            f"least real part of {self.which_receptance()}, {self.band[0]:g} to {self.band[1]:g} Hz"
        )
