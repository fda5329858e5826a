"""Goals on natural frequencies: put one somewhere, push one, or keep all out of a band."""

from typing import Annotated, Any

import numpy as np

from optimod.analysis.modal.mode_table import OVERDAMPED, ModeTable, Wanted, damping_ratios
from optimod.common import units
from optimod.common.arrays import Complex, Index, Mask, Real
from optimod.common.fields import Amount, Count, Frequency, Parsed
from optimod.goals.goal import (
    HOPELESS,
    MEASURED_TOLERANCE,
    MODEL_TOLERANCE,
    Details,
    FrequencyMark,
    Goal,
    RestFrequency,
    Terms,
)
from optimod.goals.measure import Measure
from optimod.goals.outcome import Outcome
from optimod.goals.selection import AmongModes, Band, OnMode
from optimod.goals.target import Target
from optimod.receptance.designs import Designs
from optimod.structure.system import System

# Damping is known about ten times less well than frequency, and is asked for accordingly.
_DAMPING_TOLERANCES = 10
_NEIGHBOURS = 4  # roots beside one that is limited
_LEAST_DAMPING = 1e-4  # so that a target of no damping has a tolerance too


class Pole(OnMode, Target):
    """Put a natural frequency, and its damping ratio if given, at a value."""

    kind = "pole"
    follows_shapes = True
    quantity = units.FREQUENCY
    frequency: Frequency
    """The damped natural frequency that the mode is to have."""
    damping_ratio: Annotated[Any, Amount(units.RATIO, least=0, most=OVERDAMPED)] = None
    """The damping ratio that it is to have. This is met within ten tolerances of its own value."""

    def target(self) -> float:
        return self.frequency

    def poles(self, designs: Designs) -> Complex:
        if self.mode:
            return self.numbered_pole(designs, lambda hertz: abs(hertz - self.frequency))
        return designs.nearest_pole(
            self.frequency, self.family, self.whirl, self.speed, self.damping_ratio
        )

    def achieved(self, designs: Designs) -> Real:
        return self.poles(designs).imag / (2 * np.pi)

    def errors(self, designs: Designs) -> Real:
        poles = self.poles(designs)
        errors = [poles.imag / (2 * np.pi * self.frequency) - 1]
        if self.damping_ratio is not None:
            scale = _DAMPING_TOLERANCES * max(self.damping_ratio, _LEAST_DAMPING)
            errors.append((damping_ratios(poles) - self.damping_ratio) / scale)
        return np.stack(errors, axis=1)

    def monotone_figure(self, system: System) -> RestFrequency | None:
        return self.rest_frequency(self.window_on(system), "target")

    def may_hold(self, designs: Designs) -> Mask | bool:
        if self.role != "constraint" or self.speed:
            return True
        return designs.may_have_pole(*self.window_on(designs.system), self.family)

    def outcome(self, design: Designs) -> Outcome:
        return self.add_roots(super().outcome(design), design)

    def details(self, design: Designs) -> Details:
        if self.damping_ratio is None:
            return {}
        return {"damping_ratio": (self.damping_ratio, damping_ratios(self.poles(design))[0])}

    def describe(self) -> str:
        return self.which_mode() if self.mode else self.which("pole")


class NaturalFrequency(OnMode, Measure):
    """The damped natural frequency of a numbered mode.

    It needs a `sense` or a limit.
    """

    kind = "frequency"
    follows_shapes = True
    quantity = units.FREQUENCY
    mode: Count = 1
    """The mode's number, counting elastic modes from 1 upwards within `family` and `whirl`."""

    def measure(self, designs: Designs) -> Real:
        return self.numbered_pole(designs, self._badness).imag / (2 * np.pi)

    def implied_limits(self, designs: Designs) -> Real:
        """An optimum often lies where roots meet, so a limit is put on the neighbours too."""
        if self.follow == "shape":
            return super().implied_limits(designs)
        table = designs.modes(self.wanted(), self.speed)
        among, column = table.among(self.family, self.whirl), self.column(designs, table)
        rank = (among & (np.arange(among.shape[1]) < column[:, None])).sum(axis=1)
        limits = [super().implied_limits(designs)]
        for side, limit in self._limits:
            ranks = rank[:, None] - side * np.arange(1, _NEIGHBOURS + 1)
            past = side * (_ranked(table, among, ranks) / limit - 1)
            limits.append(np.arcsinh(past) / MODEL_TOLERANCE)
        return np.hstack(limits)

    def _badness(self, hertz: Real) -> Real:
        if self.at_least is None or self.at_most is None:
            return hertz if self.at_most is not None or self.wants_less else -hertz
        return abs(hertz - (self.at_least + self.at_most) / 2)

    def monotone_figure(self, system: System) -> RestFrequency | None:
        window = (self.at_least or 0.0, np.inf if self.at_most is None else self.at_most)
        return self.rest_frequency(window, "figure")

    def outcome(self, design: Designs) -> Outcome:
        return self.add_roots(super().outcome(design), design)

    def frequency_marks(self) -> list[FrequencyMark]:
        limits = {"at least": self.at_least, "at most": self.at_most}
        return [FrequencyMark(limit, limit, label=side) for side, limit in limits.items() if limit]

    def describe(self) -> str:
        return self.which_mode()


