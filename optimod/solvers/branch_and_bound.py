"""Branch and bound on boxes of levels: it finds what is left to find, and proves that it has."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from optimod.common.arrays import Index, Real
from optimod.common.tolerances import ROUNDING, TINY
from optimod.solvers.scores import Scores
from optimod.solvers.space import Space
from optimod.solvers.task import DOUBT, Hints, Task

_BATCH = 384  # boxes split at a time
_CELLS = 256  # into which a continuous axis is cut
_BOX_COST = 2  # evaluations: a bound takes the frequencies at two corners
_LEAF = 4  # designs in a box, up to which evaluating them all is cheaper than bounding it


@dataclass(frozen=True)
class Boxes:
    low: Index  # (boxes, axes), the first level in each box
    high: Index  # and the last
    bound: Real  # no design in the box has a lower objective

    def __len__(self) -> int:
        return len(self.bound)

    def __getitem__(self, index: Any) -> "Boxes":
        return Boxes(self.low[index], self.high[index], self.bound[index])

    def __add__(self, other: "Boxes") -> "Boxes":
        pairs = ((self.low, other.low), (self.high, other.high), (self.bound, other.bound))
        return Boxes(*map(np.concatenate, pairs))

    @property
    def designs(self) -> Real:
        return (self.high - self.low + 1.0).prod(axis=1)


class BranchAndBound:
    """Every design is evaluated, or lies in a box that is open or was shown to hold no better one.

    With `ties`, designs as good as the best are found too.
    """

    def __init__(self, task: Task, hints: Hints, ties: bool) -> None:
        self.task, self.hints, self.ties = task, hints, ties
        space = self.space = task.space
        edges = np.linspace(0, 1, _CELLS + 1)
        self._floors = [a.value(edges[:-1]) if a.levels is None else a.levels for a in space.axes]
        self._ceilings = [a.value(edges[1:]) if a.levels is None else a.levels for a in space.axes]
        last = np.where(space.continuous, _CELLS, space.counts) - 1
        self.open = Boxes(np.zeros((1, space.size), int), last[None], np.array([-np.inf]))
        self._closed = np.inf  # the least bound of the boxes given up for their objective
        self._priorities = np.ones(space.size)
        if hints.prices is not None:
            best = task.leaders[:1]
            self._fixed_cost = best.measures[0] - space.values(best.positions)[0] @ hints.prices

    @property
    def bound(self) -> float:
        return float(min(self._closed, self.open.bound.min(initial=np.inf)))

    def run(self, evaluations: float) -> None:
        """Work until no box is open, or for about so many evaluations."""
        task, end = self.task, self.task.evaluations + evaluations
        self._priorities = _branching_priorities(task)
        while len(self.open) and task.evaluations < end:
            self.open = self._prune(self.open)
            # Lowest bound first raises the proven bound fastest; small boxes first saves memory.
            order = np.lexsort((self.open.designs, self.open.bound.round(9)))
            chosen, waiting = self.open[order[:_BATCH]], self.open[order[_BATCH:]]
            if not (chosen.designs > 1).any() and self.space.continuous.any():
                return
            # Nothing leaves `open` before it is dealt with, so the bound survives an interruption.
            self.open = waiting + self._examine(self._tighten(self._bisect(chosen)))
            task.findings = replace(task.findings, bound=self.bound)

    def _cutoff(self) -> float:
        """The objective of the best design that will pass the verification beyond doubt."""
        leaders = self.task.leaders
        feasible = leaders.violation == 0
        if not self.task.has_measures and self.task.within(1):
            feasible &= leaders.miss <= 1
        sure = feasible & (leaders.excess[:, len(self.space.sums) :] <= -2 * DOUBT).all(axis=1)
        if not feasible.any():
            return np.inf
        best = leaders.objective[(sure if sure.any() else feasible).argmax()]
        return float(best + (1 if self.ties else -1) * ROUNDING * (1 + abs(best)))

    def _prune(self, boxes: Boxes) -> Boxes:
        cutoff = self._cutoff()
        if not self.task.has_measures and not self.task.within(1):
            # A design within every tolerance wins even with a larger sum of squares.
            cutoff = max(cutoff, _squares_within_tolerance(self.task.leaders))
        beaten = boxes.bound >= cutoff
        self._closed = min(self._closed, boxes.bound[beaten].min(initial=np.inf))
        return boxes[~beaten]

    def _values(self, boxes: Boxes) -> tuple[Real, Real]:
        low = np.column_stack([v[i] for v, i in zip(self._floors, boxes.low.T, strict=True)])
        high = np.column_stack([v[i] for v, i in zip(self._ceilings, boxes.high.T, strict=True)])
        return low, high

    def _bisect(self, boxes: Boxes) -> Boxes:
        whole, boxes = boxes[boxes.designs == 1], boxes[boxes.designs > 1]
        each, widths = np.arange(len(boxes)), boxes.high - boxes.low
        axis = (widths * self._priorities).argmax(axis=1)
        middle = (boxes.low + boxes.high)[each, axis] // 2
        below, above = boxes.high.copy(), boxes.low.copy()
        below[each, axis], above[each, axis] = middle, middle + 1
        return whole + replace(boxes, high=below) + replace(boxes, low=above)

    def _tighten(self, boxes: Boxes) -> Boxes:
        """Cut off the levels that the sums, the counts or the price of the best design rule out."""
        space, prices = self.space, self.hints.prices
        rows = [(r, m) for r, m in zip(space.sums, space.most, strict=True) if m < np.inf]
        rows += [(-r, -m) for r, m in zip(space.sums, space.least, strict=True) if m > -np.inf]
        cutoff = self._cutoff()
        if prices is not None and self.task.has_measures and cutoff < np.inf:
            rows.append((prices, cutoff - self._fixed_cost))
            self._closed = min(self._closed, cutoff)
        for row, most in rows:
            low, high = self._values(boxes)
            least = np.minimum(low * row, high * row)
            room = most - least.sum(axis=1)
            if row is not prices:
                room += 1e-8 * abs(row) @ abs(space.corners).max(axis=0)
            first, last = boxes.low.copy(), boxes.high.copy()
            for i in np.flatnonzero(row):
                limit = (least[:, i] + room) / row[i]
                if row[i] > 0:
                    reach = np.searchsorted(self._floors[i], limit, "right") - 1
                    last[:, i] = np.minimum(last[:, i], reach)
                else:
                    first[:, i] = np.maximum(first[:, i], np.searchsorted(self._ceilings[i], limit))
            boxes = Boxes(first, last, boxes.bound)[(first <= last).all(axis=1)]
        return self._within_cardinalities(boxes)

    def _within_cardinalities(self, boxes: Boxes) -> Boxes:
        for cardinality in self.space.cardinalities:
            low, high = self._values(boxes)
            counted = 0.0 if cardinality.of is None else cardinality.of
            may_be = (low <= counted + ROUNDING * abs(counted)) & (
                high >= counted - ROUNDING * abs(counted)
            )
            must_be = may_be & (low == high)
            sure, possible = (~may_be, ~must_be) if cardinality.of is None else (must_be, may_be)
            used, usable = (
                np.column_stack([mask[:, group].any(axis=1) for group in cardinality.groups])
                for mask in (sure, possible)
            )
            first, last = boxes.low.copy(), boxes.high.copy()
            if cardinality.of is None:
                full = used.sum(axis=1) == cardinality.most
                for group, in_use in zip(cardinality.groups, used.T, strict=True):
                    for i in group:
                        level = np.searchsorted(self._floors[i], 0.0)
                        first[full & ~in_use, i] = last[full & ~in_use, i] = level
            kept = (used.sum(axis=1) <= cardinality.most) & (
                usable.sum(axis=1) >= cardinality.least
            )
            boxes = Boxes(first, last, boxes.bound)[kept]
        return boxes

    def _examine(self, boxes: Boxes) -> Boxes:
        """Evaluate the smallest boxes, and return those of the others that may hold a better."""
        task, space = self.task, self.space
        if not space.continuous.any():
            small = boxes.designs <= _LEAF
            leaves, boxes = boxes[small], boxes[~small]
            while (leaves.designs > 1).any():
                leaves = self._tighten(self._bisect(leaves))
            positions = space.at_levels(leaves.low)
            positions = positions[space.breaches(positions) == 0]
            if len(positions):
                task.sift(positions)
        if self.hints.best_case is None or not len(boxes):
            return boxes
        case = self.hints.best_case(*self._values(boxes))
        task.count(_BOX_COST * len(boxes))
        boxes = replace(boxes, bound=np.maximum(boxes.bound, case.objective))
        hopeful = case.violation == 0
        if not task.has_measures and task.within(1 - DOUBT):
            hopeful &= case.miss <= 1
        return self._prune(boxes[hopeful])


def _branching_priorities(task: Task) -> Real:
    """Return how much one level of each axis matters, to split first where it matters most."""
    space: Space = task.space
    middle = np.full(space.size, 0.5)
    moved = np.eye(space.size, dtype=bool)
    ends = task.evaluate(np.vstack([np.where(moved, end, middle) for end in (0, 1)]))
    terms = np.hstack([ends.errors, ends.excess[:, len(space.sums) : -1], ends.measures[:, None]])
    swings = abs(terms[: space.size] - terms[space.size :])
    shares = (swings / np.maximum(swings.max(axis=0), TINY)).sum(axis=1) + 0.05
    levels = np.where(space.continuous, _CELLS, space.counts)
    # Nothing bounds a box that spans several labels.
    return np.where([axis.ordered for axis in space.axes], shares / levels, 1e6)


def _squares_within_tolerance(scores: Scores) -> float:
    """Return the largest objective that a design within every tolerance can have."""
    errors, residuals = (abs(each).max(axis=0) for each in (scores.errors, scores.residuals))
    if not errors.all():
        return np.inf
    return float(((residuals / errors) ** 2).sum()) * (1 + ROUNDING)
