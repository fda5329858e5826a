"""Finds the roots that hold a place among the modes without being listed as one."""

import numpy as np

from optimod.analysis.modal.mode_counting import Unlisted
from optimod.analysis.modal.mode_table import OVERDAMPED, is_elastic
from optimod.common.arrays import Complex, Mask, Real


def may_be_overdamped(roots: Complex, floor: float) -> Mask:
    return (abs(roots) > floor) & (roots.real <= -OVERDAMPED * abs(roots))


def count_by_class(chosen: Mask, shares: Real) -> Real:
    """Return (designs, classes) from the `chosen` (designs, roots) and their energies' `shares`.

    Rigid-body motions come mixed, and only their shares add up to whole numbers.
    """
    return np.where(chosen[..., None], shares, 0).sum(axis=1)


def unlisted_roots(
    roots: Complex, shares: Real, rayleigh: Real, rigid: Real, floor: float, foot: float
) -> Unlisted:
    """Sort out the roots (designs, roots) of a group.

    `shares` (designs, roots, classes) splits each one's kinetic energy. `rayleigh` is the frequency
    √(φᴴKφ/φᴴMφ) of its shape, `rigid` (designs, classes) the count of rigid-body motions, and
    `foot` the band's lower edge in Hz.
    """
    classes = np.nan_to_num(shares).argmax(axis=2)
    low = is_elastic(roots, floor, (0.0, foot))
    below = rigid + count_by_class(low, classes[..., None] == np.arange(shares.shape[2]))
    # An overdamped mode has a slow and a fast root, on either side of its natural frequency.
    slow = may_be_overdamped(roots, floor) & ((roots.imag > 0) | (abs(roots) < rayleigh))
    slow &= rayleigh > max(3 * floor, 2 * np.pi * foot)
    used = slow.any(axis=0)
    return Unlisted(below, np.where(slow, rayleigh, np.nan)[:, used], classes[:, used])
