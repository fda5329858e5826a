"""Left eigenvectors, θᵀ Z(λ) = 0: from the right ones where that is valid, or by a solve."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from optimod.common.arrays import Complex, Real, Sparse
from optimod.common.tolerances import TINY
from optimod.linalg.complex_modes import find_repeated_poles
from optimod.linalg.matrices import Matrices
from optimod.linalg.solve import solve_lines

LeftRule = Callable[[Complex], Complex]
_NEGLIGIBLE = 1e-9  # of the diagonal entries beside it
_CLOSE = 1e-4  # poles whose vectors are made dual to each other together
_OFF_POLE = 1e-10  # relative: near enough for one step of inverse iteration, yet not singular


def left_rule(matrices: Matrices, read: Sparse) -> LeftRule | None:
    """Return what turns right vectors, seen through `read`, into left ones; None if nothing does.

    If changing the signs of one plane transposes M, C and K, it does the same to the vectors:
    so on isotropic supports, whatever their damping. If the rotor is purely gyroscopic, with
    symmetric M and K and a skew C, the left vectors are the conjugates.
    """
    parts = {name: _split(matrix) for name, matrix in matrices.items()}
    signs = _mirror(*(sum(abs(both[k]) for both in parts.values()) for k in (0, 1)))
    if signs is not None:
        seen = (abs(read) @ signs) / abs(read).sum(axis=1)
        if np.allclose(abs(seen), 1):
            return lambda right: np.sign(seen)[:, None] * right
    lossless = matrices.hysteretic is None
    if lossless and not any(
        both[name != "damping"].count_nonzero() for name, both in parts.items()
    ):
        return np.conj
    return None


def _split(matrix: Sparse) -> tuple[Sparse, Sparse]:
    """Return the symmetric part and the skew part, without their round-off."""
    matrix = sparse.csr_array(matrix)
    sizes = np.sqrt(abs(matrix).max(axis=1).toarray().ravel())

    def kept(part: Sparse) -> Sparse:
        part = part.tocoo()
        real = abs(part.data) > _NEGLIGIBLE * sizes[part.row] * sizes[part.col]
        return sparse.csr_array((part.data[real], (part.row[real], part.col[real])), part.shape)

    return kept(matrix + matrix.T), kept(matrix - matrix.T)


def _mirror(alike: Sparse, opposite: Sparse) -> Real | None:
    """Return signs that are equal across the entries of `alike`, and differ across the others."""
    # Each coordinate is two vertices, one for each sign that it may take.
    graph = sparse.block_array([[alike, opposite], [opposite, alike]], format="csr")
    plus, minus = csgraph.connected_components(graph != 0, directed=False)[1].reshape(2, -1)
    return None if (plus == minus).any() else np.where(plus < minus, 1.0, -1.0)


def left_vectors(matrices: Matrices, poles: Complex, right: Complex) -> Complex:
    """Return the left vectors of a model's modes, scaled so that θᵀ(λ²M − K)ψ = 1."""
    rule = left_rule(matrices, sparse.eye_array(len(right), format="csr"))
    left = (rule(right) if rule else solved_left_vectors(matrices, poles, right)).astype(complex)
    close = find_repeated_poles(poles, _CLOSE)
    alone = set(range(len(poles))).difference(*close)
    for cluster in [*close, *(np.array([i]) for i in alone)]:
        inertial = np.outer(poles[cluster], poles[cluster]) * (
            left[:, cluster].T @ (matrices.mass @ right[:, cluster])
        )
        products = inertial - left[:, cluster].T @ (matrices.stiffness @ right[:, cluster])
        left[:, cluster] = left[:, cluster] @ np.linalg.pinv(products).T
    return left


def solved_left_vectors(matrices: Matrices, poles: Complex, right: Complex) -> Complex:
    """Return left vectors, by a step of inverse iteration on the transposed system."""
    left = (matrices.mass @ right.conj()).astype(complex)
    for k, pole in enumerate(poles):
        transposed = sparse.csc_array(
            matrices.dynamic_stiffness(pole * (1 + _OFF_POLE)).T, dtype=complex
        )
        left[:, k] = solve_lines(transposed, left[:, k])
    return left / abs(left).max(axis=0, initial=TINY)


def batch_left_vectors(matrices: Matrices, poles: Complex, right: Complex) -> Complex:
    """Return the left vectors (designs, r, k) of `poles` (designs, k), by inverse iteration.

    One step from M ψ̄ is enough, and pairs the vectors of a repeated pole too.
    """
    starts = matrices.mass @ right.conj() + 1e-9 * right.conj()
    columns = [
        np.linalg.solve(matrices.dynamic_stiffness(s * (1 + 1e-9)).mT, starts[..., k, None])
        for k, s in enumerate(poles.T)
    ]
    return np.concatenate(columns, axis=2)
