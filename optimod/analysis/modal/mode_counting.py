"""Gives the roots of each design their mode numbers, by a rule that no design can change."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from optimod.common.arrays import Index, Mask, Real
from optimod.structure.system import FAMILIES

# Roots are ranked within their class: each family, and last the roots of none.
CLASSES = len(FAMILIES) + 1


@dataclass(frozen=True)
class Unlisted:
    """The roots that are no modes to report, but hold a place in the order. A row a design."""

    # (designs, CLASSES): how many lie at 0 Hz or below the band of the data.
    below: Real
    # (designs, k): the natural frequencies (rad/s) of overdamped modes, or NaN; and their classes.
    overdamped: Real
    classes: Index

    @classmethod
    def none(cls, designs: int = 1) -> "Unlisted":
        return cls(
            np.zeros((designs, CLASSES)), np.zeros((designs, 0)), np.zeros((designs, 0), int)
        )

    @classmethod
    def side_by_side(cls, groups: Sequence["Unlisted"]) -> "Unlisted":
        """Join those of uncoupled groups of the same designs. A single row holds for all."""
        count = max(len(group.below) for group in groups)
        groups = [group.rows(np.arange(count) % len(group.below)) for group in groups]
        return cls(
            np.sum([group.below for group in groups], axis=0),
            np.hstack([group.overdamped for group in groups]),
            np.hstack([group.classes for group in groups]),
        )

    @classmethod
    def one_under_another(cls, parts: Sequence["Unlisted"]) -> "Unlisted":
        width = max(part.classes.shape[1] for part in parts)
        pads = [((0, 0), (0, width - part.classes.shape[1])) for part in parts]
        each = list(zip(parts, pads, strict=True))
        return cls(
            np.vstack([part.below for part in parts]),
            np.vstack([np.pad(p.overdamped, pad, constant_values=np.nan) for p, pad in each]),
            np.vstack([np.pad(p.classes, pad) for p, pad in each]),
        )

    def rows(self, index: Index) -> "Unlisted":
        return Unlisted(self.below[index], self.overdamped[index], self.classes[index])


@dataclass(frozen=True)
class Slots:
    """Each design's roots in rising order, listed or not. Arrays are (designs, slots)."""

    frequencies: Real  # rad/s; infinite where there is no root
    classes: Index
    ranks: Index  # within the class, from 0
    columns: Index  # in the design's table; −1 for an unlisted root

    @classmethod
    def of(
        cls, frequencies: Real, classes: Index, extra: Index, overdamped: Real, theirs: Index
    ) -> "Slots":
        """Put listed roots in order with `extra` (designs, CLASSES) below them and overdamped ones.

        A negative `extra` says that so many listed roots have risen from where none is counted.
        """
        ranks = _ranks(frequencies, classes)
        frequencies = np.where(ranks < -np.take_along_axis(extra, classes, 1), np.inf, frequencies)
        counts = np.maximum(extra, 0).max(axis=0)
        low_classes = np.repeat(np.arange(CLASSES), counts)
        there = np.concatenate([np.arange(count) for count in counts]) < extra[:, low_classes]
        blocks = [np.where(there, 0.0, np.inf), np.nan_to_num(overdamped, nan=np.inf), frequencies]
        every = np.hstack(blocks)
        order = np.argsort(every, axis=1, kind="stable")
        classes = np.hstack([np.broadcast_to(low_classes, there.shape), theirs, classes])
        every, classes = (np.take_along_axis(array, order, 1) for array in (every, classes))
        columns = np.maximum(order - there.shape[1] - theirs.shape[1], -1)
        return cls(every, classes, _ranks(every, classes), columns)


def _ranks(frequencies: Real, classes: Index) -> Index:
    members = (classes[..., None] == np.arange(CLASSES)) & np.isfinite(frequencies)[..., None]
    return np.take_along_axis(members.cumsum(axis=1), classes[..., None], 2)[..., 0] - 1


