"""The offset, the noise and the clipping of one channel."""

import numpy as np

from optimod.common.arrays import Index, Real

_ENOUGH = 200_000  # samples for a statistic


def offset_and_noise(values: Real) -> tuple[float, float]:
    """Return the median, and the standard deviation about it of all but the few large samples."""
    some = values[:: 1 + len(values) // _ENOUGH].astype(float)
    offset = float(np.median(some))
    return offset, float(1.48 * np.median(abs(some - offset)))


def clipped_samples(values: Real) -> Index:
    """Return the samples that lie at a limit of the sensor or the converter.

    A free peak has more samples just below its top than on it; a clipped one piles them up.
    """
    offset, _ = offset_and_noise(values)
    top, bottom = float(values.max()), float(values.min())
    clipped = [np.zeros(0, int)]
    for limit, other in ((top, bottom), (bottom, top)):
        size = abs(limit - offset)
        if size == 0 or size < 0.2 * abs(other - offset):
            continue  # the quiet side of a pulse
        edge = limit - 0.25 * (limit - offset)
        high = np.flatnonzero(values > edge if limit > offset else values < edge)
        depths = abs(values[high].astype(float) - limit)
        around = values[max(high[0] - 2000, 0) : high[0] + 20_000].astype(float)
        quantum = np.diff(np.unique(around)).min(initial=size)
        noise = 1.48 * np.median(abs(np.diff(around, 4))) / np.sqrt(70) if len(around) > 8 else 0
        for width in (quantum / 2, 2e-3 * size, min(5 * noise, 0.04 * size)):
            reach = max(5 * width, 4.5 * quantum)
            on, below = high[depths <= width], np.count_nonzero((depths > width) & (depths < reach))
            # Noise makes exact equality telling; without it, equal hits have equal peaks.
            exact = width < quantum and noise > 20 * quantum and not _are_copies(values, on)
            together = len(on) > 2 and np.diff(on).min() == 1 and (on[2:] - on[:-2]).min() < 200
            if len(on) > 2 * below + 1 and (exact or together) and size > 20 * quantum:
                clipped.append(on)
        on = high[depths < quantum / 2]
        alone = np.count_nonzero(depths < max(4.5 * quantum, 2e-3 * size)) == len(on)
        if alone and size > 200 * quantum:
            both_rails = abs(top + bottom) < 1.5 * quantum and size > 500 * quantum
            if both_rails or _is_lopsided_plateau(values, on, size):
                clipped.append(on)
    return np.unique(np.concatenate(clipped))


def _is_lopsided_plateau(values: Real, on: Index, size: float) -> bool:
    """Two equal samples top a free peak only if its flanks are equal too."""
    pairs = on[:-1][(np.diff(on) == 1) & (on[:-1] > 0) & (on[:-1] < len(values) - 2)]
    return bool((abs(values[pairs - 1].astype(float) - values[pairs + 2]) > 0.05 * size).any())


def _are_copies(values: Real, places: Index) -> bool:
    """Whether samples are equal only because a stretch of the record is repeated."""
    return len(np.unique(values[np.maximum(places - 1, 0)])) == 1
