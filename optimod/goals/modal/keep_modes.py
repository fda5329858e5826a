"""The goal that holds some modes where they are, while others move."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, PrivateAttr

from optimod.analysis.modal.mode_table import ModeTable, Wanted
from optimod.common import units
from optimod.common.arrays import Index, Real
from optimod.common.errors import InputError
from optimod.common.fields import Count, OneOrMany, Parsed
from optimod.common.tolerances import ROUNDING
from optimod.goals.goal import StudyContext
from optimod.goals.modal.frequencies import Pole
from optimod.goals.outcome import Outcome
from optimod.goals.selection import AmongModes, OnMode
from optimod.goals.target import Target
from optimod.receptance.designs import Designs


class KeepModes(AmongModes, Target):
    """Keep some modes at the frequencies that they have in the unmodified structure.

    Of a repeated pair, the one that strays most is judged. Each mode must also keep its place in
    the order, unless feedback, an absorber or a target lets modes pass each other. Under a study's
    `feedback`, the damping and the shape are kept as well.
    """

    kind = "keep_modes"
    quantity = units.FREQUENCY
    modes: Parsed[Annotated[tuple[Count, ...], Field(min_length=1), OneOrMany]]
    """The numbers of the modes to keep, in the unmodified structure."""
    # Whether the study lets modes pass each other, so that a kept one may get another number.
    _renumbered: bool = PrivateAttr(True)

    def within(self, context: StudyContext) -> Self:
        at_reference = self.bound(context.reference)
        table, columns = at_reference.kept_modes(context.original)
        kept = table.frequencies[0, [twins[0] for twins in columns]]
        movers = [
            goal for goal in context.goals if isinstance(goal, OnMode) and isinstance(goal, Target)
        ]
        copy = self.model_copy()
        copy._renumbered = (
            bool(context.system.controllers)
            or context.system.size != context.original.system.size
            or any(
                at_reference._may_be_passed_by(goal, frequency, kept)
                for goal in movers
                for frequency in goal.frequencies_of_interest()
            )
        )
        return copy

    def _may_be_passed_by(self, goal: OnMode, frequency: float, kept: Real) -> bool:
        if not goal.mode or (goal.family, goal.whirl) != (self.family, self.whirl):
            return True
        if goal.mode in self.modes and isinstance(goal, Pole) and goal.speed == self.speed:
            its_frequency = kept[self.modes.index(goal.mode)]
            if its_frequency == kept.max() or abs(frequency / its_frequency - 1) > 0.01:
                return True  # the number goes to another mode
        return bool(((np.array(self.modes) > goal.mode) != (kept > frequency)).any())

    def kept_modes(self, original: Designs) -> tuple[ModeTable, list[Index]]:
        """Return the original's modes, and the columns that each kept mode has there."""
        table = original.modes(Wanted(0.0, max(self.modes), self.family, self.whirl), self.speed)
        numbers = original.variants.with_own_numbering(table).numbers(self.family, self.whirl)[0]
        if max(self.modes) > numbers.max():
            raise InputError(
                f"there is no {self.which(f'mode {max(self.modes)}')}: "
                f"the original structure has {numbers.max()}.",
                "modes",
            )
        return table, [np.flatnonzero(numbers == mode) for mode in self.modes]

    def pairs(self, designs: Designs) -> tuple[Real, Real]:
        """Return each kept frequency (modes,), and what has become of it (designs, modes)."""
        original, columns = self.kept_modes(designs.original)
        before = original.frequencies[0]
        places = np.cumsum(original.among(self.family, self.whirl)[0]) - 1
        last = max(twins[-1] for twins in columns)
        wanted = Wanted(1.05 * before[last], max(self.modes), self.family, self.whirl)
        table = designs.modes(wanted, self.speed)
        after = np.where(table.among(self.family, self.whirl), table.frequencies, np.inf)
        after = np.sort(np.pad(after, ((0, 0), (0, last + 1)), constant_values=np.inf), axis=1)
        targets, achieved = [], []
        for twins in columns:
            moved = after[:, places[twins]]
            if self._renumbered:
                nearest = np.argsort(abs(after - before[twins].mean()), axis=1)[:, : len(twins)]
                moved = np.sort(np.take_along_axis(after, nearest, 1), axis=1)
            ratios = moved / before[twins]
            worst = np.take_along_axis(ratios, abs(ratios - 1).argmax(axis=1)[:, None], 1)[:, 0]
            targets.append(before[twins[0]])
            achieved.append(np.where(np.isfinite(worst), worst * targets[-1], np.nan))
        return np.array(targets), np.column_stack(achieved)

    def achieved(self, designs: Designs) -> Real:
        return self.pairs(designs)[1]

    def errors(self, designs: Designs) -> Real:
        before, after = self.pairs(designs)
        return after / before - 1

    def outcome(self, design: Designs) -> Outcome:
        before, after = self.pairs(design)
        return self.report(
            before, after[0], bool((abs(self.evaluate(design)) <= 1 + ROUNDING).all())
        )

    def describe(self) -> str:
        numbers = ", ".join(map(str, self.modes))
        return "keep " + self.which(f"mode{'s' * (len(self.modes) > 1)} {numbers}")