@dataclass(frozen=True)
class Repeats:
    """Which roots count as one mode. A root is known by its class and its rank within that."""

    # (class, rank) of a root -> that of the first root of its mode
    firsts: dict[tuple[int, int], tuple[int, int]]
    # For each class that is all pairs: the rank up to which that was seen. It is taken to go on.
    in_pairs: dict[int, int]

    def numbers(self, slots: Slots) -> Index:
        """Return the mode number of each slot, from 1; 0 where there is no root."""
        there: Mask = np.isfinite(slots.frequencies)
        if not self.firsts:
            return there.cumsum(axis=1) * there
        width = 1 + max(slots.ranks.max(), *(rank for _, rank in self.firsts))
        first = np.arange(CLASSES * width).reshape(CLASSES, width)
        for root_class, start in self.in_pairs.items():
            first[root_class, start:] -= np.arange(start, width) % 2
        for (root_class, rank), (other, its_rank) in self.firsts.items():
            first[root_class, rank] = other * width + its_rank
        labels = slots.classes * width + np.maximum(slots.ranks, 0)
        leads = there & (first.ravel()[labels] == labels)
        by_label = np.zeros((len(labels), first.size), int)
        by_label[np.nonzero(leads)[0], labels[leads]] = leads.cumsum(axis=1)[leads]
        return np.take_along_axis(by_label, first.ravel()[labels], 1) * there

    def without(self, classes: Collection[int]) -> "Repeats":
        """Return the rule in which every root of some classes counts."""
        return Repeats(
            {root: first for root, first in self.firsts.items() if root[0] not in classes},
            {
                root_class: rank
                for root_class, rank in self.in_pairs.items()
                if root_class not in classes
            },
        )

    @classmethod
    def common_to(cls, samples: Sequence[Slots], within: float) -> "Repeats":
        """Return the roots that coincide, `within` a share of their frequency, in every sample."""
        known = [
            {
                (int(root_class), int(rank)): float(frequency)
                for root_class, rank, frequency in zip(
                    s.classes[0], s.ranks[0], s.frequencies[0], strict=True
                )
                if np.isfinite(frequency)
            }
            for s in samples
        ]
        shared = [label for label in known[0] if all(label in other for other in known)]
        firsts: dict[tuple[int, int], tuple[int, int]] = {}
        for i, label in enumerate(shared):
            for earlier in reversed(shared[:i]):
                if known[0][label] > known[0][earlier] * (1 + within):
                    break
                if all(abs(k[label] - k[earlier]) <= within * k[label] for k in known):
                    firsts[label] = firsts.get(earlier, earlier)
                    break
        in_pairs = {}
        for root_class in range(CLASSES):
            count = sum(label[0] == root_class for label in shared) // 2 * 2
            if count and all((root_class, rank) in firsts for rank in range(1, count, 2)):
                in_pairs[root_class] = count
        return cls(firsts, in_pairs)


EVERY_ROOT = Repeats({}, {})


def after_crossings(slots: Slots, numbers: Index, needed: Mask, within: float) -> Index:
    """Return the numbers, mended in the designs where a single root has passed a repeated one.

    That shows among the `needed` slots as a pair that has parted beside two roots that coincide.
    The pair is then known by its frequency. Two roots that merely meet still count as two.
    """
    there = np.isfinite(slots.frequencies)
    coincide = slots.frequencies[:, 1:] <= slots.frequencies[:, :-1] * (1 + within)
    counted = needed[:, :-1] & there[:, 1:] & (slots.frequencies[:, :-1] > 0)
    one_mode = numbers[:, 1:] == numbers[:, :-1]
    crossed = (counted & one_mode & ~coincide).any(axis=1) & (counted & coincide & ~one_mode).any(
        axis=1
    )
    steps = np.hstack([there[:, :1], np.where(counted, ~coincide, ~one_mode)])
    return np.where(crossed[:, None], steps.cumsum(axis=1) * there, numbers)
