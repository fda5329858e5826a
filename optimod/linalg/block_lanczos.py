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


def dominant_eigenpairs(
    solve: Callable[[Real], Real], mass: Sparse, count: int
) -> tuple[Real, Real] | None:
    """Return the `count` largest θ with A⁻¹Mφ = θφ, and their φ of unit mass; None if it fails.

    `solve` applies A⁻¹, which is symmetric, to (n, k) forces.
    """
    start = np.random.default_rng(0).standard_normal((mass.shape[0], count))
    blocks: list[Real] = []
    projected, remainder = np.zeros((_STEPS * count,) * 2), start
    for step in range(_STEPS):
        block, inertia = _orthonormalise(remainder, blocks, mass)
        blocks.append(block)
        remainder, size = solve(inertia), (step + 1) * count
        inertia = mass @ remainder
        for i, earlier in enumerate(blocks):
            overlap = earlier.T @ inertia
            projected[i * count : (i + 1) * count, size - count : size] = overlap
            remainder -= earlier @ overlap
        values, mixes = np.linalg.eigh(projected[:size, :size], UPLO="U")
        largest = np.argsort(-abs(values))[:count]
        values, mixes = values[largest], mixes[:, largest].reshape(-1, count, count)
        errors = remainder @ (mixes[-1] / values)
        if (np.einsum("ik,ik->k", errors, mass @ errors) <= _TOLERANCE**2).all():
            # Adding the error is one more inverse iteration, which sets massless coordinates right.
            return values, sum((b @ mix for b, mix in zip(blocks, mixes, strict=True)), errors)
    return None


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
