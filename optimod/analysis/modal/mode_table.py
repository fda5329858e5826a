"""The modes of many designs side by side, and how a study's `mode = n` picks one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from optimod.analysis.modal.mode_counting import Unlisted
from optimod.common.arrays import Complex, Index, Mask, Real
from optimod.common.tolerances import SAME_POLE
from optimod.linalg.eigen import NO_POLE
from optimod.linalg.pairing import cheapest_columns
from optimod.structure.system import FAMILIES

WHIRLS = {"forward": 1, "backward": -1}
SAME_FREQUENCY = 1e-3  # at rest, frequencies this close can count as one
# Past this a root does not ring. Rotating damping makes hundreds of them near the spin speed.
OVERDAMPED = 0.95
NEUTRAL = 1e-7  # a damping ratio that is only round-off
_UNDAMPED = 1e-10  # a damping ratio below this is reported as exactly zero


def repeat_tolerance(at_rest: bool) -> float:
    """Return how close two frequencies must be to count as one. At speed, any split parts them."""
    return SAME_FREQUENCY if at_rest else SAME_POLE


@dataclass(frozen=True)
class Wanted:
    """How much of the spectrum is needed: all to `up_to` Hz, and all to a numbered mode."""

    up_to: float = 0.0
    mode: int = 0
    family: str | None = None
    whirl: str | None = None


@dataclass(frozen=True)
class ModeTable:
    """Elastic modes, a row a design, by rising frequency. NaN fills the end of short rows."""

    poles: Complex  # rad/s
    families: Index  # index into FAMILIES, or −1
    whirls: Index  # 1 forward, −1 backward, 0 neither
    growth: Real  # the largest real part of any root, in 1/s; zero if stable
    motion: Callable[[Sequence[int]], Complex]  # layout rows -> (designs, modes, rows)
    at_rest: bool
    # The other roots that hold a place in the order; worked out only if numbers are asked for.
    unlisted: Callable[[], Unlisted] = Unlisted.none
    # A study's rule for `numbers`. Without one, each structure counts its own distinct frequencies.
    count: Callable[["ModeTable", str | None, str | None], Index] | None = None

    @property
    def frequencies(self) -> Real:
        """Damped natural frequencies in Hz."""
        return self.poles.imag / (2 * np.pi)

    def among(self, family: str | None = None, whirl: str | None = None) -> Mask:
        chosen = np.isfinite(self.poles)
        if family is not None:
            chosen &= self.families == FAMILIES.index(family)
        if whirl is not None and not self.at_rest:
            # A flat orbit is half of each whirl, and a repeated pair holds one of each.
            either = (self.whirls == 0) & (self.families <= 0)
            twins = self._repeats()
            either[:, 1:] |= twins
            either[:, :-1] |= twins
            chosen &= (self.whirls == WHIRLS[whirl]) | (either & (self.families <= 0))
        return chosen

    def _repeats(self) -> Mask:
        """Whether each pole but the first equals the one before it."""
        return abs(np.diff(self.poles, axis=1)) <= SAME_POLE * abs(self.poles[:, 1:])

    @cached_property
    def _counted(self) -> dict[tuple[str | None, str | None], Index]:
        return {}

    def numbers(self, family: str | None = None, whirl: str | None = None) -> Index:
        """Return each mode's number within the family and whirl, from 1; 0 if outside them."""
        if self.count:
            if (family, whirl) not in self._counted:
                self._counted[family, whirl] = self.count(self, family, whirl)
            return self._counted[family, whirl]
        chosen = self.among(family, whirl)
        new = chosen.copy()
        if self.at_rest:
            frequencies = np.where(chosen, self.frequencies, 0)
            below = np.maximum.accumulate(frequencies, axis=1)[:, :-1]
            new[:, 1:] &= frequencies[:, 1:] > below * (1 + SAME_FREQUENCY)
        elif whirl is not None:
            new[:, 1:] &= ~(self._repeats() & chosen[:, :-1])
        return np.cumsum(new, axis=1) * chosen

    def column_of(self, mode: int, family: str | None = None, whirl: str | None = None) -> Index:
        """Return the column of a numbered mode (the lower of a pair), or −1 if there is none."""
        match = self.numbers(family, whirl) == mode
        return np.where(match.any(axis=1), match.argmax(axis=1), -1)

    def last_column_of(
        self, mode: int, family: str | None = None, whirl: str | None = None
    ) -> Index:
        """Return the column of the highest root that counts as a numbered mode, or −1."""
        match = self.numbers(family, whirl) == mode
        return np.where(match, np.arange(match.shape[1]), -1).max(axis=1)

    def nearest(self, frequency: float, chosen: Mask, damping_ratio: float | None = None) -> Index:
        """Return the column, among those `chosen`, nearest to a frequency in Hz; or −1."""
        distance = abs(self.frequencies / frequency - 1)
        if damping_ratio is not None:
            distance = np.hypot(distance, damping_ratios(self.poles) - damping_ratio)
        return cheapest_columns(distance, chosen)

    def pole(self, column: Index) -> Complex:
        """Return each design's pole in its `column`; NaN where that is −1."""
        return np.where(column >= 0, self.poles[np.arange(len(column)), column], NO_POLE)

    def twins(self, column: Index) -> Mask:
        """Return the modes that count as one with that in `column`."""
        if not self.at_rest:
            return np.arange(self.poles.shape[1]) == column[:, None]
        with np.errstate(invalid="ignore"):
            return abs(self.poles.imag / self.pole(column).imag[:, None] - 1) <= SAME_FREQUENCY

    def within_wanted(self, wanted: Wanted) -> Mask:
        """Return the modes that lie within what is wanted."""
        top = np.full(len(self.poles), wanted.up_to)
        if wanted.mode:
            last = self.pole(self.column_of(wanted.mode, wanted.family, wanted.whirl))
            top = np.fmax(top, last.imag / (2 * np.pi) * (1 + SAME_FREQUENCY))
        return self.frequencies <= top[:, None]


