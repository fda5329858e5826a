"""Block Lanczos for the lowest modes of a solid.

A solve with a large factor waits on memory, so a dozen vectors cost little more than two. With a
block as wide as the number of modes, a root is found however often it is repeated.
"""

from collections.abc import Callable

import numpy as np

from optimod.common.arrays import Real, Sparse

_STEPS = 16
_TOLERANCE = 1e-8  # of a vector; its eigenvalue is right to about the square
_DEPENDENT = 1e-13  # of the largest energy in a block: what round-off leaves


def dominant_subspace(solve: Callable[[Real], Real], mass: Sparse, start: Real) -> Real:
    """Return the dominant eigenvectors of A⁻¹M, as many as `start` (n, k) has columns.

    `solve` applies A⁻¹, which is symmetric. The caller must check that they have converged.
    """
    # Motion without mass would grow unseen from step to step; a first solve leaves none of it.
    count, remainder, blocks = start.shape[1], solve(mass @ start), list[Real]()
    projected = np.zeros((_STEPS * count, _STEPS * count))
    for size in range(count, len(projected) + 1, count):
        block, inertia = _orthonormalise(remainder, blocks, mass)
        blocks.append(block)
        remainder = solve(inertia)
        inertia = mass @ remainder
        for i, earlier in enumerate(blocks):
            overlap = earlier.T @ inertia
            projected[i * count : (i + 1) * count, size - count : size] = overlap
            remainder -= earlier @ overlap
        values, mixes = np.linalg.eigh(projected[:size, :size], UPLO="U")
        largest = np.argsort(-abs(values))[:count]
        values, mixes = values[largest], mixes[:, largest].reshape(-1, count, count)
        errors = remainder @ (mixes[-1] / np.where(values, values, 1))
        if (np.einsum("ik,ik->k", errors, mass @ errors) <= _TOLERANCE**2).all():
            break
    # Adding the error is one more inverse iteration, which sets massless coordinates right.
    return sum((block @ mix for block, mix in zip(blocks, mixes, strict=True)), errors)


def _orthonormalise(vectors: Real, blocks: list[Real], mass: Sparse) -> tuple[Real, Real]:
    """Return Q, orthonormal in the mass and to the blocks, that spans `vectors`; and MQ."""
    for earlier in ([], blocks):  # scaling up what is small brings back some of the blocks
        if earlier:
            inertia = mass @ vectors
            vectors = vectors - sum(block @ (block.T @ inertia) for block in earlier)
        inertia = mass @ vectors
        energies, axes = np.linalg.eigh(vectors.T @ inertia)
        if not energies[-1] > 0:
            raise np.linalg.LinAlgError("no direction is left")
        turn = axes / np.sqrt(np.maximum(energies, _DEPENDENT * energies[-1]))
        vectors = vectors @ turn
    return vectors, inertia @ turn
