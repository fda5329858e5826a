"""What all the views of one design start from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optimod.analysis.modal.mode_table import ModeTable, Wanted
from optimod.common import units
from optimod.common.errors import InputError
from optimod.goals.goal import Goal
from optimod.goals.outcome import Outcome
from optimod.goals.selection import AmongModes, OnMode
from optimod.receptance.full_batch import FullBatch
from optimod.results.lazy_views import Subject
from optimod.results.shown_units import ShownUnits
from optimod.structure.system import FAMILIES
from optimod.study.compiled import CompiledStudy
from optimod.study.verification import VerifiedDesign

# The directions in which a family of modes is drawn and measured, by preference.
DIRECTIONS = {"bending": ("y", "x"), "torsion": ("rz",), "axial": ("z",)}


@dataclass(frozen=True)
class Scene:
    compiled: CompiledStudy
    verified: VerifiedDesign
    subject: Subject

    @property
    def speed(self) -> float:
        """In rad/s, at which the result lists its modes."""
        return float(units.from_rpm(self.subject.modes.speed_rpm))

    @property
    def shown_units(self) -> ShownUnits:
        return self.compiled.shown_units

    @property
    def after(self) -> FullBatch:
        return self.verified.analysis

    @cached_property
    def before(self) -> FullBatch | None:
        try:
            self.compiled.original.modes(Wanted(), self.speed)
        except InputError:
            return None  # the problem is no structure without its modifications
        return self.compiled.original

    @cached_property
    def goals(self) -> list[tuple[Goal, Outcome]]:
        """Those that are missed come first, since the report leads with them."""
        bound = (goal.bound(self.verified.design) for goal in self.compiled.goals)
        return sorted(zip(bound, self.subject.outcomes, strict=True), key=lambda pair: pair[1].met)

    @property
    def speed_ranges(self) -> list[tuple[float, float]]:
        return [(low, high) for low, high in (g.spin_range() for g, _ in self.goals) if low < high]

    @cached_property
    def modes(self) -> ModeTable:
        """The modes that verification has found already."""
        return self.after.modes(Wanted(mode=1), self.speed, shapes=True)

    @cached_property
    def aimed_at(self) -> list[int]:
        """The columns of `modes` that the goals are about."""
        columns = []
        for goal, outcome in self.goals:
            if isinstance(goal, AmongModes) and (goal.spin_speed() or 0.0) == self.speed:
                columns += self._columns(goal, outcome)
        return [column for column in dict.fromkeys(columns) if column >= 0]

    def family(self, column: int) -> str | None:
        index = self.modes.families[0, column]
        return FAMILIES[index] if index >= 0 else None

    def _columns(self, goal: AmongModes, outcome: Outcome) -> list[int]:
        table, named = self.modes, goal.frequencies_of_interest()
        if goal.quantity == units.FREQUENCY and isinstance(outcome.achieved, float):
            named = [outcome.achieved]
        elif isinstance(goal, OnMode) and goal.mode:
            return [int(table.column_of(goal.mode, goal.family, goal.whirl)[0])]
        among = table.among(goal.family, goal.whirl)
        return [int(table.nearest(frequency, among)[0]) for frequency in named if frequency]


def round_values(values: ArrayLike, digits: int = 4) -> tuple[Any, ...]:
    """Return numbers that are short in a file; None where there is none."""
    return tuple(float(f"{v:.{digits}g}") if np.isfinite(v) else None for v in np.ravel(values))