class KeepOut(AmongModes, Target):
    """Leave no natural frequency inside a band.

    It is strict, unless a `tolerance` lets a frequency in by so much. The achieved figure is the
    frequency deepest in the band, or nearest to it.
    """

    kind = "keep_out"
    quantity = units.FREQUENCY
    band: Parsed[Band]
    """The lowest and the highest frequency of the band to keep clear."""

    def depths(self, designs: Designs) -> tuple[Real, Real]:
        """Return the frequencies, and how far inside the band each is; negative outside it."""
        low, high = self.band
        table = designs.modes(Wanted(1.02 * high, 0, self.family, self.whirl), self.speed)
        frequencies = table.frequencies
        inside = np.minimum(frequencies / low - 1 if low else np.inf, 1 - frequencies / high)
        inside -= self.tolerance or 0.0
        return frequencies, np.where(table.among(self.family, self.whirl), inside, -np.inf)

    def reported_figure(self, designs: Designs) -> Real:
        frequencies, depths = self.depths(designs)
        return frequencies[np.arange(len(depths)), depths.argmax(axis=1)]

    def frequency_marks(self) -> list[FrequencyMark]:
        return [FrequencyMark(*self.band)]

    def evaluate(self, designs: Designs) -> Real:
        depths = self.depths(designs)[1]
        total, deepest = np.maximum(depths, 0).sum(axis=1), depths.max(axis=1)
        return np.where(total > 0, total, np.maximum(deepest, -1))[:, None] / MODEL_TOLERANCE

    def terms(self, values: Real, typical: Real, system: System) -> Terms:
        depth = np.where(np.isfinite(values), values, HOPELESS)
        if self.role == "constraint":
            return Terms(excess=depth)
        # Aim one tolerance clear of the edge, so that an error of 1 is the edge itself.
        return Terms(errors=np.maximum(depth + 1, 0))

    def implied_limits(self, designs: Designs) -> Real:
        """Each root near the band is held on the side that it is nearer to."""
        low, high = self.band
        table = designs.modes(Wanted(1.02 * high, 0, self.family, self.whirl), self.speed)
        among = table.among(self.family, self.whirl)
        first = (among & (table.frequencies < 2 * low * high / (low + high))).sum(axis=1)[:, None]
        steps = np.arange(_NEIGHBOURS)
        below, above = (
            _ranked(table, among, first - 1 - steps),
            _ranked(table, among, first + steps),
        )
        inside = np.hstack([below / low - 1, 1 - above / high]) - (self.tolerance or 0.0)
        return inside / MODEL_TOLERANCE

    def outcome(self, design: Designs) -> Outcome:
        frequencies, depths = self.depths(design)
        worst = depths[0].argmax()
        nearest = frequencies[0, worst] if np.isfinite(depths[0, worst]) else None
        return self.report(self.band, nearest, depths[0, worst] <= 0, self.band[1])

    def agree(self, first: Real, other: Real, system: System) -> bool:
        close = abs(first - other).max() * MODEL_TOLERANCE <= MEASURED_TOLERANCE
        return close or Goal.agree(self, first, other, system)

    def monotone_figure(self, system: System) -> RestFrequency | None:
        inside = self.tolerance or 0.0
        window = (self.band[0] * (1 + 2 * inside), self.band[1] * (1 - inside))
        return None if self.speed else RestFrequency(0, self.family, window, "forbidden")

    def describe(self) -> str:
        return f"no {self.which('mode')} within"


def _ranked(table: ModeTable, among: Mask, ranks: Index) -> Real:
    """Return the frequencies that have these `ranks` (designs, k), from 0; NaN for none."""
    order = np.argsort(~among, axis=1, kind="stable")
    rising = np.take_along_axis(np.where(among, table.frequencies, np.nan), order, 1)
    there = (ranks >= 0) & (ranks < rising.shape[1])
    return np.where(there, np.take_along_axis(rising, ranks * there, 1), np.nan)
