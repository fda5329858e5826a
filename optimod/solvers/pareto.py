"""Pareto sets: which rows of costs no other beats, an even choice of them, and a compromise."""

import numpy as np

from optimod.common.arrays import Index, Real


def non_dominated(costs: Real) -> Index:
    """Return the rows that no other matches or beats in every column, by rising first column."""
    rest, kept = np.lexsort(costs.T[::-1]), []
    while len(rest):
        kept.append(rest[0])
        rest = rest[(costs[rest] < costs[rest[0]]).any(axis=1)]
    return np.array(kept, int)


def normalise_costs(costs: Real) -> Real:
    """Return the costs from 0, each column's best, to 1, its worst."""
    spans = np.ptp(costs, axis=0)
    return (costs - costs.min(axis=0)) / np.where(spans > 0, spans, 1)


def spread_evenly(costs: Real, count: int) -> Index:
    """Return up to `count` rows of a Pareto set: each column's best, then the loneliest."""
    if len(costs) <= count:
        return np.arange(len(costs))
    points = normalise_costs(costs)
    chosen = list(dict.fromkeys(points.argmin(axis=0).tolist()))[:count]
    gaps = np.linalg.norm(points[:, None] - points[chosen], axis=2).min(axis=1)
    while len(chosen) < count:
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return np.unique(chosen)


def distances_from_ideal(costs: Real, weights: Real) -> Real:
    """Return each row's weighted distance from the ideal, where every column is at its best."""
    return np.linalg.norm(weights * normalise_costs(costs), axis=1)
