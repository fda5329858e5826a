"""Proofs of stability by energy: where no force can feed a motion, none can grow."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from optimod.analysis.modal.modes import Group
from optimod.common.arrays import Sparse
from optimod.common.tolerances import SAME_POLE, SYMMETRIC
from optimod.linalg import eigen
from optimod.linalg.cholesky import Cholesky
from optimod.linalg.matrices import Matrices
from optimod.linalg.solve import fills_in
from optimod.structure.system import System

_PIVOT_NOISE = 1e-12  # of a row's size: a pivot that is less negative is zero


def acts_passively(matrices: Matrices) -> bool:
    """Whether an element's dense M, C and K are those of masses, dampers and springs."""
    for name, matrix in matrices.items():
        noise = SYMMETRIC * abs(matrix).max(initial=0)
        if name != "damping" and abs(matrix - matrix.T).max(initial=0) > noise:
            return False
        if matrix.size and np.linalg.eigvalsh(matrix + matrix.T)[0] < -noise:
            return False
    return True


def is_passive(system: System, speed: float) -> bool:
    """Whether nothing can feed a motion at a speed, given that the parts are sound at rest."""
    elements = (placed.at(speed).matrices.at(speed) for placed in system.placed)
    return all(map(acts_passively, elements)) and _only_dissipates(system.at(speed))


def dissipates(group: Group) -> bool:
    """Whether the energy of any motion of a group can only fall, whatever it is made of."""
    held = group.matrices.stiffness + group.floor**2 * group.matrices.mass
    return _only_dissipates(group.matrices) and _is_positive(held)


def dissipates_beyond(group: Group, radius: float) -> bool:
    """Whether no root λ with |λ| ≥ `radius` (rad/s) can grow, in spite of circulatory forces.

    With m, c and k + in the quadratic forms of a root's shape (c of C's symmetric part),
    Re λ·(|λ|²m + k) = −(|λ|²c + n·Im λ). So it is enough that damping outweighs n at that radius.
    """
    matrices = group.matrices
    if matrices.damping is None or matrices.hysteretic is not None:
        return False
    mass, stiffness = matrices.mass, eigen.symmetric_part(matrices.stiffness)
    skew = sparse.coo_array(matrices.stiffness - stiffness)
    # Round-off alone leaves a skew part in K, as it does a symmetric one in G.
    scales = np.sqrt(4 * eigen.ROUND_OFF * abs(stiffness.diagonal()))
    skew.data[abs(skew.data) <= scales[skew.row] * scales[skew.col]] = 0
    noise = sparse.diags_array(_PIVOT_NOISE * abs(matrices.damping).sum(axis=1))
    damping = radius * (eigen.symmetric_part(matrices.damping) + noise)
    hermitian = sparse.block_array([[damping, skew], [-skew, damping]], format="csr")
    return eigen.is_symmetric(mass) and all(
        map(_is_positive, (hermitian, mass, stiffness + radius**2 * mass))
    )


def is_held(group: Group) -> bool:
    """Whether every motion strains a group far more than rounding could, so that none is rigid."""
    stiffness = eigen.symmetric_part(group.matrices.stiffness)
    rounding = (10 * _PIVOT_NOISE + 2 * group.system.precision) * abs(stiffness).sum(axis=1)
    slow = (SAME_POLE * eigen.typical_frequency(group.matrices)) ** 2 * group.matrices.mass
    return bool(rounding.all()) and _is_positive(stiffness - sparse.diags_array(rounding) - slow)


def _only_dissipates(matrices: Matrices) -> bool:
    conservative = eigen.is_symmetric(matrices.stiffness) and eigen.is_symmetric(matrices.mass)
    conservative = conservative and (
        matrices.hysteretic is None or _is_positive(matrices.hysteretic)
    )
    if not conservative or matrices.damping is None:
        return conservative
    damping = eigen.symmetric_part(matrices.damping)
    # Gyroscopic terms cancel in the symmetric part only to round-off.
    noise = _PIVOT_NOISE * abs(matrices.damping).sum(axis=1)
    return _is_positive(damping + sparse.diags_array(noise))


def _is_positive(matrix: Sparse) -> bool:
    """Whether a symmetric matrix is positive semi-definite, by the signs of its pivots."""
    sizes = abs(matrix).sum(axis=1)
    padded = matrix + sparse.diags_array(np.where(sizes > 0, _PIVOT_NOISE * sizes, 1.0))
    try:
        if fills_in(padded):
            return bool(Cholesky(padded))
        factors = splu(
            padded.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except (RuntimeError, np.linalg.LinAlgError):
        return False
    return np.array_equal(factors.perm_r, factors.perm_c) and bool(factors.U.diagonal().min() > 0)
