"""Receptances of an assembled structure, by direct solution at each frequency."""

import numpy as np

from optimod.common.arrays import Complex, Real, Sparse
from optimod.linalg.eigen import uncoupled_groups
from optimod.linalg.matrices import Matrices
from optimod.linalg.solve import solve_lines

_DENSE = 48  # coordinates, up to which a stack of dense solves is quickest
_NUMBERS = 200_000  # in one stack of small matrices, which then stays in the cache
_LINES_AT_ONCE = 2000  # in one such stack, which is then 74 MB at most


def receptance(matrices: Matrices, s: Complex, responses: Sparse, loads: Sparse) -> Complex:
    """Return R Z(s)⁻¹ Lᵀ, (lines, responses, loads), for sparse M, C and K.

    `responses` and `loads` come from `System.observe`.
    """
    s = np.atleast_1d(s)
    real = not matrices.is_damped and not np.any((s * s).imag)
    total = np.zeros((len(s), responses.shape[0], loads.shape[0]), float if real else complex)
    if real:
        matrices = Matrices(matrices.mass, None, matrices.stiffness)
    for group in uncoupled_groups(matrix for _, matrix in matrices.items()):
        read, loaded = responses[:, group], loads[:, group]
        columns = np.flatnonzero(abs(loaded).sum(axis=1))
        if read.count_nonzero() and len(columns):
            within = matrices.submatrices(group)
            forces = loaded[columns].T.toarray()
            total[:, :, columns] += _solve_group(within, s, read, forces)
    return total


def _solve_group(matrices: Matrices, s: Complex, read: Sparse, forces: Complex) -> Complex:
    inertial = (
        sum(abs(m).sum(axis=1) for m in (matrices.mass, matrices.damping) if m is not None) > 0
    )
    if len(forces) > _DENSE:
        return np.array(
            [read @ solve_lines(matrices.dynamic_stiffness(line), forces, inertial) for line in s]
        )
    dense, chunks = matrices.dense(), np.array_split(s, -(-len(s) // _LINES_AT_ONCE))
    motions = (solve_lines(dense.dynamic_stiffness(chunk), forces, inertial) for chunk in chunks)
    return np.concatenate([read.toarray() @ motion for motion in motions])


def dense_receptance(matrices: Matrices, s: Complex, read: Real, forces: Real) -> Complex:
    """Return R Z(s)⁻¹ F, (designs, lines, responses, loads), for matrices (designs, r, r).

    `s` is (lines,) or (designs, lines). `read` and `forces` may have a leading axis of designs.
    """
    each, step = matrices.map(lambda m: m[:, None]), max(1, _NUMBERS // matrices.mass.size)
    read, forces = read[..., None, :, :], forces[..., None, :, :]
    chunks = (s[..., first : first + step] for first in range(0, s.shape[-1], step))
    return np.concatenate(
        [read @ solve_lines(each.dynamic_stiffness(chunk), forces) for chunk in chunks], axis=1
    )