def damping_ratios(poles: Complex) -> Real:
    ratios = -poles.real / abs(poles)
    return np.where(abs(ratios) < _UNDAMPED, 0.0, ratios)


def is_elastic(roots: Complex, floor: Real | float, band: tuple[float, float]) -> Mask:
    """Return the roots that count as modes: not rigid, overdamped, conjugate or out of band."""
    ringing = (abs(roots) > floor) & (abs(roots.real) < OVERDAMPED * abs(roots))
    return ringing & (roots.imag > 2 * np.pi * band[0]) & (roots.imag <= 2 * np.pi * band[1])


def is_growing(roots: Complex, floor: Real | float, top: float = np.inf) -> Mask:
    """Return the unstable roots. Those beyond the `top` of the data, in Hz, mean nothing."""
    sizes = abs(roots)
    return (sizes > floor) & (sizes <= 2 * np.pi * top) & (roots.real > NEUTRAL * sizes)


def growth_rate(roots: Complex, floor: Real | float, top: float = np.inf) -> Real:
    return np.where(is_growing(roots, floor, top), roots.real, 0.0).max(axis=-1, initial=0.0)


def merge_groups(tables: Sequence[ModeTable]) -> ModeTable:
    """Join the modes of uncoupled groups of the same designs, in order of frequency."""
    count = max(len(table.poles) for table in tables)

    def joined(arrays: Sequence[Real], blank: complex) -> Real:
        whole = [np.broadcast_to(a, (count, *a.shape[1:])) for a in arrays]
        # One blank column, so that even a structure without modes has a column to index.
        return np.concatenate([*whole, np.full((count, 1, *arrays[0].shape[2:]), blank)], axis=1)

    poles = joined([table.poles for table in tables], NO_POLE)
    order = np.argsort(poles.imag, axis=1, kind="stable")
    order = order[:, : max(1, np.isfinite(poles).sum(axis=1).max())]
    index = (np.arange(count)[:, None], order)
    return ModeTable(
        poles[index],
        joined([table.families for table in tables], -1)[index],
        joined([table.whirls for table in tables], 0)[index],
        np.max([np.broadcast_to(table.growth, count) for table in tables], axis=0),
        lambda rows: joined([table.motion(rows) for table in tables], 0)[index],
        tables[0].at_rest,
        cache(lambda: Unlisted.side_by_side([table.unlisted() for table in tables])),
    )


def stack_designs(tables: Sequence[ModeTable]) -> ModeTable:
    """Put the tables of different designs one under another."""
    width = max(table.poles.shape[1] for table in tables)

    def under(arrays: Sequence[Real], blank: complex) -> Real:
        return np.concatenate(
            [
                np.concatenate([a, np.full((len(a), width - a.shape[1], *a.shape[2:]), blank)], 1)
                for a in arrays
            ]
        )

    return ModeTable(
        under([table.poles for table in tables], NO_POLE),
        under([table.families for table in tables], -1),
        under([table.whirls for table in tables], 0),
        np.concatenate([table.growth for table in tables]),
        lambda rows: under([table.motion(rows) for table in tables], 0),
        all(table.at_rest for table in tables),
        cache(lambda: Unlisted.one_under_another([table.unlisted() for table in tables])),
    )


def no_modes(at_rest: bool, designs: int = 1) -> ModeTable:
    blank = np.zeros((designs, 1), int)
    return ModeTable(
        blank + NO_POLE,
        blank - 1,
        blank,
        np.zeros(designs),
        lambda rows: np.zeros((designs, 1, len(rows))),
        at_rest,
    )
