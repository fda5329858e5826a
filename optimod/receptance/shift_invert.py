"""Undamped designs at one fixed frequency: how many modes lie below it, and which is nearest.

Neither takes an eigen-solve. The reduced model is turned so that a design changes only its first k
coordinates, and the others are condensed out once. What is left for a design is a k×k dynamic
stiffness D. All arrays have the designs last, so that factorising D is a few long row operations
for the whole batch, several times quicker than a LAPACK call a design.
"""

import numpy as np

from optimod.common.arrays import Complex, Index, Mask, Real
from optimod.common.tolerances import TINY
from optimod.receptance.change import Change
from optimod.receptance.reduced_model import ReducedModel

_STEPS = 4  # each cuts the error by the squared ratio of the two nearest modes' distances
# A last step that still shrinks the distance by this much hints at a mode that the start missed.
_SETTLED = 1.15
_BESIDE = 1.3e-7  # relative: far inside any tolerance, and no round number


class ShiftInvert:
    def __init__(self, model: ReducedModel, frequency: float, probes: Change) -> None:
        # Just beside the frequency, where neither a found design nor a fixed mode is singular.
        self._square = (2 * np.pi * frequency * (1 + _BESIDE)) ** 2
        mass, stiffness = model.reference.mass, model.reference.stiffness
        self.usable = model.group.conservative and not model.group.system.irreducible.any()
        if not self.usable:
            return
        seen = model.at_rows(model.interface)
        lengths = np.linalg.norm(seen, axis=1, keepdims=True)
        _, sizes, turn = np.linalg.svd(seen / np.where(lengths > 0, lengths, 1))
        self._turn, k = turn.T, int((sizes > 1e-9).sum())
        self._outer = probes.outer(seen @ self._turn[:, :k]).T
        self._mass = turn @ mass @ self._turn
        whole = turn @ stiffness @ self._turn - self._square * self._mass
        self._inner = np.linalg.pinv(whole[k:, k:], rcond=1e-15, hermitian=True)
        self._follow = -self._inner @ whole[k:, :k]  # the others' motion, per changed coordinate
        self._condensed = whole[:k, :k] + whole[:k, k:] @ self._follow
        # Start from the reference's modes, the nearer the stronger, yet leaving none out.
        roots, shapes = model.roots(model.reference.map(lambda matrix: matrix[None]), vectors=True)
        forces = turn @ mass @ np.asarray(shapes)[0].real
        energies = abs(np.einsum("ik,ik->k", turn @ np.asarray(shapes)[0].real, forces))
        weights = np.nan_to_num(1 / (0.3 + abs(abs(roots[0]) ** 2 / self._square - 1)) ** 2)
        weights *= np.random.default_rng(0).uniform(0.7, 1.3, len(weights))
        self._start = forces @ (weights / np.sqrt(energies + TINY))[:, None]

    def count_below(self, change: Change) -> Index:
        """Return the number of frequencies below, less a constant: Sylvester's law of inertia."""
        return (np.diagonal(self._factorise(change)) < 0).sum(axis=1)

    def nearest(self, change: Change) -> tuple[Complex, Real, Mask]:
        """Return each design's nearest pole, its vector (r, designs) and whether it has settled.

        Inverse iteration never underestimates the distance, so a pole is on the frequency only if
        it truly is.
        """
        k, factors = len(self._condensed), self._factorise(change)
        added = None if change.local.mass is None else self._small(change.local.mass)

        def inertia(vectors: Real) -> Real:
            forces = self._mass @ vectors
            if added is not None:
                forces[:k] += np.einsum("ijb,jb->ib", added, vectors[:k])
            return forces

        forces, size = np.tile(self._start, len(change)), np.ones(len(change))
        for _ in range(_STEPS):
            changed = _substitute(factors, forces[:k] + self._follow.T @ forces[k:])
            vectors = np.concatenate([changed, self._inner @ forces[k:] + self._follow @ changed])
            overlap = np.einsum("ib,ib->b", vectors, forces)
            forces = inertia(vectors)
            before, size = size, np.sqrt(np.einsum("ib,ib->b", vectors, forces))
            forces /= size
        squares = np.fmax(self._square + np.copysign(1 / size, overlap), 0)
        return 1j * np.sqrt(squares), self._turn @ vectors, size < _SETTLED * before

    def _small(self, entries: Real) -> Real:
        return (self._outer @ entries).reshape(*self._condensed.shape, entries.shape[1])

    def _factorise(self, change: Change) -> Real:
        """Return L and the pivots of D = L·diag·Lᵀ, in the lower triangle of (k, k, designs)."""
        entries = np.zeros((len(change.pairs), len(change)))
        for factor, matrix in ((1.0, change.local.stiffness), (-self._square, change.local.mass)):
            if matrix is not None:
                entries += factor * matrix
        factors = self._small(entries)
        factors += self._condensed[..., None]
        for j in range(len(factors)):
            scaled = factors[j, :j] * np.diagonal(factors[:j, :j]).T
            factors[j:, j] -= np.einsum("ijb,jb->ib", factors[j:, :j], scaled)
            factors[j + 1 :, j] /= factors[j, j]
        return factors


def _substitute(factors: Real, forces: Real) -> Real:
    for j in range(1, len(forces)):
        forces[j] -= np.einsum("ib,ib->b", factors[j, :j], forces[:j])
    forces /= np.diagonal(factors).T
    for j in range(len(forces) - 2, -1, -1):
        forces[j] -= np.einsum("ib,ib->b", factors[j + 1 :, j], forces[j + 1 :])
    return forces
