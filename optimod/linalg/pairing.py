"""Which mode of one set goes with which of another."""

import numpy as np

from optimod.common.arrays import Complex, Index, Mask, Real
from optimod.common.tolerances import TINY

# Beside a shape, the squared log of the frequency ratio counts so much: it only settles ties.
BESIDE_SHAPE = 0.1
_RULED_OUT = 1e9


def cheapest_pairs(costs: Real) -> Index:
    """Give each row a column of its own, at the least total cost; −1 where none is left."""
    if not costs.size:
        return np.full(len(costs), -1)
    costs = np.where(np.isfinite(costs), costs, _RULED_OUT)
    rows, columns = np.arange(len(costs)), costs.argmin(axis=1)
    if len(set(columns.tolist())) < len(rows):
        from scipy.optimize import linear_sum_assignment

        rows, columns = linear_sum_assignment(costs)
    paired = np.full(len(costs), -1)
    paired[rows] = np.where(costs[rows, columns] < _RULED_OUT, columns, -1)
    return paired


def cheapest_columns(costs: Real, allowed: Mask) -> Index:
    """Return each row's cheapest `allowed` column, or −1. Rows are designs, and do not compete."""
    return np.where(allowed.any(axis=1), np.where(allowed, costs, np.inf).argmin(axis=1), -1)


def mac_with_span(shapes: Complex, span: Complex) -> Real:
    """Return the MAC of `shapes` (..., DOFs) with the best mix of the columns of `span`."""
    inside = (abs(shapes @ np.linalg.qr(span)[0].conj()) ** 2).sum(axis=-1)
    return inside / np.maximum((abs(shapes) ** 2).sum(axis=-1), TINY)


def share_in_span(shape: Complex, motion: Complex, together: Mask) -> Real:
    """Return the MAC (designs, modes) of a shape with the best mix of each mode and its twins.

    `motion` is (designs, modes, DOFs); `together` (designs, modes, modes) marks the twins.
    """
    motion = np.nan_to_num(motion)
    spread = np.einsum("dmn,dni,dnj->dmij", together, motion, motion.conj(), optimize=True)
    sizes, directions = np.linalg.eigh(spread)
    # Neither a twin nor a mode that the sensors hardly see may lend its round-off as a shape.
    floor = np.maximum(1e-6 * sizes[..., -1:], 1e-14 * sizes.max(axis=(1, 2), keepdims=True))
    shares = abs(shape.conj() @ directions) ** 2
    return np.where(sizes > floor, shares, 0).sum(axis=-1) / np.vdot(shape, shape).real


def closeness(values: Real) -> Real:
    """Fold a criterion about 1: the RCC and NC²O can exceed it, which is no better."""
    return np.minimum(values, 1 / np.maximum(values, 1))


def best_pairs(values: Real, frequency_ratios: Real, least: float = 0.0) -> Index:
    """Return the column that goes with each row of a criterion; −1 if none reaches `least`."""
    alike = closeness(values)
    costs = 1 - alike + BESIDE_SHAPE * np.log(frequency_ratios) ** 2
    return cheapest_pairs(np.where(alike >= least, costs, np.inf))
