"""Finds the top of a resonance, which no grid of lines is fine enough to show."""

from collections.abc import Callable

import numpy as np

from optimod.common.arrays import Real

_FINEST = 1e-7  # of the highest line: a shorter step would be lost in round-off
_NARROWING = 4  # of the step in each round; a parabola is trusted as many steps out


def highest_peak(
    heights: Callable[[Real], Real],
    grid: Real,
    on_grid: Real,
    centres: Real,
    widths: Real,
    rounds: int,
) -> tuple[Real, Real]:
    """Return where each row's response is highest within a grid of lines, and that height.

    It climbs by successive parabolas from the best of `on_grid` (rows, grid), and from each of
    `centres` (rows, k), whose half-power half-widths are `widths`; NaN stands for none.
    `heights` takes lines (rows, any), and gives as many heights.
    """
    low, high, rows = grid[0], grid[-1], np.arange(len(centres))
    where, highest = grid[np.nan_to_num(on_grid).argmax(axis=1)], on_grid.max(axis=1)
    steps = np.column_stack([abs(widths), np.full(len(rows), np.nan)])
    steps = np.clip(np.nan_to_num(steps, nan=grid[1] - low) / 2, _FINEST * high, (high - low) / 2)
    centres = np.column_stack([np.where(np.isnan(centres), where[:, None], centres), where])
    for _ in range(rounds):
        middles = np.clip(centres, low + steps, high - steps)
        trials = middles[..., None] + steps[..., None] * [-1, 0, 1]
        lines = trials.reshape(len(rows), -1)
        tried = heights(lines)
        best = (rows, np.nan_to_num(tried).argmax(axis=1))
        where = np.where(tried[best] > highest, lines[best], where)
        highest = np.maximum(highest, tried[best])
        tops, reach = parabolic_peak(trials, tried.reshape(trials.shape))[0], _NARROWING * steps
        centres, steps = np.clip(tops, middles - reach, middles + reach), steps / _NARROWING
    return where, highest


def parabolic_peak(speeds: Real, amplitudes: Real) -> tuple[Real, Real]:
    """Return the speed and height of the peak through three samples on the last axis.

    Near a resonance 1/amplitude² is a parabola. Where the samples show no peak, the highest
    of them is returned.
    """
    best = np.nan_to_num(amplitudes).argmax(axis=-1)[..., None]
    speed, height = (np.take_along_axis(each, best, -1)[..., 0] for each in (speeds, amplitudes))
    with np.errstate(all="ignore"):
        a, b, c = np.moveaxis(speeds, -1, 0)
        fa, fb, fc = np.moveaxis((height[..., None] / amplitudes) ** 2, -1, 0)
        slope = (fb - fa) / (b - a)
        bend = ((fc - fb) / (c - b) - slope) / (c - a)
        top = (a + b - slope / bend) / 2
        lowest = fa + (top - a) * (slope + bend * (top - b))
        has_peak = (bend > 0) & np.isfinite(top)
        return np.where(has_peak, top, speed), height / np.sqrt(np.where(lowest > 0, lowest, 1))
