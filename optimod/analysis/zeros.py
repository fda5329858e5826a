"""Antiresonances of one receptance of an assembled structure."""

from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackNoConvergence

from optimod.analysis import eigen
from optimod.analysis.mode_table import NO_POLE
from optimod.analysis.response import receptance
from optimod.common.arrays import Complex, Sparse
from optimod.structure.matrices import Matrices

_DENSE = 80  # coordinates
_NEARBY = 12  # roots of a large model that are looked at
_MOST_DAMPED = 0.7  # a zero further off the axis makes no dip
_BESIDE = np.array([-1e-3, 1e-3, -1e-2, 1e-2])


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
    own = np.concatenate(linking)
    matrices, read, loaded = matrices.map(lambda m: m[own][:, own]), read[:, own], loaded[:, own]
    roots = _subsidiary_roots(matrices, read, loaded, 2 * np.pi * frequency)
    hertz = roots.imag / (2 * np.pi)
    off_axis = 1e-5 if eigen.is_conservative(matrices) else _MOST_DAMPED
    usable = (hertz > max(band[0], 1e-3 * frequency)) & (hertz < min(band[1], 1e3 * frequency))
    usable &= abs(roots.real) < off_axis * abs(roots)
    for root in roots[usable][np.argsort(abs(hertz[usable] - frequency))]:
        lines = np.append(root * np.array([1, 1 + 2e-5]), 1j * root.imag * (1 + _BESIDE))
        on, beside, *around = abs(receptance(matrices, lines, read, loaded)[:, 0, 0])
        # The modes that this receptance does not see are roots too. And between the two poles of
        # a close pair lies a zero that no measurement would show.
        if on < 0.3 * beside and around[0] * around[1] < 16 * around[2] * around[3]:
            return complex(root)
    return NO_POLE


def _subsidiary_roots(matrices: Matrices, read: Sparse, loaded: Sparse, near: float) -> Complex:
    """Return roots of the structure with its response held at zero by a force at the excitation."""
    size = read.shape[1]
    link = abs(matrices.dynamic_stiffness(near)).max() / np.sqrt(
        abs(read).max() * abs(loaded).max()
    )
    border = sparse.block_array([[None, link * loaded.T], [link * read, None]], format="csr")
    padded = matrices.map(lambda m: sparse.block_diag([m, sparse.csr_array((1, 1))], format="csr"))
    held = padded + Matrices(stiffness=border)
    with suppress(np.linalg.LinAlgError):
        if size <= _DENSE:
            return eigen.damped_roots(held.map(lambda m: m.toarray()), near, vectors=False)[0]
        try:
            return eigen.lowest_damped(held, _NEARBY, near * (1e-2 + 1j))[0]
        except ArpackNoConvergence as partly:
            return near * (1e-2 + 1j) * (1 + 1 / partly.eigenvalues)
    return np.zeros(0, complex)
