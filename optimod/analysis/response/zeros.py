"""Antiresonances of one receptance of an assembled structure."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackNoConvergence

from optimod.common.arrays import Complex, Index, Mask, Real, Sparse
from optimod.linalg import eigen
from optimod.linalg.eigen import NO_POLE
from optimod.linalg.matrices import Matrices
from optimod.linalg.receptance import receptance

_DENSE = 80  # coordinates
_NEARBY = 12  # roots of a large model that are looked at
_BESIDE = np.array([-1e-3, 1e-3, -1e-2, 1e-2])
_DIP = 1.15  # by which the response must rise on both sides of a damped zero
_SHARP = 0.2  # a damping ratio; as for a critical speed, one above this is no longer sharp
_MOST_TRIED = 24
_ON_THE_AXIS = 1e-5  # the damping ratio that round-off can give an undamped zero


def across_dip(zeros: Complex) -> Real:
    """Return, for zeros (n, 1), frequencies (n, 5) in rad/s: each one's own, and its flanks."""
    widths = np.clip(abs(zeros.real) / zeros.imag * [1, 2], 1e-4, 0.4)
    return zeros.imag * (1 + np.hstack([0 * zeros.imag, -widths, widths]))


def makes_a_dip(heights: Real) -> Mask:
    """Whether the response (zeros, 5) on `across_dip` rises on both sides."""
    return np.minimum(heights[:, 1:3], heights[:, 3:]).max(axis=1) > _DIP * heights[:, 0]


def nearest_antiresonance(
    roots: Complex,
    response: Callable[[Index, Complex], Complex],
    frequency: float,
    band: tuple[float, float],
    conservative: bool,
) -> Complex:
    """Return each design's zero that is nearest to a frequency; NaN if it has none.

    A zero counts if it is lightly damped, or else if it makes a dip.
    `roots` (designs, k) are those of the subsidiary systems. `response` gives the receptance of
    some designs, each at its own row of s.
    """
    hertz = roots.imag / (2 * np.pi)
    usable = (hertz > max(band[0], 1e-3 * frequency)) & (hertz < min(band[1], 1e3 * frequency))
    usable &= abs(roots.real) < (_ON_THE_AXIS if conservative else 0.5) * abs(roots)
    order = np.argsort(np.where(usable, abs(hertz - frequency), np.inf), axis=1)
    zeros = np.full(len(roots), NO_POLE)
    for columns in order.T[:_MOST_TRIED]:
        rows = np.flatnonzero(np.isnan(zeros) & usable[np.arange(len(roots)), columns])
        if not len(rows):
            break
        root = roots[rows, columns[rows], None]
        lines = np.hstack(
            [root * [1, 1 + 2e-5], 1j * root.imag * (1 + _BESIDE), 1j * across_dip(root)]
        )
        heights = abs(response(rows, lines))
        on, beside, *around = heights.T[:6]
        # The modes that this receptance does not see are roots too. And between the two poles of
        # a close pair lies a zero that no measurement would show.
        true = (on < 0.3 * beside) & (around[0] * around[1] < 16 * around[2] * around[3])
        sharp = abs(root.real) <= _SHARP * abs(root)
        counts = true & (makes_a_dip(heights[:, 6:]) | sharp[:, 0])
        zeros[rows[counts]] = root[counts, 0]
    return zeros


def subsidiary_roots(matrices: Matrices, read: Real, loaded: Real, near: float) -> Complex:
    """Return the roots (..., 2n + 2) of dense structures whose response a force holds at zero.

    `read` and `loaded` are (n,), and `near` is a frequency of the size of those sought, in rad/s.
    """
    sizes = abs(matrices.dynamic_stiffness(near)).max()
    link = sizes / np.sqrt(abs(read).max() * abs(loaded).max())
    border = np.zeros((len(read) + 1,) * 2)
    border[-1, :-1], border[:-1, -1] = link * read, link * loaded
    padded = matrices.map(lambda m: np.pad(m, [(0, 0)] * (m.ndim - 2) + [(0, 1)] * 2))
    return eigen.damped_roots(padded + Matrices(stiffness=border), near, vectors=False)[0]


def nearest_zero(
    matrices: Matrices, read: Sparse, loaded: Sparse, frequency: float, band: tuple[float, float]
) -> complex:
    """Return the zero (rad/s) nearest to a frequency in Hz; NaN if there is none.

    `read` and `loaded` are the response's and the excitation's rows of `System.observe`.
    """
    groups = eigen.uncoupled_groups(matrix for _, matrix in matrices.items())
    linking = [g for g in groups if read[:, g].count_nonzero() and loaded[:, g].count_nonzero()]
    if not linking:
        return NO_POLE
    coordinates = np.concatenate(linking)
    matrices, read, loaded = (
        matrices.submatrices(coordinates),
        read[:, coordinates],
        loaded[:, coordinates],
    )
    roots = _roots_near(matrices, read, loaded, 2 * np.pi * frequency)

    def response(_: Index, lines: Complex) -> Complex:
        return receptance(matrices, lines[0], read, loaded)[None, :, 0, 0]

    return nearest_antiresonance(
        roots[None], response, frequency, band, eigen.is_conservative(matrices)
    )[0]


def _roots_near(matrices: Matrices, read: Sparse, loaded: Sparse, near: float) -> Complex:
    """Return the subsidiary roots: all of a small structure, or those near a frequency."""
    with suppress(np.linalg.LinAlgError):
        if read.shape[1] <= _DENSE:
            dense = matrices.dense()
            return subsidiary_roots(dense, read.toarray()[0], loaded.toarray()[0], near)
        sizes = abs(matrices.dynamic_stiffness(near)).max()
        link = sizes / np.sqrt(abs(read).max() * abs(loaded).max())
        border = sparse.block_array([[None, link * loaded.T], [link * read, None]], format="csr")
        padded = matrices.map(lambda m: sparse.block_diag([m, sparse.csr_array((1, 1))], "csr"))
        held = padded + Matrices(stiffness=border)
        try:
            return eigen.lowest_damped(held, _NEARBY, near * (1e-2 + 1j))[0]
        except ArpackNoConvergence as partly:
            return eigen.unshift(partly.eigenvalues, near * (1e-2 + 1j))
    return np.zeros(0, complex)
