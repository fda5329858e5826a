"""The largest value and the integral of a response over a band, on lines that follow its poles.

Each row is a design. Its poles are given as `centres` with their half-power half-`widths`, both
(rows, k), and NaN for none. So no resonance is too narrow to be seen.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import leggauss

from optimod.common.arrays import Index, Real

_ABOUT_A_POLE = np.array([-4, -2, -1, -0.5, 0, 0.5, 1, 2, 4])  # in half-widths
_NARROWEST = 1e-8  # of its frequency: the width taken for a pole without damping
_RIVAL = 0.2  # a sample so far below the highest may still lie beside the highest peak
_GROWTH = 3.0  # of each panel's distance from a pole over the last one's
_OCTAVE = 2.0  # the widest panel

Heights = Callable[[Real], Real]  # from lines (rows, any) to as many heights


def lines_about_poles(low: float, high: float, centres: Real, widths: Real, grid: int) -> Real:
    """Return rising lines (rows, any) across a band; NaN fills the end of a row."""
    even = np.union1d(np.linspace(low, high, grid), np.geomspace(low, high, grid)[1:-1])
    widths = np.maximum(widths, _NARROWEST * centres)
    near = (centres[..., None] + widths[..., None] * _ABOUT_A_POLE).reshape(len(centres), -1)
    lines = np.hstack(
        [np.tile(even, (len(centres), 1)), np.where((near > low) & (near < high), near, np.nan)]
    )
    scales = np.hstack(
        [
            np.tile(1e-4 * even, (len(centres), 1)),
            1e-2 * np.repeat(widths, len(_ABOUT_A_POLE), axis=1),
        ]
    )
    scales[:, len(even) - 1] = 0.0  # the band's top is always a line
    order = np.argsort(lines, axis=1)
    lines, scales = (np.take_along_axis(each, order, 1) for each in (lines, scales))
    # Two lines that all but coincide would bracket no more than round-off.
    lines[:, 1:][np.diff(lines, axis=1) < scales[:, 1:]] = np.nan
    lines = np.sort(lines, axis=1)
    return lines[:, np.isfinite(lines).any(axis=0)]


def band_maximum(heights: Heights, lines: Real, rounds: int) -> tuple[Real, Real]:
    """Return where each row is highest, and that height, starting from `lines_about_poles`.

    Each local maximum that could be the highest is closed in on, by parabolas and halving.
    """
    known, rows = np.isfinite(lines), np.arange(len(lines))[:, None]
    lines = np.where(known, lines, np.nanmax(lines))
    values = heights(lines)
    spoilt, values = np.isnan(values).any(axis=1), np.nan_to_num(values)
    sides = np.pad(np.where(known, values, -np.inf), ((0, 0), (1, 1)), constant_values=-np.inf)
    top = values.max(axis=1, keepdims=True)
    rivals = (
        known
        & (values > sides[:, :-2])
        & (values >= sides[:, 2:])
        & (values >= top - _RIVAL * abs(top))
    )
    chosen = np.argsort(np.where(rivals, -values, np.inf), axis=1)[
        :, : max(1, rivals.sum(axis=1).max())
    ]
    around: Index = np.clip(chosen[..., None] + np.array([-1, 0, 1]), 0, lines.shape[1] - 1)
    x, y = lines[rows[..., None], around], values[rows[..., None], around]
    for _ in range(rounds):
        trials = np.concatenate([(x[..., 1:] + x[..., :-1]) / 2, _vertex(x, y)[..., None]], axis=-1)
        tried = np.nan_to_num(heights(trials.reshape(len(x), -1))).reshape(trials.shape)
        x, y = _best_three(
            np.concatenate([x, trials], axis=-1), np.concatenate([y, tried], axis=-1)
        )
    best = (rows[:, 0], y[..., 1].argmax(axis=1), 1)
    return x[best], np.where(spoilt, np.nan, y[best])


def _vertex(x: Real, y: Real) -> Real:
    """Return the top of a parabola through three points: in 1/y², as at a resonance, if y > 0."""
    with np.errstate(all="ignore"):
        y = np.where((y > 0).all(axis=-1, keepdims=True), -((y[..., 1:2] / y) ** 2), y)
        (left, right), (rise, fall) = (np.moveaxis(np.diff(each), -1, 0) for each in (x, y))
        step = (rise * right**2 + fall * left**2) / (2 * (rise * right - fall * left))
    return x[..., 1] + np.clip(np.nan_to_num(step), -left, right)


def _best_three(x: Real, y: Real) -> tuple[Real, Real]:
    """Return the highest point between its nearest neighbours; itself, where it has none."""
    best = y.argmax(axis=-1)[..., None]
    offsets = x - np.take_along_axis(x, best, -1)
    left, right = (np.where(side * offsets > 0, side * offsets, np.inf) for side in (-1, 1))
    ends = [
        np.where(np.isfinite(gap).any(-1, keepdims=True), gap.argmin(-1)[..., None], best)
        for gap in (left, right)
    ]
    three = np.concatenate([ends[0], best, ends[1]], axis=-1)
    return np.take_along_axis(x, three, -1), np.take_along_axis(y, three, -1)


def quadrature(knots: Real, centres: Real, widths: Real, points: int) -> tuple[Real, Real]:
    """Return rising Gauss points and their weights (rows, any), from the first knot to the last.

    Panels end at the `knots`, and widen geometrically away from each pole.
    """
    low, high = knots[0], knots[-1]
    octaves = np.geomspace(low, high, int(np.log(high / low) / np.log(_OCTAVE)) + 2)[1:-1]
    widths = np.maximum(widths, _NARROWEST * centres)
    steps = int(np.log(np.nanmax(centres / widths, initial=1.0)) / np.log(_GROWTH)) + 1
    offsets = widths[..., None] * _GROWTH ** np.arange(steps)
    offsets = np.where(offsets < centres[..., None], offsets, np.nan)
    near = centres[..., None] + np.concatenate([-offsets, 0 * widths[..., None], offsets], axis=-1)
    near = np.where((near > low) & (near < high), near, high).reshape(len(centres), -1)
    edges = np.sort(np.hstack([np.tile(np.r_[knots, octaves], (len(centres), 1)), near]), axis=1)
    edges = edges[:, : (edges < high).sum(axis=1).max() + 1]
    nodes, weights = leggauss(points)
    halves = np.diff(edges, axis=1)[..., None] / 2
    lines = edges[:, :-1, None] + halves * (1 + nodes)
    return lines.reshape(len(edges), -1), (halves * weights).reshape(len(edges), -1)
