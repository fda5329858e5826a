"""Goals on one receptance: an antiresonance, a ratio to the original, and the highest peak."""

import numpy as np

from optimod.analysis.modal.mode_table import Wanted
from optimod.analysis.response.zeros import across_dip, makes_a_dip
from optimod.common import units
from optimod.common.arrays import Real
from optimod.common.errors import InputError, warn
from optimod.common.fields import Fraction, Frequency, Parsed
from optimod.goals.goal import FrequencyMark
from optimod.goals.measure import Measure
from optimod.goals.outcome import Outcome
from optimod.goals.selection import Band, OnReceptance
from optimod.goals.target import Target
from optimod.linalg.eigen import NO_POLE
from optimod.linalg.peaks import highest_peak
from optimod.receptance.designs import Designs
from optimod.structure.layout import ROTATIONS
from optimod.structure.system import System

_UNBOUNDED = 1e9  # times the usual response: only an undamped peak gets so high
_SURE_DIP = 1e-4  # a zero with less damping always makes a dip


class Zero(OnReceptance, Target):
    """Put an antiresonance of a receptance at a frequency.

    The achieved figure is the nearest antiresonance. One counts if the response rises by 15 % on
    both sides of it, or if it has less than 20 % damping. One between the poles of a close pair
    never counts.
    """

    kind = "zero"
    quantity = units.FREQUENCY
    frequency: Frequency
    """Where the antiresonance is to lie."""

    def target(self) -> float:
        return self.frequency

    def achieved(self, designs: Designs) -> Real:
        zeros = designs.nearest_zero(self.frequency, self.response, self.excitation, self.speed)
        return zeros.imag / (2 * np.pi)

    def outcome(self, design: Designs) -> Outcome:
        outcome, model = super().outcome(design), design.fitted
        ends = (self.response, self.excitation)
        zero = model.nearest_zero(self.frequency, *ends, self.speed)[:, None]
        if outcome.met and abs(zero.real) > _SURE_DIP * abs(zero):
            lines = across_dip(zero)[0] / (2 * np.pi)
            heights = abs(model.receptance(lines, [ends[0]], [ends[1]], self.speed))[..., 0, 0]
            if not makes_a_dip(heights)[0]:
                warn(
                    f"{self.name}: the zero is on its target, but makes no dip in the response. It "
                    f"has {abs(zero.real / zero).item():.1%} damping, and a mode beside it. To "
                    "lower the response, ask for a `receptance_ratio` or a `peak`."
                )
        return outcome

    def describe(self) -> str:
        return f"zero of {self.which_receptance()}"


class ReceptanceRatio(OnReceptance, Target):
    """Scale a receptance's magnitude at a frequency: modified over original."""

    kind = "receptance_ratio"
    frequency: Frequency
    """The frequency at which the magnitudes are compared."""
    ratio: Fraction
    """The wanted magnitude over the unmodified structure's."""

    def target(self) -> float:
        return self.ratio

    def achieved(self, designs: Designs) -> Real:
        line = (self.frequency, self.response, self.excitation, self.speed)
        original = abs(designs.original.frf(*line))
        if not original.all():
            raise InputError("in the original, this force does not reach this response at all.")
        return abs(designs.frf(*line)) / original

    def describe(self) -> str:
        return f"ratio of {self.which_receptance()} at {self.frequency:g} Hz"


class Peak(OnReceptance, Measure):
    """The largest magnitude of a receptance within a band.

    It is minimised if nothing is said. An undamped resonance has no peak, and misses the goal.
    """

    kind = "peak"
    quantity = units.RECEPTANCE
    other_quantities = (units.TILT_RECEPTANCE, units.CROSS_RECEPTANCE)
    natural_sense = "minimize"
    band: Parsed[Band]
    """The lowest and the highest frequency to look at."""

    def quantities_on(self, system: System) -> tuple[units.Kind, ...]:
        directions = system.directions[[system.layout.row(dof) for dof in self.receptances()[0]]]
        kinds = (units.RECEPTANCE, units.CROSS_RECEPTANCE, units.TILT_RECEPTANCE)
        return (kinds[np.isin(directions, ROTATIONS).sum()],) if all(directions) else kinds

    def search_is_fair(self) -> bool:
        return self.wants_less  # its fewer lines can only miss a peak

    def frequency_marks(self) -> list[FrequencyMark]:
        return [FrequencyMark(self.band[0], self.band[1], self.at_most)]

    def outcome(self, design: Designs) -> Outcome:
        outcome = super().outcome(design)
        bare = outcome.unit == (self.quantity.unit, 1.0)
        si_unit = (self.quantities_on(design.system)[0].unit, 1.0)
        return outcome.copy_with(unit=si_unit) if bare else outcome

    def measure(self, designs: Designs) -> Real:
        low, high = self.band

        def height(lines: Real) -> Real:
            receptances = designs.receptance(
                lines, [self.response], [self.excitation], self.speed, high
            )
            return abs(receptances[:, :, 0, 0])

        # No grid is fine enough for light damping, so climb from each design's own poles.
        poles = designs.modes(Wanted(1.1 * high), self.speed).poles / (2 * np.pi)
        near = (poles.imag > 0.9 * low) & (poles.imag < 1.1 * high)
        poles = np.where(near, poles, NO_POLE)[:, near.any(axis=0)]
        grid = np.linspace(max(low, 1e-6 * high), high, 200 if designs.exact else 9)
        on_grid = height(grid)
        rounds = 8 if designs.exact else 3
        highest = highest_peak(height, grid, on_grid, poles.imag, poles.real, rounds)[1]
        # Without damping a resonance has no top; round-off alone would give it one.
        typical = np.median(on_grid, axis=1)
        return (
            np.where(highest > _UNBOUNDED * typical, np.inf, highest) if designs.exact else highest
        )

    def describe(self) -> str:
        return f"peak of {self.which_receptance()}, {self.band[0]:g} to {self.band[1]:g} Hz"
