"""Linear solves. A line that falls exactly on a pole has a huge response, never an error.

That happens to a free body at 0 Hz, and to an undamped design on its target. Such a matrix is
moved by its own round-off, which is all that separates it from its neighbours.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from optimod.common.arrays import Complex, Mask, Matrix, Real, Sparse
from optimod.common.errors import InputError
from optimod.linalg.cholesky import Cholesky
from optimod.linalg.ordering import nested_dissection
from optimod.linalg.shared_factors import shared_solver

_NUDGE = 1e-14  # of the largest entry in its row: some tens of units in the last place
# Rows, and entries a row. Below either, as in shafts and frames, SuperLU by itself is quickest.
_LARGE, _CROWDED = 5000, 24
_WORTH_DISSECTING = 20_000  # rows, from which METIS saves SuperLU more time than it takes


class Singular(InputError, np.linalg.LinAlgError):
    """Equations that round-off has made unsolvable."""


def fills_in(matrix: Sparse) -> bool:
    """Whether a matrix is like that of a large solid or shell, whose factors far outgrow it."""
    return bool(matrix.shape[0] > _LARGE and matrix.nnz > _CROWDED * matrix.shape[0])


def factorise(matrix: Sparse, shared: bool = True) -> Callable[..., Matrix]:
    """Return a function that solves with a sparse matrix; raise LinAlgError if it is singular.

    With `shared`, it may rest on the factorisation of a like matrix: see `sharing_factors`.
    """
    if is_symmetric_solid(matrix):
        with suppress(np.linalg.LinAlgError):  # it is not positive definite
            if shared:
                return shared_solver(matrix, partial(factorise, shared=False))
            return Cholesky(matrix).solve
    return _factorise_lu(matrix)


def negative_pivots(matrix: Sparse) -> int | None:
    """Return how many eigenvalues of a symmetric matrix are negative (Sturm's count), if known.

    It is not for a solid, where it would cost more than the eigen-solve that it checks.
    """
    if fills_in(matrix):
        return None
    try:
        factors = linalg.splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    symmetric = np.array_equal(factors.perm_r, factors.perm_c)
    return int((factors.U.diagonal() < 0).sum()) if symmetric else None


def is_symmetric_solid(matrix: Matrix) -> bool:
    """Whether a real matrix fills in, and A = Aᵀ to round-off.

    Their products with a random vector tell, at a tenth of the cost of a transpose.
    """
    if not sparse.issparse(matrix) or not fills_in(matrix) or np.iscomplexobj(matrix):
        return False
    scales = np.sqrt(abs(matrix.diagonal()))
    probe = np.random.default_rng(0).uniform(-1, 1, len(scales)) / np.where(scales > 0, scales, 1)
    return bool((abs(matrix @ probe - matrix.T @ probe) <= _NUDGE * scales).all())


def _factorise_lu(matrix: Sparse) -> Callable[..., Matrix]:
    if matrix.shape[0] <= _WORTH_DISSECTING or not fills_in(matrix):
        return _superlu(matrix, "MMD_AT_PLUS_A")
    order = nested_dissection(matrix)
    solve, back = _superlu(matrix.tocsr()[order][:, order], "NATURAL"), np.argsort(order)
    return lambda forces, trans="N": solve(forces[order], trans)[back]


def _superlu(matrix: Sparse, ordering: str) -> Callable[..., Matrix]:
    try:
        return linalg.splu(
            matrix.tocsc(), ordering, diag_pivot_thresh=0.01, options={"SymmetricMode": True}
        ).solve
    except RuntimeError:
        raise Singular(
            "the equations are singular. Look for a mass or a stiffness of extreme size."
        ) from None


def solve_lines(
    matrices: Complex | Sparse, forces: Complex, inertial: Mask | bool = True
) -> Complex:
    """Solve with one sparse matrix, or a stack of dense ones, such as Z(s) on many lines.

    Only `inertial` coordinates can make a pole; a matrix that is singular without them raises.
    """
    if sparse.issparse(matrices):
        try:
            return _factorise_lu(matrices)(forces)
        except Singular:
            sizes = abs(sparse.csr_array(matrices)).max(axis=1).toarray().ravel()
            return _factorise_lu(matrices + sparse.diags_array(_nudges(sizes) * inertial))(forces)
    try:
        return np.linalg.solve(matrices, forces)
    except np.linalg.LinAlgError:
        singular = np.linalg.slogdet(matrices).sign == 0
        nudges = _nudges(abs(matrices).max(axis=-1)) * inertial * singular[..., None]
        return np.linalg.solve(matrices + nudges[..., None] * np.eye(nudges.shape[-1]), forces)


def _nudges(sizes: Real) -> Real:
    return _NUDGE * np.where(sizes > 0, sizes, 1.0)


def equilibration_scales(sizes: Real) -> tuple[Real, Real]:
    """Return row and column factors that bring a matrix of mixed units to entries near 1."""
    rows, columns = np.ones(len(sizes)), np.ones(len(sizes))
    for _ in range(12):
        scaled = rows[:, None] * sizes * columns
        rows, columns = (
            factor / np.sqrt(np.where(largest > 0, largest, 1))
            for factor, largest in ((rows, scaled.max(axis=1)), (columns, scaled.max(axis=0)))
        )
    return rows, columns


def solve_equilibrated(equations: Complex, forces: Complex) -> Complex:
    """Solve a stack of systems whose unknowns are both forces and motions. It is overwritten."""
    rows, columns = equilibration_scales(
        np.sqrt(abs(equations[0]) * abs(equations[-1])) + abs(equations[len(equations) // 2])
    )
    equations *= rows[:, None] * columns
    return columns[:, None] * solve_lines(equations, rows[:, None] * forces)
