"""The lowest few roots of many small undamped designs at once, each with a proven error bound.

The work is on the symmetric flexibility A = L⁻¹ M L⁻ᵀ, where L Lᵀ = K + σM, whose largest
eigenvalues ν = 1/(ω² + σ) are the lowest modes. Products of matrices are cheap with the designs
first. Recurrences have the designs last, so that each step is one long row operation.
"""

from typing import NamedTuple

import numpy as np

from optimod.common.arrays import Mask, Real
from optimod.common.tolerances import TINY
from optimod.linalg.eigen import ROUND_OFF

ROOT_ERROR = 1e-9  # relative, in ω²: a thousandth of what a reduced basis is held to
_STEPS = 3  # each with the twelfth power of A
_ORTHONORMAL = 1e-13
_UNSPLIT = 10  # rows, up to which a matrix is factorised row by row
_SWEEPS = 8
_NEGLIGIBLE = 1e-15


class LowestRoots(NamedTuple):
    """Rising ω² (designs, count), infinite from the first that is not proven."""

    squares: Real
    vectors: Real  # (designs, count, r)
    rest: Real  # (designs,): no other root has a lower ω²


def lowest_roots(
    mass: Real, stiffness: Real, shift: float, floor: float, count: int, needed: int
) -> LowestRoots:
    """Iterate on `count` vectors until the `needed` lowest roots are proven, or give up.

    M and K are symmetric, (designs, r, r), and the first coordinates should resemble the lowest
    modes. `shift` is √σ, and a root below `floor` is only proven to be so; both are in rad/s.
    """
    designs, size = mass.shape[:2]
    # Fresh pages cost more than the products do, and the allocator keeps one large block at hand.
    inverse, spare, flexibility, power = np.empty((4, designs, size, size))
    np.divide(stiffness, shift**2, out=spare)  # so that ν is 1 for a rigid-body motion
    spare += mass
    spare[:] = _inverse_cholesky(spare, inverse).mT
    np.matmul(np.matmul(inverse, mass, out=power), spare, out=flexibility)
    np.matmul(np.matmul(flexibility, flexibility, out=spare), spare, out=power)
    trace = np.vecdot(power.reshape(designs, -1), power.reshape(designs, -1))
    # A little of every coordinate, for a mode that symmetry keeps out of the first ones.
    start = np.eye(count, size)
    start[-2:] += 1e-2 * np.sin(np.arange(start[-2:].size) ** 2.0).reshape(-1, size)
    values, vectors = np.zeros((designs, count)), np.zeros((designs, count, size))
    rest, left, block = np.zeros(designs), np.arange(designs), start
    for _ in range(_STEPS):
        block = _orthonormal_rows(block @ power @ power @ power)
        ritz, block, residuals = _rayleigh_ritz(flexibility, block)
        proven, others = _prove(ritz, residuals, trace[left], (floor / shift) ** 2)
        values[left], vectors[left], rest[left] = (ritz * proven).T, block, others
        again = ~proven[needed - 1] & np.isfinite(others)
        if not again.any():
            break
        left, block, flexibility, power = (a[again] for a in (left, block, flexibility, power))
    squares = np.where(values > 0, shift**2 * (1 / values - 1), np.inf)
    return LowestRoots(squares, vectors @ inverse, shift**2 * (1 / rest - 1))


def _prove(ritz: Real, residuals: Real, trace: Real, rigid: float) -> tuple[Mask, Real]:
    """Return which falling Ritz values θ (count, designs) are proven, and a bound on all other ν.

    Outside the subspace A has no eigenvalue above β, where β⁸ = tr A⁸ − Σθ⁸. By the inertia of
    the Schur complement, νᵢ then lies between θᵢ and the largest θⱼ + count·|rⱼ|²/(θᵢ − β), j ≥ i.
    So no root can be missed, however close the roots lie.
    """
    count = len(ritz)
    outside = (abs(trace - (((ritz**2) ** 2) ** 2).sum(axis=0)) + 1e4 * ROUND_OFF * trace) ** 0.125
    # Any point above β may stand for θᵢ, so a root that is close to β has a bound too.
    points = np.maximum(ritz, 1.01 * outside)
    reach = ritz + count * residuals / (points - outside)[:, None]
    upper = np.maximum(points, (reach * np.tri(count).T[..., None]).max(axis=1))
    allowed = ROOT_ERROR * ritz * np.where(abs(1 - ritz) <= rigid, 1, 1 - ritz)
    proven = np.logical_and.accumulate(upper - ritz <= allowed)
    return proven, np.maximum(outside, np.where(proven, 0, upper).max(axis=0)) + ROOT_ERROR


