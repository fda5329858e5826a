"""The statistics of a comparison, on plain numbers."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from optimod.common.arrays import Real
from optimod.results.comparison import Curve

_Z = 1.959963984540054  # leaves 2.5 % in each tail of a normal distribution
_REFERENCE = 1.1  # past the worst of the pooled front, so that its ends count too


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    """Return the 95 % score interval of a rate, which stays honest at 0 and at 100 %."""

    def lower(count: int) -> float:
        spread = _Z * math.sqrt(count * (trials - count) / trials + _Z**2 / 4)
        return (count + _Z**2 / 2 - spread) / (trials + _Z**2) if count else 0.0

    return lower(successes), 1 - lower(trials - successes)


def shares_within(costs: Sequence[float]) -> Curve:
    """Return the share of the costs that are at most x. An infinite cost is never reached."""
    values, counts = np.unique([c for c in costs if math.isfinite(c)], return_counts=True)
    return tuple(zip(values.tolist(), (np.cumsum(counts) / len(costs)).tolist(), strict=True))


def performance_profiles(costs: Mapping[str, Sequence[float]]) -> dict[str, Curve]:
    """Return each solver's share of the trials that it solved within x times the least cost."""
    least = np.min(list(costs.values()), axis=0)
    least = np.where(np.isfinite(least), least, 1)
    return {solver: shares_within((spent / least).tolist()) for solver, spent in costs.items()}


def data_profiles(costs: Mapping[str, Sequence[float]], sizes: Sequence[int]) -> dict[str, Curve]:
    """Return each solver's share of the trials that it solved within x (variables + 1) costs."""
    gradients = np.add(sizes, 1)
    return {solver: shares_within((spent / gradients).tolist()) for solver, spent in costs.items()}


def hypervolume_shares(fronts: Sequence[Real]) -> list[float]:
    """Return what each front (points, costs) dominates, as a share of what they all do."""
    from moocore import filter_dominated, hypervolume

    pooled = np.vstack(fronts)
    if not len(pooled):
        return [0.0] * len(fronts)
    best = filter_dominated(pooled)
    ideal, span = best.min(axis=0), np.ptp(best, axis=0)
    span = np.where(span > 0, span, np.where(ideal != 0, abs(ideal), 1))

    def volume(points: Real) -> float:
        corner = np.full(len(ideal), _REFERENCE)
        return float(hypervolume((points - ideal) / span, ref=corner)) if len(points) else 0.0

    whole = volume(best)
    return [min(volume(front) / whole, 1.0) for front in fronts]
