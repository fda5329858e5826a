"""Multifrontal Cholesky factorisation (Duff and Reid), with LAPACK on each dense front.

SciPy has no sparse Cholesky factorisation, and CHOLMOD's supernodal one is under the GPL.
"""

from itertools import pairwise

import numpy as np
from scipy.linalg import blas, cholesky

from optimod.common.arrays import Index, Real, Sparse
from optimod.linalg.ordering import Front, plan_fronts, upper_triangle


class Cholesky:
    """A = LLᵀ of a sparse symmetric matrix. Raises LinAlgError unless it is positive definite."""

    def __init__(self, matrix: Sparse) -> None:
        self._order, fronts = plan_fronts(matrix)
        upper = upper_triangle(matrix, self._order)
        # For each front: its columns, the rows below them, and the blocks of L on each.
        self._blocks: list[tuple[slice, Index, Real, Real]] = []
        complements: list[tuple[Index, Real]] = []
        for front in fronts:
            children = [complements.pop() for _ in range(front.children)]
            dense, width = _assemble(upper, front, children), front.stop - front.start
            diagonal = cholesky(dense[:width, :width], lower=True, check_finite=False)
            beside = dense[width:, :width].T
            if len(front.below):
                beside = blas.dtrsm(1.0, diagonal, beside, lower=True)
                schur = blas.dsyrk(-1.0, beside, 1.0, dense[width:, width:].T, trans=True)
                complements.append((front.below, schur.T))
            self._blocks.append((slice(front.start, front.stop), front.below, diagonal, beside))

    def solve(self, forces: Real) -> Real:
        """Return A⁻¹ f, for `forces` (n,) or (n, k)."""
        x = forces[self._order].astype(float, casting="safe")
        for own, below, diagonal, beside in self._blocks:
            x[own] = _substitute(diagonal, x[own], transposed=False)
            x[below] -= beside.T @ x[own]
        for own, below, diagonal, beside in reversed(self._blocks):
            x[own] = _substitute(diagonal, x[own] - beside @ x[below], transposed=True)
        motions = np.empty_like(x)
        motions[self._order] = x
        return motions


def _assemble(upper: Sparse, front: Front, children: list[tuple[Index, Real]]) -> Real:
    """Return a front's matrix, of which only the lower triangle means anything."""
    rows = np.r_[front.start : front.stop, front.below]
    dense = np.zeros((len(rows), len(rows)))
    starts = upper.indptr[front.start : front.stop + 1]
    own = slice(starts[0], starts[-1])
    columns = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    dense[np.searchsorted(rows, upper.indices[own]), columns] = upper.data[own]
    for below, complement in children:
        at = np.searchsorted(rows, below)
        # Runs of consecutive columns are added as slices, which is several times quicker.
        for a, b in pairwise([0, *(np.flatnonzero(np.diff(at) > 1) + 1).tolist(), len(at)]):
            dense[at[a:], at[a] : at[a] + b - a] += complement[a:, a:b]
    return dense


def _substitute(lower: Real, forces: Real, transposed: bool) -> Real:
    if forces.ndim == 1:
        return blas.dtrsv(lower, forces, lower=True, trans=transposed)
    return blas.dtrsm(1.0, lower, forces, lower=True, trans_a=transposed)
