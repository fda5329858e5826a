"""Receptances of an assembled structure, by direct solution at each frequency."""

import numpy as np

from optimod.analysis.rotor.spinning import spinning_groups
from optimod.common.arrays import Complex, Real, Sparse
from optimod.linalg.eigen import factorised, uncoupled_groups
from optimod.linalg.matrices import Matrices
from optimod.structure.system import System

_DENSE = 48  # coordinates, up to which a stack of dense solves is quickest


def receptance(matrices: Matrices, s: Complex, responses: Sparse, loads: Sparse) -> Complex:
    """Return R Z(s)⁻¹ Lᵀ, (lines, responses, loads), for sparse M, C and K.

    `responses` and `loads` come from `System.observe`.
    """
    s = np.atleast_1d(s)
    real = matrices.damping is None and not np.any((s * s).imag)
    total = np.zeros((len(s), responses.shape[0], loads.shape[0]), float if real else complex)
    for group in uncoupled_groups(matrix for _, matrix in matrices.items()):
        read, loaded = responses[:, group], loads[:, group]
        columns = np.flatnonzero(abs(loaded).sum(axis=1))
        if read.count_nonzero() and len(columns):
            own = matrices.map(lambda matrix, group=group: matrix[group][:, group])  # type: ignore[misc]
            forces = loaded[columns].T.toarray()
            try:
                total[:, :, columns] += _solved(own, s, read, forces)
            except np.linalg.LinAlgError:
                # Exactly on a pole, as a free body is at 0 Hz: step just beside it.
                beside = s * (1 + 1e-10) + 1e-4j * (s == 0)
                total[:, :, columns] += _solved(own, beside, read, forces)
    return total


def synchronous(system: System, speeds: Real, order: float, read: Sparse, loads: Sparse) -> Complex:
    """Return receptances (speeds, responses, loads), each at `order` times its own spin speed."""
    system.warn_outside_tables(speeds[speeds > 0])
    total = np.zeros((len(speeds), read.shape[0], loads.shape[0]), complex)
    for group in spinning_groups(system):
        own, forces = read[:, group.coordinates], loads[:, group.coordinates].T.toarray()
        if own.count_nonzero() and forces.any():
            for i, motion in enumerate(group.responses(speeds, 1j * order * speeds, forces)):
                total[i] += own @ motion.reshape(group.size, -1)
    return total


def _solved(matrices: Matrices, s: Complex, read: Sparse, forces: Complex) -> Complex:
    if len(forces) <= _DENSE:
        dense = matrices.map(lambda matrix: matrix.toarray())
        parts = np.array_split(s, -(-len(s) // 2000))
        solved = (np.linalg.solve(dense.dynamic_stiffness(part), forces) for part in parts)
        return np.concatenate([read.toarray() @ motion for motion in solved])
    return np.array([read @ factorised(matrices.dynamic_stiffness(one))(forces) for one in s])
