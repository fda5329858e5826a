"""How far each line can be trusted, learned from what a fit leaves unexplained."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from optimod.common.arrays import Complex, Mask, Real
from optimod.common.tolerances import TINY

FLOOR = 1e-4  # no line is trusted beyond this share of its size, so clean data end the search too
WHITE = 1.15  # the `redundancy` of errors up to which they are noise, not misfit
_AT_PEAKS = 0.05
_OUTLIER = 2.0  # standard deviations


def local_size(values: Complex) -> Real:
    """Return |H|, but no less than the level around, so that it does not vanish at a zero."""
    return np.maximum(np.abs(values), level(values))


def level(values: Complex) -> Real:
    """Return the geometric mean size of the tenth of the lines around each."""
    size, width = np.abs(values), max(len(values) // 20, 2)

    def summed(terms: Real) -> Real:
        sums = np.cumsum(np.pad(terms, ((width, width), (0, 0)), "edge"), axis=0)
        return sums[2 * width :] - sums[: -2 * width]

    count = summed(size > 0)  # analysers write 0 for a line below their resolution
    mean = np.exp(summed(np.log(np.where(size > 0, size, 1))) / np.maximum(count, 1))
    return np.where(count > 0, mean, size.mean(axis=0) + 1e-100)


def deviations(s: Complex, fitted: Complex, errors: Complex, present: Mask) -> Real:
    """Return the standard deviation of the real and the imaginary part of each value.

    An entry's variance is a|H|² + Σ bₖω⁻ᵏ: noise in proportion to the response, and floors that
    are flat in displacement, velocity or acceleration or rise towards 0 Hz as drift does.
    """
    floors = np.abs(s)[:, None, None] ** -np.array([0.0, 2, 4, 6, 8])
    power = np.abs(fitted[..., None]) ** 2 + 1e-60
    shapes = np.concatenate([power, np.broadcast_to(floors, (*fitted.shape, 5))], axis=-1)
    shapes = np.ascontiguousarray(shapes.transpose(1, 0, 2))
    squares = (
        np.abs(errors.T) ** 2 + FLOOR**2 * (power[..., 0] + np.median(power[..., 0], 0)).T
    ) / 2
    shares = np.median(squares[..., None] / shapes, axis=1, keepdims=True) / 3
    for _ in range(25):  # multiplicative steps towards the most likely shares, outliers capped
        variance = (shares @ shapes.transpose(0, 2, 1))[:, 0]
        inverse = present.T / variance
        seen = np.minimum(squares / variance, 6.0) * inverse
        shares = shares * (seen[:, None] @ shapes) / (inverse[:, None] @ shapes)
    deviation = np.sqrt(shares @ shapes.transpose(0, 2, 1))[:, 0].T
    # A fit must not write off clean lines as noise merely because it misses them.
    size = local_size(fitted + errors)
    jumps = np.pad(np.abs(np.diff(errors, 4, axis=0)), ((6, 6), (0, 0)), "edge")
    rough = sliding_window_view(jumps, 9, axis=0).max(axis=-1)
    return np.minimum(deviation, np.maximum(50 * np.median(deviation / size, axis=0) * size, rough))


def robust_weights(s: Complex, fitted: Complex, errors: Complex, present: Mask) -> Real:
    """Return 1/σ, lowered by Huber's rule for lines that lie far from the fit."""
    deviation = deviations(s, fitted, errors, present)
    distance = np.abs(errors) / (np.sqrt(2) * deviation)
    weights = present / (deviation * np.sqrt(np.maximum(distance / _OUTLIER, 1)))
    if only_noise_left(weights * errors):
        return weights
    # Where the model cannot fit everything, the many lines between peaks must not outvote them.
    size = np.abs(fitted * s[:, None] ** 2)
    on_peak = present & (size > 2.5 * level(size))
    return np.maximum(weights, on_peak / (_AT_PEAKS * np.abs(fitted) + 1e-100))


def redundancy(weighted_errors: Complex) -> float:
    """Return how many lines carry one line's worth of news: 1 for noise, more for misfit."""
    errors = weighted_errors / np.maximum(np.abs(weighted_errors) / 2, 1)
    total = np.vdot(errors, errors).real + TINY
    lags = range(1, min(len(errors) // 8, 30))
    correlations = np.array([np.vdot(errors[:-k], errors[k:]).real / total for k in lags])
    beyond_chance = np.cumprod(correlations > max(0.05, 2.5 / np.sqrt(errors.size))) > 0
    return 1 + 2 * float(correlations[beyond_chance].sum())


def only_noise_left(weighted_errors: Complex) -> bool:
    """Whether the errors are white, or too small to matter."""
    return redundancy(weighted_errors) < WHITE or np.mean(np.abs(weighted_errors) ** 2) < 0.6


def needed_gain(parameters: int, weighted_errors: Complex) -> float:
    """Return the fall in χ² that so many more parameters must bring before they are believed."""
    by_chance = parameters + 4 * np.sqrt(2 * parameters) + 3 * np.log(len(weighted_errors))
    return float(1.5 * by_chance * min(redundancy(weighted_errors), 3))
