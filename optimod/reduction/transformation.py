"""The real transformations that diagonalise a damped, spinning substructure (Stringer, section 2).

With x = [q̇; q], the motion obeys A₂ẋ − A₁x = [0; f], where A₁ = [I 0; 0 −K] and A₂ = [0 I; M D].
Then T_Lᵀ A₁ T_R = B₁ and T_Lᵀ A₂ T_R = B₂ hold one block [0 k; k d] and [k 0; 0 −1] for each pair
of roots, with d = −(λ₁ + λ₂) and k = λ₁λ₂.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackError

from optimod.common.arrays import Complex, Index, Real
from optimod.common.errors import InputError
from optimod.common.tolerances import SYMMETRIC
from optimod.linalg import eigen
from optimod.linalg.matrices import Matrices
from optimod.linalg.rayleigh_ritz import low_subspace, undamped_modes

_SPARE = 10  # undamped modes beyond those to be kept, in a large model
_LARGEST = 1500  # coordinates that may be diagonalised without a first reduction
_APART = 1e-6  # two roots closer than this make an ill-conditioned pair
_SLOW = 1e-3  # of the first elastic frequency: a free part's roots below it are rigid-body motion


@dataclass(frozen=True)
class Transformation:
    """Columns 2i and 2i + 1 belong to mode i.

    Rigid-body and critically damped roots have too few eigenvectors to be diagonalised. They stay
    together in one small block, with B₂ = I and a frequency of 0, and are never truncated.
    """

    left: Real  # T_L, (2 × coordinates, 2 × modes)
    right: Real  # T_R
    b1: Real
    b2: Real
    frequencies: Real  # rad/s, rising: the smaller |λ| of each pair
    massless: Real  # (coordinates, any): its square is the flexibility that no mode has

    @property
    def loading(self) -> Real:
        """The rows of T_L that forces act on."""
        return self.left[len(self.left) // 2 :]

    @property
    def motion(self) -> Real:
        """The rows of T_R that give displacements."""
        return self.right[len(self.right) // 2 :]

    def only(self, modes: Index) -> "Transformation":
        columns = (2 * modes[:, None] + [0, 1]).ravel()
        square = np.ix_(columns, columns)
        return replace(
            self,
            left=self.left[:, columns],
            right=self.right[:, columns],
            b1=self.b1[square],
            b2=self.b2[square],
            frequencies=self.frequencies[modes],
        )

    def residual(self, kept: int, loads: Real) -> Real:
        """Return the static motion under `loads` that the first `kept` modes lack."""
        rest = self.only(np.arange(kept, len(self.frequencies)))
        modal = -rest.motion @ np.linalg.solve(rest.b1, rest.loading.T @ loads)
        return modal + self.massless @ (self.massless.T @ loads)


def diagonalise(
    matrices: Matrices, count: int | None = None, loads: Real | None = None
) -> Transformation | None:
    """Diagonalise sparse M, D and K; or return None if they have no modes to be reduced to.

    Given the `count` of modes that matter, a large model is first projected on a subspace that
    holds those and the static response to `loads`.
    """
    if matrices.hysteretic is not None:
        return None
    size = matrices.mass.shape[0]
    loads = np.zeros((size, 0)) if loads is None else loads
    lossy = (
        abs(matrices.stiffness - matrices.stiffness.T) > SYMMETRIC * abs(matrices.stiffness).max()
    )
    if matrices.damping is not None:
        lossy = lossy + (abs(matrices.damping) + abs(matrices.damping.T) > 0)
    if lossy.sum(axis=1)[matrices.mass.diagonal() <= 0].any():
        return None  # a damper on a massless point has a root that undamped modes cannot span
    per_group = []
    for group in eigen.uncoupled_groups(matrix for _, matrix in matrices.items()):
        within = matrices.submatrices(group)
        try:
            transformation = _diagonalise_group(within, _subspace(within, count, loads[group]))
        except np.linalg.LinAlgError:
            return None
        put = sparse.eye_array(size, format="csc")[:, group]
        both = sparse.block_diag([put, put], "csr")
        per_group.append(
            replace(
                transformation,
                left=both @ transformation.left,
                right=both @ transformation.right,
                massless=put @ transformation.massless,
            )
        )
    whole = _side_by_side(per_group)
    return whole.only(np.argsort(whole.frequencies, kind="stable"))


def _subspace(matrices: Matrices, count: int | None, loads: Real) -> Real | None:
    massive = np.count_nonzero(matrices.mass.diagonal())
    if count is not None and massive > 6 * (count + _SPARE):
        try:
            return low_subspace(matrices, count + _SPARE, loads[:, loads.any(axis=0)])
        except ArpackError:
            pass
    if len(loads) > _LARGEST:
        raise InputError(
            f"{len(loads):,} coupled DOFs are too many to reduce to so many modes; keep fewer.",
            "modes",
        )
    return None


def _diagonalise_group(matrices: Matrices, subspace: Real | None) -> Transformation:
    undamped = undamped_modes(matrices, subspace)
    shapes, rigid = undamped.shapes, undamped.rigid
    count, damping = shapes.shape[1], matrices.damping
    damping = 0 * matrices.mass if damping is None else damping
    stiffness = shapes.T @ (matrices.stiffness @ shapes)
    skew = (stiffness - stiffness.T) / 2 * (not eigen.is_symmetric(matrices.stiffness))
    stiffness = (stiffness + stiffness.T) / 2 * np.outer(~rigid, ~rigid) + skew
    # Weighting each displacement by its frequency makes the state matrix nearly skew, so that
    # the highest roots cost the lowest none of their digits.
    weights = np.sqrt(abs(stiffness.diagonal()))
    lowest = weights[~rigid].min() if not rigid.all() else 1.0
    weights[rigid] = lowest
    state = np.block(
        [
            [-shapes.T @ (damping @ shapes), -stiffness / weights],
            [np.diag(weights), np.zeros((count, count))],
        ]
    )
    pairs, roots, lefts = _pairs(state, _SLOW * lowest if rigid.any() else 0.0)
    rest = np.linalg.qr(lefts, "complete").Q[:, lefts.shape[1] :]
    right = np.hstack([rest, pairs])
    inverse = np.linalg.inv(right)

    held = rest.shape[1]
    k, d = roots.prod(axis=1).real, -roots.sum(axis=1).real
    factors = np.append(np.ones(held), np.column_stack([k, -np.ones(len(k))]))
    blocks = [[[0, product], [product, other]] for product, other in zip(k, d, strict=True)]
    by_velocity, by_displacement = np.split(inverse.T * factors, 2)
    loading = shapes @ by_velocity
    upper = matrices.mass @ (shapes * weights @ by_displacement) - damping.T @ loading
    return Transformation(
        left=np.vstack([upper, loading]),
        right=np.vstack([shapes @ right[:count], shapes / weights @ right[count:]]),
        b1=linalg.block_diag(inverse[:held] @ state @ rest, *blocks),
        b2=np.diag(factors),
        frequencies=np.append(np.zeros(held // 2), abs(roots).min(axis=1)),
        massless=undamped.massless,
    )


def _pairs(state: Real, floor: float) -> tuple[Real, Complex, Real]:
    """Return the pairs of roots that can be diagonalised: their columns of T_R, the roots
    (pairs, 2), and real vectors that span their left eigenvectors.
    """
    roots, lefts, rights = linalg.eig(state, left=True)
    size, turning = abs(roots), roots.imag
    ringing = np.flatnonzero((size > floor) & (turning > _APART * size))
    # A repeated real root may come as a conjugate pair; its vector's two parts are then real ones.
    real = (size > floor) & (abs(turning) <= 1e-9 * size)
    real = np.flatnonzero(real & (abs(np.einsum("ik,ik->k", lefts.conj(), rights)) > 1e-6))
    real = real[np.argsort(size[real], kind="stable")][len(real) % 2 :]
    slow, fast = np.split(real, 2)
    apart = abs(roots[slow] - roots[fast]) > _APART * size[fast]
    slow, fast = slow[apart], fast[apart]

    def parts(vectors: Complex, of: Index) -> Real:
        return np.where(turning[of] < 0, vectors[:, of].imag, vectors[:, of].real)

    first = np.append(roots[ringing], roots[slow].real)
    second = np.append(roots[ringing].conj(), roots[fast].real)
    leading = np.hstack([rights[:, ringing], parts(rights, slow)])
    other = np.hstack([rights[:, ringing].conj(), parts(rights, fast)])
    # T_R = Ψ Φ⁻¹, where Φ = [1 1; λ₁ λ₂] holds the eigenvectors of a pair's own block.
    columns = np.stack([first * other - second * leading, leading - other], axis=-1)
    columns = (columns / (first - second)[:, None]).real.reshape(len(state), 2 * len(first))
    spanning = [
        lefts[:, ringing].real,
        lefts[:, ringing].imag,
        parts(lefts, slow),
        parts(lefts, fast),
    ]
    return columns, np.column_stack([first, second]), np.hstack(spanning)


def _side_by_side(groups: Sequence[Transformation]) -> Transformation:
    return Transformation(
        np.hstack([group.left for group in groups]),
        np.hstack([group.right for group in groups]),
        linalg.block_diag(*(group.b1 for group in groups)),
        linalg.block_diag(*(group.b2 for group in groups)),
        np.concatenate([group.frequencies for group in groups]),
        np.hstack([group.massless for group in groups]),
    )