def _rayleigh_ritz(matrix: Real, block: Real) -> tuple[Real, Real, Real]:
    """Return falling Ritz values and squared residuals, (count, designs), with the vectors between.

    The residuals are NaN where the rows of `block` are not orthonormal.
    """
    columns, images = block.mT.copy(), block @ matrix
    skew = block @ columns - np.eye(block.shape[1])
    sound = np.einsum("bij,bij->b", skew, skew) <= _ORTHONORMAL**2
    projected = images @ columns
    images -= projected @ block
    values, turn, diagonal = _jacobi(projected)
    errors = turn @ images
    residuals = np.where(sound & diagonal, np.einsum("bij,bij->ib", errors, errors), np.nan)
    return values, turn @ block, residuals


def _jacobi(matrices: Real) -> tuple[Real, Real, Mask]:
    """Diagonalise (designs, n, n) by Jacobi rotations, which is quick if little is left to do.

    Returns the falling eigenvalues (n, designs), the eigenvectors as rows, and where it converged.
    """
    designs, size = matrices.shape[:2]
    work = np.zeros((size, 2 * size, designs))  # each row of the matrix, then its vector
    index = np.arange(size)
    pairs = np.nonzero(index[:, None] < index)
    work[:, :size], work[index, size + index] = matrices.transpose(1, 2, 0), 1
    for _ in range(_SWEEPS):
        gaps = abs(work[pairs[0], pairs[0]] - work[pairs[1], pairs[1]])
        # An entry moves an eigenvalue by its square over the gap, and never by more than itself.
        coupled = work[pairs] ** 2 > _NEGLIGIBLE * (gaps + _NEGLIGIBLE)
        if not coupled.any():
            break
        for i, j in np.transpose(pairs)[coupled.any(axis=1)].tolist():
            entry, half = work[i, j], (work[i, i] - work[j, j]) / 2
            tangent = entry / (half + np.copysign(np.sqrt(half**2 + entry**2) + TINY, half))
            cosine = 1 / np.sqrt(1 + tangent**2)
            first, second = work[i, i] + tangent * entry, work[j, j] - tangent * entry
            row = work[i] + tangent * work[j]
            work[j] -= tangent * work[i]
            work[j] *= cosine
            np.multiply(row, cosine, out=work[i])
            work[i, i], work[j, j], work[i, j], work[j, i] = first, second, 0, 0
            work[:, i], work[:, j] = work[i, :size], work[j, :size]
    converged = np.asarray(~coupled.any(axis=0))
    order, each = np.argsort(-work[index, index].T, axis=1), np.arange(designs)
    return work[order.T, order.T, each], work[order, size:, each[:, None]], converged


def _orthonormal_rows(block: Real) -> Real:
    """Gram-Schmidt, twice over, on the rows of (designs, count, r)."""
    rows = block.transpose(1, 2, 0).copy()
    for j, row in enumerate(rows):
        for _ in range(2 if j else 0):
            row -= np.einsum("irb,ib->rb", rows[:j], np.einsum("irb,rb->ib", rows[:j], row))
        row /= np.sqrt(np.einsum("rb,rb->b", row, row))
    return rows.transpose(2, 0, 1).copy()


def _inverse_cholesky(matrices: Real, out: Real) -> Real:
    """Return L⁻¹ of (designs, r, r) in `out`, by halves; NaN where one is not positive definite."""
    size = matrices.shape[1]
    if size <= _UNSPLIT:
        entries, inverse = matrices.transpose(1, 2, 0), np.zeros((size, size, len(matrices)))
        for j, row in enumerate(entries.copy()):
            factor = np.einsum("ikb,kb->ib", inverse[:j, :j], row[:j])
            inverse[j, j] = 1 / np.sqrt(row[j] - np.einsum("ib,ib->b", factor, factor))
            np.einsum("ikb,ib->kb", inverse[:j, :j], factor * -inverse[j, j], out=inverse[j, :j])
        out[:] = inverse.transpose(2, 0, 1)
        return out
    half = size // 2
    first = _inverse_cholesky(matrices[:, :half, :half], out[:, :half, :half])
    coupling = (first @ matrices[:, :half, half:]).mT @ first
    np.negative(coupling, out=coupling)
    remainder = coupling @ matrices[:, :half, half:]
    remainder += matrices[:, half:, half:]
    np.matmul(
        _inverse_cholesky(remainder, out[:, half:, half:]), coupling, out=out[:, half:, :half]
    )
    out[:, :half, half:] = 0
    return out
