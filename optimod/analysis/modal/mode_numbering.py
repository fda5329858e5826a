"""What "mode n" means throughout one study.

A search exploits any rule that a design can bend. So the rule is fixed beforehand, from the
original structure and from a few designs drawn at random, which show what no variable changes:

- Roots count as one mode only if they coincide in all of them, as a round rotor's planes do.
  If the variables part one pair of a round rotor, it is round no more, and all its roots count.
- A root keeps its number when a design takes it out of sight: to 0 Hz, below the band of the
  data, or past critical damping. That mode then has no frequency, and its neighbours stay.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from optimod.analysis.modal.mode_counting import (
    CLASSES,
    EVERY_ROOT,
    Repeats,
    Slots,
    Unlisted,
    after_crossings,
)
from optimod.analysis.modal.mode_table import ModeTable, Wanted, repeat_tolerance
from optimod.analysis.modal.modes import Spectrum
from optimod.analysis.modal.passivity import is_held
from optimod.common.arrays import Index, Mask, Real
from optimod.structure.system import FAMILIES

Spectra = Callable[[float], Spectrum]  # a structure's modes at a speed in rad/s
_PAIRS_SEEN = 6  # a spring at a node leaves that pair whole, so roundness is judged on several


@dataclass(eq=False)
class ModeNumbering:
    """Each question about the structures is put only when a table of modes needs the answer."""

    # Designs drawn from inside the bounds.
    samples: Sequence[Spectra]
    original: Spectra
    # Says whether the designs are still the original structure, which they are not if the
    # modifications join two parts; and whether they have as many roots, unlike with an absorber.
    likeness: Callable[[], tuple[bool, bool]]
    banded: bool  # whether the structure is known only from some frequency up
    every_root: bool = False
    for_the_original: bool = False
    _repeats: dict[tuple[Wanted, float], Repeats] = field(default_factory=dict, repr=False)
    _below: dict[tuple[str | None, float], Real] = field(default_factory=dict, repr=False)

    def apply_to(self, table: ModeTable, wanted: Wanted, speed: float) -> ModeTable:
        """Return a table that numbers its modes by this rule."""
        return replace(table, count=partial(self._numbers, wanted, speed))

    @property
    def keeps_the_structure(self) -> bool:
        """Whether a design's mode n is meant to be the original's."""
        return self.likeness()[0]

    def repeats(self, wanted: Wanted, speed: float) -> Repeats:
        """Return the roots of a family and whirl that count as one, as far up as is wanted."""
        if self.every_root or (speed and not wanted.whirl):
            return EVERY_ROOT
        if (wanted, speed) not in self._repeats:
            structures = [*[self.original] * all(self.likeness()), *self.samples]
            repeats = self._common_repeats(structures, wanted, speed)
            if repeats.firsts and self.keeps_the_structure:
                deep = replace(wanted, mode=max(wanted.mode, _PAIRS_SEEN))
                before, after = (
                    self._common_repeats(spectra, deep, speed).in_pairs
                    for spectra in ([self.original], self.samples)
                )
                repeats = repeats.without(before.keys() - after.keys())
            self._repeats[wanted, speed] = repeats
        return self._repeats[wanted, speed]

    def rigid_roots(self, family: str | None) -> int:
        """Return how many rigid-body motions of a family all designs have."""
        wanted = Wanted(0.0, 1, family)
        return round(float(self.roots_below_mode_1(wanted, 0.0) @ _classes(wanted)))

    def root_range(self, mode: int, family: str | None, pure: bool) -> tuple[int, float]:
        """Return the first and the last place, from 0, that a mode at rest can have.

        Places count the sorted roots, rigid ones too: those of its family if `pure`, or else all.
        """
        wanted = Wanted(0.0, mode, family)
        rigid = self.rigid_roots(family if pure else None)
        firsts = self.repeats(wanted, 0.0).firsts
        if not pure:
            return rigid + mode - 1, np.inf
        if family is None:
            # Other families' modes may come between the pairs, or not.
            most = 1 + max(Counter(firsts.values()).values(), default=0)
            return rigid + mode - 1, rigid + most * mode - 1
        root_class = FAMILIES.index(family)
        starts = [
            rank for rank in range(len(firsts) + mode + 1) if (root_class, rank) not in firsts
        ]
        return rigid + starts[mode - 1], rigid + starts[mode] - 1

    def _common_repeats(
        self, structures: Sequence[Spectra], wanted: Wanted, speed: float
    ) -> Repeats:
        seen, repeats = [], EVERY_ROOT
        for spectra in structures:
            seen.append(self._slots(spectra(speed).complete_table(wanted), wanted, speed))
            repeats = Repeats.common_to(seen, repeat_tolerance(not speed))
            if not repeats.firsts:
                break
        return repeats

    def _numbers(
        self, wanted: Wanted, speed: float, table: ModeTable, family: str | None, whirl: str | None
    ) -> Index:
        if self.for_the_original and not (self.every_root or all(self.likeness())):
            return replace(table, count=None).numbers(family, whirl)
        wanted = replace(wanted, family=family, whirl=whirl if speed else None)
        # The original shares the designs' repeats, but its mode 1 is its own lowest.
        slots = self._slots(table, wanted, speed, with_unlisted=not self.for_the_original)
        repeats = self.repeats(wanted, speed)
        numbers = repeats.numbers(slots)
        if repeats.firsts:
            needed = (numbers <= wanted.mode + 1) | (slots.frequencies <= 2 * np.pi * wanted.up_to)
            numbers = after_crossings(slots, numbers, needed, repeat_tolerance(not speed))
        listed = np.zeros(table.poles.shape, int)
        there = slots.columns >= 0
        listed[np.nonzero(there)[0], slots.columns[there]] = numbers[there]
        return listed

    def _slots(
        self, table: ModeTable, wanted: Wanted, speed: float, with_unlisted: bool = True
    ) -> Slots:
        listed = np.where(table.among(wanted.family, wanted.whirl), table.poles.imag, np.inf)
        unlisted, asked = table.unlisted() if with_unlisted else Unlisted.none(), _classes(wanted)
        unlisted = unlisted.rows(np.arange(len(listed)) % len(unlisted.below))
        extra = np.zeros(unlisted.below.shape)
        if with_unlisted and (self.banded or unlisted.below.any()):
            extra = (unlisted.below - self.roots_below_mode_1(wanted, speed)) * asked
            extra = extra if self.banded else np.maximum(extra, 0)
        counted = np.isfinite(unlisted.overdamped) & asked[unlisted.classes]
        if counted.any():
            counted &= self._rings_throughout(wanted, speed)[unlisted.classes]
        return Slots.of(
            listed,
            table.families % CLASSES,
            _whole_numbers(extra / (2 if wanted.whirl else 1)),
            np.where(counted, unlisted.overdamped, np.nan),
            unlisted.classes,
        )

    def roots_below_mode_1(self, wanted: Wanted, speed: float) -> Real:
        """Return how many roots of each class lie below mode 1.

        Of a model, these are the rigid-body motions that the designs have in common. Of measured
        data, they are all that lay below the band when it was measured.
        """
        if (wanted.family, speed) not in self._below:
            measured = self.banded and self.keeps_the_structure
            counts = [
                _count_below(spectra(speed), wanted.family)
                for spectra in ([self.original] if measured else self.samples)
            ]
            self._below[wanted.family, speed] = min(counts, key=np.sum)
        return self._below[wanted.family, speed]

    def _rings_throughout(self, wanted: Wanted, speed: float) -> Mask:
        """Return the classes in which the original has no overdamped mode among those wanted.

        Where it has, as on fluid-film bearings, only the modes that ring are ever counted.
        """
        table = (self.original if self.keeps_the_structure else self.samples[0])(speed).table(
            wanted
        )
        reach = 2 * table.poles.imag[table.within_wanted(wanted)].max(initial=0.0)
        unlisted = table.unlisted()
        return ~np.isin(np.arange(CLASSES), unlisted.classes[unlisted.overdamped <= reach])


def _count_below(spectrum: Spectrum, family: str | None) -> Real:
    """Return how many roots of each class are rigid, or lie below the band of the data."""
    count = np.zeros(CLASSES)
    for group in spectrum.groups:
        # A damped eigen-solve costs far more than the proof that it would find none.
        dear = not (group.conservative or group.complete_to or spectrum.system.measured)
        if group.has(family) and not (dear and not spectrum.system.band[0] and is_held(group)):
            group.cover(Wanted(0.0, 1, family))
            count += group.table.unlisted().below[0]
    return count


def _classes(wanted: Wanted) -> Mask:
    family = wanted.family or (wanted.whirl and "bending")
    return np.arange(CLASSES) == FAMILIES.index(family) if family else np.ones(CLASSES, bool)


def _whole_numbers(counts: Real) -> Index:
    """Round shares of roots (designs, CLASSES) so that each design's total stays what it was."""
    return np.diff(np.rint(counts.cumsum(axis=1)).astype(int), axis=1, prepend=0)
