"""Where each design's nearest antiresonance is, from its receptance on seven fixed lines.

A rational function through those lines has the nearby zeros and poles. The raw |H| would not do as
an objective, and nor would a Newton step on it, which also vanishes at every pole.
"""

import numpy as np

from optimod.common.arrays import Complex, Real
from optimod.linalg.eigen import NO_POLE

# The lines are the target's, with its square changed by these shares of the window.
_OFFSETS = np.array([-1.0, -0.41, -0.13, 0.0, 0.14, 0.43, 1.05])
_WINDOW = 0.4
# A zero this close to a pole makes no dip that anyone would want, or is the fit's invention.
_CANCELLED = 2e-4


def lines_around(frequency: float) -> Real:
    return frequency * np.sqrt(1 + _WINDOW * _OFFSETS)


def nearest_zero_estimate(values: Complex, frequency: float) -> Complex:
    """Return each design's zero (rad/s) nearest to `frequency`, from `values` on `lines_around`.

    It is exact where the zero meets the frequency, and far from it only shows the way.
    """
    offsets: Complex = _WINDOW * _rational_zeros(values)
    if not np.iscomplexobj(values):
        # Without damping, a complex pair is no antiresonance; count its whole distance.
        offsets = np.where(offsets.real < 0, -1, 1) * abs(offsets) + 0j
    offsets = np.where(np.isfinite(offsets), offsets, 1e3)
    # Below 0 Hz the fit says nothing, so the far left is squeezed in smoothly.
    squares = 1 + offsets.real
    squares = np.where(squares > 0.25, squares, 0.0625 / (0.5 - np.minimum(squares, 0.25)))
    ratios = np.sqrt(squares + 1j * offsets.imag)
    distance = abs(ratios.real - 1) + 0.3 * abs(ratios.imag)
    best = np.take_along_axis(ratios, distance.argmin(axis=-1)[..., None], -1)[..., 0]
    return 2j * np.pi * frequency * best


def _rational_zeros(values: Complex) -> Complex:
    """Return the zeros (designs, 3) of a cubic over cubic through the values; NaN if cancelled."""
    scale = np.median(abs(values), axis=-1, keepdims=True)
    values = np.nan_to_num(values / np.where(scale > 0, scale, 1))[..., None]
    powers = _OFFSETS[:, None] ** np.arange(4)
    equations = np.concatenate(np.broadcast_arrays(powers, -values * powers), axis=-1)
    coefficients = np.linalg.svd(equations / (1 + abs(values)))[2][..., -1, :].conj()
    zeros, poles = _roots(coefficients[..., :4]), _roots(coefficients[..., 4:])
    distance = abs(zeros[..., :, None] - poles[..., None, :])
    # Each pole cancels only its own nearest zero: an absorber on a zero leaves two, and one pole.
    nearest = distance == distance.min(axis=-2, keepdims=True)
    nearest &= np.cumsum(nearest, axis=-2) == 1
    gone = (nearest & (distance < _CANCELLED * (1 + abs(zeros[..., None]) ** 2))).any(axis=-1)
    return np.where(gone, NO_POLE, zeros)


def _roots(cubic: Complex) -> Complex:
    leading = cubic[..., 3:]
    companion = np.zeros((*cubic.shape[:-1], 3, 3), cubic.dtype)
    companion[..., 1, 0] = companion[..., 2, 1] = 1
    companion[..., 2] = -cubic[..., :3] / np.where(abs(leading) > 1e-30, leading, 1e-30)
    return np.linalg.eigvals(companion) + 0j
