"""Antiresonances, found from a receptance's values alone.

A rational function through a few lines has the receptance's nearby zeros and poles. Unlike the
eigenvalues of the subsidiary system, these leave out the modes that the receptance does not see.
"""

from collections.abc import Callable

import numpy as np

from optimod.analysis.mode_table import NO_POLE
from optimod.common.arrays import Complex, Real

# Lines, as offsets of the squared frequency in units of the window's reach.
OFFSETS = np.array([-1.0, -0.41, -0.13, 0.0, 0.14, 0.43, 1.05])
WINDOW = 0.4
_MOST_DAMPED = 0.7  # a zero further off the axis makes no dip


def lines_around(frequency: complex, reach: float = WINDOW) -> Complex:
    return frequency * np.sqrt(1 + reach * OFFSETS)


def rational_zeros(values: Complex, cancelled: float) -> Complex:
    """Return the zeros (..., 3), as offsets, of the cubic over cubic through `values` (..., 7).

    A zero within `cancelled` of a pole is NaN.
    """
    scale = np.median(abs(values), axis=-1, keepdims=True)
    values = np.nan_to_num(values / np.where(scale > 0, scale, 1))[..., None]
    powers = OFFSETS[:, None] ** np.arange(4)
    equations = np.concatenate(np.broadcast_arrays(powers, -values * powers), axis=-1)
    coefficients = np.linalg.svd(equations / (1 + abs(values)))[2][..., -1, :].conj()
    zeros, poles = _roots(coefficients[..., :4]), _roots(coefficients[..., 4:])
    distance = abs(zeros[..., :, None] - poles[..., None, :])
    # Each pole cancels only its own nearest zero: an absorber on a zero leaves two, and one pole.
    nearest = distance == distance.min(axis=-2, keepdims=True)
    nearest &= np.cumsum(nearest, axis=-2) == 1
    gone = (nearest & (distance < cancelled * (1 + abs(zeros[..., None]) ** 2))).any(axis=-1)
    return np.where(gone, NO_POLE, zeros)


def nearest_zero_estimate(values: Complex, frequency: float) -> Complex:
    """Return each design's zero (rad/s) nearest to `frequency`, from `values` on `lines_around`.

    It is exact where the zero meets the frequency, and far from it only shows the way.
    """
    offsets: Complex = WINDOW * rational_zeros(values, cancelled=2e-4)
    if not np.iscomplexobj(values):
        # Without damping, a complex pair is no antiresonance; count its whole distance.
        offsets = np.where(offsets.real < 0, -1, 1) * abs(offsets) + 0j
    # Beyond the window the fit says little, and below 0 Hz nothing; both are squeezed in.
    offsets = np.where(np.isfinite(offsets), offsets, 1e3)
    squares = 1 + offsets.real
    squares = np.where(squares > 0.25, squares, 0.0625 / (0.5 - np.minimum(squares, 0.25)))
    ratios = np.sqrt(squares + 1j * offsets.imag)
    distance = abs(ratios.real - 1) + 0.3 * abs(ratios.imag)
    best = np.take_along_axis(ratios, distance.argmin(axis=-1)[..., None], -1)[..., 0]
    return 2j * np.pi * frequency * best


def nearest_zero(
    receptance: Callable[[Complex], Complex], frequency: float, band: tuple[float, float]
) -> complex:
    """Return the zero (rad/s) nearest in frequency, to round-off; NaN if none is in reach.

    `receptance` takes frequencies in Hz, which may be complex.
    """
    windows = [[(frequency, reach) for reach in (WINDOW, 0.03, 0.002)]]
    windows += [[(frequency * 1.3**k, WINDOW), (frequency / 1.3**k, WINDOW)] for k in range(1, 9)]
    found: list[complex] = []
    for k, ring in enumerate(windows):
        for centre, reach in ring:
            values = receptance(lines_around(centre, reach))
            if not values.any():
                return NO_POLE
            for offset in rational_zeros(values, cancelled=1e-9):
                guess = centre * np.sqrt(1 + reach * offset)
                if abs(offset) < 1.2 and not any(abs(guess / z - 1) < 1e-3 * reach for z in found):
                    zero = _confirmed(receptance, guess, reach, np.iscomplexobj(values))
                    found += [zero] if zero and band[0] <= zero.real <= band[1] else []
        best = min(found, key=lambda zero: abs(zero.real - frequency), default=None)
        if best is not None and abs(best.real / frequency - 1) < 1 - 0.8 / 1.3**k:
            break
    return NO_POLE if best is None else 2j * np.pi * best


def _confirmed(
    receptance: Callable[[Complex], Complex], guess: complex, reach: float, damped: bool
) -> complex | None:
    """Close in on a zero with ever narrower windows; None if it was the fit's invention."""
    for _ in range(8):
        guess = guess if damped else guess.real
        reach = max(reach / 12, 1e-6)
        offsets = rational_zeros(receptance(lines_around(guess, reach)), cancelled=1e-7)
        step = reach * offsets[np.argmin(np.nan_to_num(abs(offsets), nan=np.inf))]
        if not abs(step) < 0.3:
            return None
        guess = guess * np.sqrt(1 + step)
        if abs(step) < 1e-7:
            break
        reach = max(reach, min(12 * abs(step), WINDOW))
    else:
        return None
    near, far = abs(receptance(guess.real * np.array([0.999, 1.001, 0.99, 1.01]))).reshape(2, 2)
    # Between the two poles of a close pair lies a zero that no measurement would show.
    resonance = np.sqrt(near.prod()) > 4 * np.sqrt(far.prod())
    return None if resonance or abs(guess.imag) > _MOST_DAMPED * abs(guess) else guess


def _roots(cubic: Real) -> Complex:
    leading = cubic[..., 3:]
    companion = np.zeros((*cubic.shape[:-1], 3, 3), cubic.dtype)
    companion[..., 1, 0] = companion[..., 2, 1] = 1
    companion[..., 2] = -cubic[..., :3] / np.where(abs(leading) > 1e-30, leading, 1e-30)
    return np.linalg.eigvals(companion) + 0j
