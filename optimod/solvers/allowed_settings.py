"""Lists the designs that counts and `distinct` allow, without visiting all the combinations."""

from itertools import combinations

import numpy as np

from optimod.common.arrays import Index, Mask, Real
from optimod.solvers.space import Space


def allowed_settings(space: Space, most: int) -> Real | None:
    """Return their positions, with one of each set of permutations; None if there are over `most`.

    The axes are set one after another, and a partial design is dropped once it breaks a rule.
    """
    if space.continuous.any() or not (space.cardinalities or space.distinct):
        return None
    levels: Index = np.zeros((1, 0), int)
    for axis, count in enumerate(space.counts):
        if len(levels) * count > 50 * most:
            return None
        levels = np.column_stack(
            [np.repeat(levels, count, axis=0), np.tile(np.arange(count), len(levels))]
        )
        levels = levels[_may_be_completed(space, levels, axis)]
        if not 0 < len(levels) <= 4 * most:
            return None
    positions = space.at_levels(levels)
    positions = positions[space.breaches(positions) == 0]
    return positions if 0 < len(positions) <= most else None


def _may_be_completed(space: Space, levels: Index, last: int) -> Mask:
    def values(axis: int) -> Real:
        return np.asarray(space.axes[axis].levels)[levels[:, axis]]

    kept = np.ones(len(levels), bool)
    for rule in space.cardinalities:
        groups = [[axis for axis in group if axis <= last] for group in rule.groups]
        used = sum(
            np.any([rule.counts(values(a)) for a in group], axis=0) for group in groups if group
        )
        kept &= (used <= rule.most) & (
            used + sum(max(group) > last for group in rule.groups) >= rule.least
        )
    for group in space.distinct:
        for first, second in (pair for pair in combinations(sorted(group), 2) if pair[1] == last):
            kept &= space.axes[first].meaning(values(first)) != space.axes[last].meaning(
                values(last)
            )
            if group in space.interchangeable:
                kept &= levels[:, first] < levels[:, second]
    return kept
