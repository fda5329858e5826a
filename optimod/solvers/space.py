"""The space that is searched: a unit cube, one axis a variable."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from optimod.common.arrays import Index, Mask, Real, Value
from optimod.common.tolerances import ROUNDING, TINY


@dataclass(frozen=True, eq=False)
class Axis:
    """From 0 to 1 an axis runs from `low` to `high`, or through its `levels` in equal shares."""

    low: float
    high: float
    log: bool = False
    levels: Real | None = None
    # False where the levels are mere labels, such as the numbers of candidate points.
    ordered: bool = True
    # For such labels: numbers that are equal, across axes, where they mean the same thing.
    labels: Index | None = None

    def meaning(self, values: Real) -> Real:
        """Return the values in the form in which those of two axes can be compared."""
        return values if self.labels is None else self.labels[values.astype(int)]

    def value(self, position: Real) -> Real:
        if self.levels is not None:
            return self.levels[self.level(position)]
        return self.inside(position)

    def inside(self, position: Value) -> Value:
        """Return the values so far from `low` to `high`, whether or not they are levels."""
        if self.log and self.low > 0:
            return np.clip(self.low * (self.high / self.low) ** position, self.low, self.high)
        return self.low * (1 - position) + self.high * position

    def level(self, position: Real) -> Index:
        count = 1 if self.levels is None else len(self.levels)
        return np.minimum((position * count).astype(int), count - 1)

    def position(self, value: Real) -> Real:
        if self.levels is not None:
            nearest = abs(np.asarray(value)[..., None] - self.levels).argmin(axis=-1)
            return (nearest + 0.5) / len(self.levels)
        if self.log:
            return np.log(value / self.low) / np.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


@dataclass(frozen=True)
class CardinalityConstraint:
    """Limits on how many groups of axes are in use: have a value other than zero, or `of`."""

    groups: tuple[tuple[int, ...], ...]
    least: float
    most: float
    of: float | None = None

    def counts(self, values: Value) -> Value:
        return (
            values != 0 if self.of is None else np.isclose(values, self.of, rtol=ROUNDING, atol=0)
        )

    def used(self, values: Real) -> Mask:
        """Return (designs, groups)."""
        return np.column_stack([self.counts(values[:, g]).any(axis=1) for g in self.groups])

    def past(self, values: Real) -> Real:
        total = self.used(values).sum(axis=1)
        return np.maximum(0, np.maximum(total - self.most, self.least - total))


@dataclass(frozen=True, eq=False)
class Space:
    """Positions are (designs, axes). Their values must keep least ≤ values @ sums.T ≤ most."""

    axes: tuple[Axis, ...]
    start: Real
    sums: Real
    least: Real
    most: Real
    cardinalities: tuple[CardinalityConstraint, ...] = ()
    distinct: tuple[tuple[int, ...], ...] = ()  # groups of axes whose values must differ
    interchangeable: tuple[tuple[int, ...], ...] = ()  # those of them whose order means nothing
    held: Real | None = None  # a position whose discrete levels every other is given

    @property
    def size(self) -> int:
        return len(self.axes)

    @cached_property
    def corners(self) -> Real:
        """The lowest and the highest value of each axis, (2, axes)."""
        return np.array(
            [[axis.low for axis in self.axes], [axis.high for axis in self.axes]], float
        )

    @cached_property
    def counts(self) -> Index:
        """The number of levels of each axis; zero if it is continuous."""
        return np.array([0 if a.levels is None else len(a.levels) for a in self.axes], int)

    @property
    def continuous(self) -> Mask:
        return self.counts == 0

    @property
    def combinations(self) -> int:
        """The number of settings of the discrete axes."""
        return math.prod(int(count) for count in self.counts if count)

    def holding(self, position: Real) -> "Space":
        """Return the space with its discrete axes fixed at the levels of this position."""
        return replace(self, held=position)

    def levels(self, positions: Real) -> Index:
        """Return the level of each axis; zero if it is continuous."""
        return np.minimum((positions * self.counts).astype(int), np.maximum(self.counts - 1, 0))

    def at_levels(self, levels: Index, others: Real | float = 0.5) -> Real:
        """Return the positions of these levels, with the continuous axes at `others`."""
        return np.where(self.continuous, others, (levels + 0.5) / np.maximum(self.counts, 1))

    def settings(self, first: int, last: int) -> Real:
        """Return the positions of a run of the `combinations`, with the rest at the start."""
        counts, rest = np.maximum(self.counts, 1), np.arange(first, min(last, self.combinations))
        levels = np.zeros((len(rest), self.size), int)
        for i in reversed(range(self.size)):
            rest, levels[:, i] = np.divmod(rest, counts[i])
        return self.at_levels(levels, self.start)

    def breaches(self, positions: Real) -> Real:
        """Return by how many each design breaks the counts and the `distinct` groups."""
        total = np.zeros(len(positions))
        if self.cardinalities or self.distinct:
            values = self.values(positions)
            for cardinality in self.cardinalities:
                total += cardinality.past(values)
            for i, j in (pair for group in self.distinct for pair in combinations(group, 2)):
                total += self.axes[i].meaning(values[:, i]) == self.axes[j].meaning(values[:, j])
        return total

    def allows(self, positions: Real) -> Mask:
        """Whether each design keeps every rule between the variables."""
        allowed = self.breaches(positions) == 0
        return allowed & (self.excess(positions) <= 0).all(axis=1) if len(self.sums) else allowed

    def values(self, positions: Real) -> Real:
        low, high = self.corners
        values = low * (1 - positions) + high * positions
        for i in self._uneven:
            values[:, i] = self.axes[i].value(positions[:, i])
        return values

    @cached_property
    def _uneven(self) -> list[int]:
        return [i for i, axis in enumerate(self.axes) if axis.log or axis.levels is not None]

    def positions(self, values: Real) -> Real:
        positions = np.empty(values.shape)
        for i, axis in enumerate(self.axes):
            positions[:, i] = axis.position(values[:, i])
        return positions

    def sample(self, rng: np.random.Generator, count: int) -> Real:
        """Return a Latin hypercube, with a part of it drawn towards the low ends and the faces.

        A range such as 0 to 1e7 N/m spans decades, and its answer often lies in the first percent.
        """
        cells = rng.permuted(np.tile(np.arange(count), (self.size, 1)), axis=1).T
        positions = (cells + rng.random(cells.shape)) / count
        wide = np.array([not a.log and 0 <= a.low < 0.02 * a.high for a in self.axes], bool)
        positions[1::3] **= np.where(wide & self.continuous, 4, 1)
        positions[2::6] = np.where(self.continuous, 2 * positions[2::6] - 0.5, positions[2::6])
        positions = np.clip(positions, 0, 1)
        if self.cardinalities:
            positions = self._within_cardinalities(positions, rng.random(positions.shape), True)
        return positions

    def settled(self, positions: Real) -> Real:
        """Return positions in the cube, on their levels and, where they can be, within the sums."""
        positions = np.clip(np.nan_to_num(positions, nan=0.5), 0, 1)
        positions[positions < 1e-13] = 0  # round-off is no modification
        levels = self.levels(positions if self.held is None else self.held)
        positions = self.at_levels(levels, positions)
        if not self.continuous.any():
            return positions
        free = np.broadcast_to(self.continuous, positions.shape)
        if self.cardinalities:
            sizes = np.where(free, abs(positions - self.zero), np.inf)
            positions = self._within_cardinalities(
                positions, np.nan_to_num(sizes, nan=np.inf), False
            )
            free = free & ~(self.counted & (positions == self.zero))
        if len(self.sums):
            moved = self.positions(self._within_sums(self.values(positions), free))
            positions = np.where(free, np.clip(moved, 0, 1), positions)
        return positions

    def excess(self, positions: Real) -> Real:
        """Return how far each sum is past its limits, in thousandths of its range."""
        return self.excess_of_sums(self.values(positions) @ self.sums.T)

    def excess_of_sums(self, totals: Real) -> Real:
        past = np.maximum(totals - self.most, self.least - totals)
        return 1e3 * (past / self.sum_sizes - 1e-10)

    @cached_property
    def sum_sizes(self) -> Real:
        """The largest size that each sum can have."""
        return np.maximum(abs(self.sums) @ abs(self.corners).max(axis=0), TINY)

    @cached_property
    def zero(self) -> Real:
        """The position at which each axis is zero; NaN if it cannot be."""
        has = [a.low == 0 if a.levels is None else a.ordered and 0 in a.levels for a in self.axes]
        with np.errstate(all="ignore"):
            return np.where(has, self.positions(np.zeros((1, self.size)))[0], np.nan)

    @cached_property
    def counted(self) -> Mask:
        return np.isin(
            range(self.size), [i for t in self.cardinalities for g in t.groups for i in g]
        )

    def _within_cardinalities(self, positions: Real, worth: Real, discrete_too: bool) -> Real:
        """Set to zero the groups of least `worth` that are too many."""
        movable = np.isfinite(self.zero) & (self.continuous | discrete_too)
        for cardinality in self.cardinalities:
            values = self.values(positions)
            in_use = np.where(cardinality.counts(values), worth, -1)
            worths = np.column_stack([in_use[:, group].max(axis=1) for group in cardinality.groups])
            ranks = np.argsort(np.argsort(-worths, axis=1, kind="stable"), axis=1)
            for group, extra in zip(cardinality.groups, (ranks >= cardinality.most).T, strict=True):
                for i in (i for i in group if movable[i]):
                    positions[extra & (in_use[:, i] >= 0), i] = self.zero[i]
        return positions

    def _within_sums(self, values: Real, free: Mask) -> Real:
        """Project on each sum in turn, so that even an equality holds for a swarm."""
        low, high = self.corners
        freedom = (high - low) ** 2 * free
        for _ in range(200):
            worst = 0.0
            for row, least, most, reach in zip(
                self.sums, self.least, self.most, self.sum_sizes, strict=True
            ):
                total = values @ row
                gap = np.clip(total, least, most) - total
                push = gap[:, None] * row
                moving = freedom * row * np.where(push > 0, values < high, values > low)
                strength = moving @ row
                step = np.divide(gap, strength, out=np.zeros(len(gap)), where=strength > 0)
                values = np.clip(values + step[:, None] * moving, low, high)
                worst = max(worst, float(abs(gap * (strength > 0)).max(initial=0) / reach))
            if worst < 1e-13:
                break
        return values
