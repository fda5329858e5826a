"""How fast a rotor's free vibration dies away."""

from typing import Self

import numpy as np
from pydantic import model_validator

from optimod.analysis.modal.mode_table import Wanted
from optimod.analysis.rotor.campbell import SpeedRange
from optimod.analysis.rotor.speed_scan import least_over, scan_speeds
from optimod.common.arrays import Real
from optimod.common.errors import InputError
from optimod.common.fields import Frequency, Parsed
from optimod.goals.measure import Measure
from optimod.goals.outcome import Outcome
from optimod.goals.rotor import speed_sweeps
from optimod.goals.selection import OnMode
from optimod.linalg.complex_modes import log_decrements
from optimod.receptance.designs import Designs
from optimod.structure.system import System

_SPEEDS, _EXACT_SPEEDS = 5, 17  # over a range


class LogDecrement(OnMode, Measure):
    """The logarithmic decrement of a numbered mode, or the least of all modes to `up_to`.

    It is maximised if nothing is said. Without `mode` or `family` only bending modes count, since
    torsion is seldom given any damping.
    """

    kind = "log_decrement"
    follows_shapes = True
    natural_sense = "maximize"
    speed_range: Parsed[SpeedRange | None] = None
    """In place of `speed`: the least over this range. The search takes 5 even speeds and those of
    the bearings' tables; the verification takes 17, and looks closer at the dips."""
    up_to: Frequency = None
    """Without `mode`: the highest frequency of the modes that count. By default twice the top
    speed, and at least the first two modes."""

    @model_validator(mode="after")
    def _one_way_to_say_it(self) -> Self:
        if self.speed_range and "speed" in self.model_fields_set:
            raise InputError("give `speed` or `speed_range`, not both.")
        if self.mode and self.up_to:
            raise InputError("give `mode` or `up_to`, not both.")
        return self

    def spin_speed(self) -> float:
        return self.speed_range[1] if self.speed_range else self.speed

    def check(self, system: System) -> None:
        super().check(system)
        system.warn_outside_tables(self.speed_range or ())

    def spin_range(self) -> tuple[float, float]:
        return self.speed_range or (self.speed, self.speed)

    def frequencies_of_interest(self) -> list[float]:
        return []  # `up_to` is how far it looks, not where

    def measure(self, designs: Designs) -> Real:
        count = _EXACT_SPEEDS if designs.exact else _SPEEDS
        speeds = scan_speeds(designs.system, *self.spin_range(), count)
        if designs.exact and len(designs) == 1:
            return np.array([least_over(lambda speed: self._at(designs, speed)[0], speeds)[1]])
        return np.min([self._at(designs, speed) for speed in speeds], axis=0)

    def outcome(self, design: Designs) -> Outcome:
        return self.add_roots(super().outcome(design), design)

    def search_is_fair(self) -> bool:
        return self.wants_more or not self.speed_range  # its fewer speeds can only miss a dip

    def describe(self) -> str:
        modes = self.which_mode() if self.mode else self.which("modes")
        where = (
            f", {speed_sweeps.describe_speed_range(self.speed_range)}" if self.speed_range else ""
        )
        return f"{'' if self.mode else 'least '}log decrement of {modes}{where}"

    def _at(self, designs: Designs, speed: float) -> Real:
        # Torsion is seldom given any damping, and would hide every lateral mode behind its zero.
        lateral = designs.system.family_energies[0].count_nonzero()
        family = self.family or ("bending" if lateral and not self.mode else None)
        top = self.up_to or 2 * self.spin_speed() / (2 * np.pi)
        wanted = (
            self.wanted() if self.mode else Wanted(top, 0 if self.up_to else 2, family, self.whirl)
        )
        shapes = self.follow == "shape"
        if speed in (0, self.spin_speed()) or designs.exact:
            table = designs.modes(wanted, speed, shapes)
        else:
            table = designs.modes(wanted, self.spin_speed(), shapes, np.full(len(designs), speed))
        if self.mode:
            first = log_decrements(table.pole(self.column(designs, table)))
            if shapes:
                return first
            # The roots of a pair may share their frequency and not their damping.
            last = log_decrements(
                table.pole(table.last_column_of(self.mode, self.family, self.whirl))
            )
            return np.minimum(first, last)
        chosen = table.among(family, self.whirl) & table.within_wanted(wanted)
        chosen |= table.among(family, self.whirl) & (table.numbers(family, self.whirl) == 1)
        least = np.where(chosen, log_decrements(table.poles), np.inf).min(axis=1)
        return np.where(np.isfinite(least), least, np.nan)
