"""Builds reduced bases. What differs between reductions is only which vectors they offer."""

import numpy as np

from optimod.common.arrays import Complex, Real, Sparse
from optimod.linalg.eigen import quadratic_form
from optimod.linalg.matrices import Matrices

_ROUND_OFF = 1e-13  # of the largest energy offered: a direction with less is noise
_SECOND_PASS = 1e-2  # a unit vector left with less energy was never new


class Basis:
    """Real vectors that are orthonormal in the energy qᵀ·`metric`·q."""

    def __init__(self, metric: Sparse) -> None:
        self.metric = metric
        self.vectors: Real = np.zeros((metric.shape[0], 0))

    def add(
        self, vectors: Complex, least: float = 1e-12, most: int = 0, scale: bool = True
    ) -> Real:
        """Add the directions in which `vectors` have more energy than `least` outside the basis.

        This is block Gram-Schmidt, done twice to clear its round-off. With `scale`, each vector
        is first given unit energy. `most` keeps only so many, the strongest. Returns what is new.
        """
        if scale:
            sizes = np.sqrt(abs(quadratic_form(self.metric, vectors)))
            vectors = vectors[:, sizes > 0] / sizes[sizes > 0]
        if np.iscomplexobj(vectors):
            vectors = np.hstack([vectors.real, vectors.imag])
        for limit in (least, _SECOND_PASS):
            vectors = vectors - self.vectors @ (self.vectors.T @ (self.metric @ vectors))
            energies, axes = np.linalg.eigh(vectors.T @ (self.metric @ vectors))
            kept = np.flatnonzero(energies > max(limit, _ROUND_OFF * energies.max(initial=0)))[
                -most:
            ]
            vectors = vectors @ (axes[:, kept] / np.sqrt(energies[kept]))
        self.vectors = np.hstack([self.vectors, vectors])
        return vectors


def coordinate_scales(matrices: Matrices, frequency: float) -> Real:
    """Return a factor for each coordinate that gives all one size at a frequency in rad/s."""
    sizes = abs(matrices.map(abs).dynamic_stiffness(frequency).diagonal())
    return 1 / np.sqrt(np.where(sizes > 0, sizes, 1))
