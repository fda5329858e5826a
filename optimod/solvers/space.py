"""The space that is searched: a unit cube, one axis a variable."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optimod.common.arrays import Index, Mask, Real


@dataclass(frozen=True, eq=False)
class Axis:
    """From 0 to 1 an axis runs from `low` to `high`, or through its `levels` in equal shares."""

    low: float
    high: float
    log: bool = False
    levels: Real | None = None
    # False where the levels are mere labels, such as the numbers of candidate points.
    ordered: bool = True

    def value(self, position: Real) -> Real:
        if self.levels is not None:
            return self.levels[self.level(position)]
        if self.log:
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


@dataclass(frozen=True, eq=False)
class Space:
    """Positions are (designs, axes). Their values must keep least ≤ values @ sums.T ≤ most."""

    axes: tuple[Axis, ...]
    start: Real
    sums: Real
    least: Real
    most: Real

    @property
    def size(self) -> int:
        return len(self.axes)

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

    def values(self, positions: Real) -> Real:
        values = np.empty(positions.shape)
        for i, axis in enumerate(self.axes):
            values[:, i] = axis.value(positions[:, i])
        return values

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
        return np.clip(positions, 0, 1)

    def settled(self, positions: Real) -> Real:
        """Return positions in the cube, on their levels and, where they can be, within the sums."""
        positions = np.clip(np.nan_to_num(positions, nan=0.5), 0, 1)
        positions[positions < 1e-13] = 0  # round-off is no modification
        for i in np.flatnonzero(self.counts):
            positions[:, i] = (self.axes[i].level(positions[:, i]) + 0.5) / self.counts[i]
        if len(self.sums) and self.continuous.any():
            moved = self.positions(self._within_sums(self.values(positions)))
            positions = np.where(self.continuous, np.clip(moved, 0, 1), positions)
        return positions

    def excess(self, positions: Real) -> Real:
        """Return how far each sum is past its limits, in thousandths of its range."""
        totals = self.values(positions) @ self.sums.T
        past = np.maximum(totals - self.most, self.least - totals)
        return 1e3 * (past / self._reach - 1e-10)

    @cached_property
    def _reach(self) -> Real:
        sizes = np.array([max(abs(axis.low), abs(axis.high)) for axis in self.axes])
        return np.maximum(abs(self.sums) @ sizes, 1e-300)

    def _within_sums(self, values: Real) -> Real:
        """Project on each sum in turn, so that even an equality holds for a swarm."""
        low, high = np.array([(axis.low, axis.high) for axis in self.axes]).T
        freedom = (high - low) ** 2 * self.continuous
        for _ in range(200):
            worst = 0.0
            for row, least, most, reach in zip(
                self.sums, self.least, self.most, self._reach, strict=True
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
