"""Lets one Cholesky factorisation serve every matrix that differs from it in a few places.

Such a matrix is solved by Woodbury's identity. Each solution is checked by its residual on that
matrix itself, so it is as good as one from a factorisation of its own.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from optimod.common.arrays import Real, Sparse
from optimod.linalg.cholesky import Cholesky

Solve = Callable[[Real], Real]

_KEPT = 2  # an absorber or a support gives the original other coordinates than the designs have
_MOST_ROWS, _MOST_RANK = 1200, 64  # of a change, past which a new factorisation is as quick
_ROUND_OFF = 4e-15  # of the diagonal: what subtracting two matrices leaves
_BACKWARD_ERROR = 2e-14  # about ten times that of a factorisation

_kept: ContextVar[list[tuple[Sparse, Cholesky]] | None] = ContextVar("factors", default=None)


@contextmanager
def sharing_factors() -> Iterator[None]:
    """Keep factorisations until the outermost such block ends. Outside one, none is kept."""
    kept = _kept.get()
    token = _kept.set([] if kept is None else kept)
    try:
        yield
    finally:
        _kept.reset(token)


def shared_solver(matrix: Sparse, afresh: Callable[[Sparse], Solve]) -> Solve:
    """Return a solver for a symmetric matrix, by a kept factorisation if one is near enough.

    `afresh` takes over if that proves inaccurate. Raises LinAlgError if the matrix needs a
    factorisation of its own, and is not positive definite.
    """
    kept = _kept.get()
    if kept is None:
        return Cholesky(matrix).solve
    for i, (factored, factor) in enumerate(kept):
        if change := _low_rank_change(factored, matrix):
            kept.append(kept.pop(i))
            if not change[1].size:
                return factor.solve
            try:
                return UpdatedSolver(matrix, factor, *change, afresh)
            except np.linalg.LinAlgError:
                return afresh(matrix)
    del kept[: 1 - _KEPT]
    kept.append((matrix, Cholesky(matrix)))
    return kept[-1][1].solve


class UpdatedSolver:
    """Solves with `matrix` = A + U diag(`sizes`) Uᵀ, from a factorisation of A."""

    def __init__(
        self,
        matrix: Sparse,
        factor: Cholesky,
        directions: Real,
        sizes: Real,
        afresh: Callable[[Sparse], Solve],
    ) -> None:
        self._matrix, self._factor, self._directions = matrix, factor, directions
        self._afresh = afresh
        self._own: Solve | None = None
        self._scales = np.sqrt(abs(matrix.diagonal()))
        static = factor.solve(directions)
        self._correction = np.linalg.solve(np.diag(1 / sizes) + directions.T @ static, static.T).T

    def __call__(self, forces: Real) -> Real:
        if self._own is None:
            motions, residual = 0.0, forces
            for _ in range(2):  # a stiff spring cancels digits, which one refinement restores
                step = self._factor.solve(residual)
                motions = motions + step - self._correction @ (self._directions.T @ step)
                residual = forces - self._matrix @ motions
                allowed = _BACKWARD_ERROR * abs(motions.T * self._scales).max(-1, keepdims=True)
                if (abs(residual.T) <= allowed * self._scales).all():
                    return motions
            self._own = self._afresh(self._matrix)
        return self._own(forces)


def _low_rank_change(old: Sparse, new: Sparse) -> tuple[Real, Real] | None:
    """Return U and s with new − old = U diag(s) Uᵀ; None unless these are few."""
    if old.shape != new.shape:
        return None
    change = (new - old).tocsr()
    rows = np.flatnonzero(np.diff(change.indptr))
    if len(rows) > _MOST_ROWS:
        return None
    scales = np.sqrt(np.maximum(old.diagonal(), abs(new.diagonal())))[rows]
    sizes, axes = np.linalg.eigh(change[rows][:, rows].toarray() / np.outer(scales, scales))
    large = abs(sizes) > _ROUND_OFF * abs(sizes).max(initial=1)
    if large.sum() > _MOST_RANK:
        return None
    directions = np.zeros((old.shape[0], large.sum()))
    directions[rows] = scales[:, None] * axes[:, large]
    return directions, sizes[large]
