"""Reciprocal residues: each mode in the band as ψψᵀ/(s − λ), fitted to all FRFs at once.

Poles outside the band only describe how the residuals bend, so their residues stay free.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from optimod.common.arrays import Complex, Index, Mask, Real
from optimod.measurement import noise
from optimod.measurement.fractions import basis, fractions, inverse, kept_physical, normal_equations


@dataclass(frozen=True, eq=False)
class ShapeFit:
    s: Complex
    values: Complex  # (lines, entries)
    present: Mask
    weights: Real
    pairs: Index  # (entries, 2)
    poles: Complex  # the modes', then those outside the band
    shapes: Complex  # (DOFs, modes)
    real: bool = False  # normal modes, whose residues are imaginary
    upper: bool = True
    lower: bool = True

    @property
    def modes(self) -> int:
        return self.shapes.shape[1]

    @cached_property
    def _free(self) -> Index:
        """The columns of the basis whose coefficients each entry chooses for itself."""
        outside = np.arange(len(self.poles)) >= self.modes
        return np.flatnonzero(np.r_[outside & (not self.real), outside, self.upper, self.lower])

    @cached_property
    def _solved(self) -> tuple[Real, Complex]:
        columns, n = basis(self.s, self.poles), len(self.poles)
        residues = self.shapes[self.pairs].prod(axis=1)
        coefficients = np.zeros((len(self.pairs), columns.shape[1]))
        coefficients[:, : self.modes] = residues.real
        coefficients[:, n : n + self.modes] = residues.imag
        rest = self.values - columns @ coefficients.T
        gram, right = normal_equations(columns[:, self._free], self.weights, rest)
        coefficients[:, self._free] = np.einsum("eij,ej->ei", inverse(gram), right)
        return coefficients, columns @ coefficients.T

    @property
    def residues(self) -> Complex:
        """(entries, poles)"""
        n = len(self.poles)
        return self._solved[0][:, :n] + 1j * self._solved[0][:, n : 2 * n]

    @property
    def residuals(self) -> Real:
        """(entries, 2): the upper and the lower term."""
        return self._solved[0][:, -2:]

    @property
    def fitted(self) -> Complex:
        return self._solved[1]

    @cached_property
    def weighted_errors(self) -> Complex:
        return self.weights * (self.values - self.fitted)

    @property
    def cost(self) -> float:
        return float(np.vdot(self.weighted_errors, self.weighted_errors).real)

    def reweighted(self) -> "ShapeFit":
        errors = self.values - self.fitted
        return replace(
            self, weights=noise.robust_weights(self.s, self.fitted, errors, self.present)
        )

    def with_real_modes(self) -> "ShapeFit":
        axes = self._axes_if_real
        return replace(self, shapes=(self.shapes / axes).real * axes, real=True)

    @property
    def _axes_if_real(self) -> Complex:
        # A positive modal mass gives the residue −i|ψ|²; a flipped sensor gives +i|ψ|².
        flipped = (self.shapes**2).imag.sum(axis=0) > 0
        return np.sqrt(np.where(flipped, 1j, -1j))

    def refined(self, steps: int = 25) -> "ShapeFit":
        """Move poles and shapes to the least χ², by Levenberg and Marquardt's method."""
        fit, caution = self, 1e-5
        for _ in range(steps if len(self.poles) else 0):
            axes = fit._axes_if_real[None] if fit.real else np.outer([1, 1j], np.ones(fit.modes))
            curvature, slope = fit._equations(axes)
            scale = sparse.diags_array((np.abs(curvature.diagonal()) + 1e-100) ** -0.5)
            curvature = scale @ curvature @ scale
            for _ in range(7):
                damped = (curvature + caution * sparse.eye_array(len(slope))).tocsc()
                trial = fit._moved(scale @ spsolve(damped, scale @ slope), axes)
                if trial.cost < fit.cost:
                    break
                caution *= 15
            else:
                break
            gain, fit, caution = fit.cost - trial.cost, trial, max(caution / 10, 1e-10)
            if gain < 0.05 + 2e-5 * fit.cost:
                break
        return fit

    def _moved(self, step: Real, axes: Complex) -> "ShapeFit":
        n = len(self.poles)
        poles = kept_physical(self.poles + step[:n] + 1j * step[n : 2 * n], self.s, self.poles)
        change = step[2 * n :].reshape(len(self.shapes), *axes.shape)
        return replace(self, poles=poles, shapes=self.shapes + (change * axes).sum(axis=1))

    def _equations(self, axes: Complex) -> tuple[sparse.sparray, Real]:
        """Return JᵀJ and Jᵀe over the poles and shapes, the free coefficients projected out."""
        columns = np.hstack([basis(self.s, self.poles), fractions(self.s, self.poles, 2)])
        gram, right = normal_equations(columns, self.weights, self.values - self.fitted)
        shared = gram[:, :, self._free]
        gram = gram - shared @ inverse(shared[:, self._free]) @ shared.transpose(0, 2, 1)
        chain = self._chain(axes, columns.shape[1])
        count = len(gram)
        blocks = sparse.bsr_array((gram, np.arange(count), np.arange(count + 1)))
        return chain.T @ (blocks.tocsr() @ chain), chain.T @ right.ravel()

    def _chain(self, axes: Complex, width: int) -> sparse.sparray:
        """Return how each entry's coefficients change with each unknown."""
        n, modes = len(self.poles), np.arange(self.modes)
        first = width * np.arange(len(self.pairs))[:, None]
        slopes = first + 2 * n + 2 + np.arange(n)
        parts = [
            (slopes, np.arange(n), self.residues),
            (slopes, n + np.arange(n), 1j * self.residues),
        ]
        for own, other in (self.pairs.T, self.pairs.T[::-1]):
            for a, axis in enumerate(axes):
                unknowns = 2 * n + (own[:, None] * len(axes) + a) * self.modes + modes
                parts.append((first + modes, unknowns, axis * self.shapes[other]))
        rows, unknowns, changes = (
            np.concatenate([array.ravel() for array in arrays])
            for arrays in zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
        )
        return sparse.csr_array(
            (np.r_[changes.real, changes.imag], (np.r_[rows, rows + n], np.r_[unknowns, unknowns])),
            shape=(width * len(self.pairs), 2 * n + len(self.shapes) * axes.size),
        )


def symmetric(entries: Complex, pairs: Index, size: int) -> Complex:
    """Return the symmetric matrix with these entries, and zero where nothing was measured."""
    matrix = np.zeros((size, size), entries.dtype)
    matrix[pairs[:, 0], pairs[:, 1]] = matrix[pairs[:, 1], pairs[:, 0]] = entries
    return matrix


def factors(matrix: Complex) -> Complex:
    """Return Ψ with ΨΨᵀ equal to a complex symmetric matrix, largest column first (Takagi)."""
    if not matrix.real.any():
        sizes, vectors = np.linalg.eigh(matrix.imag)
        found = vectors * np.sqrt(1j * sizes)
    else:
        a, b = matrix.real, matrix.imag
        sizes, vectors = np.linalg.eigh(np.block([[a, b], [b, -a]]))
        found = (vectors[: len(a)] + 1j * vectors[len(a) :]) * np.sqrt(np.maximum(sizes, 0))
    norms = np.linalg.norm(found, axis=0)
    order = np.argsort(-norms)
    return found[:, order[norms[order] > 1e-6 * norms.max()]]


def first_shapes(residue: Complex, known: Mask) -> Complex:
    """Return Ψ with ΨΨᵀ near a residue matrix, of which only the `known` entries count."""
    full = np.flatnonzero(known.all(axis=0))
    if len(full):
        at_references = factors(residue[np.ix_(full, full)])
        return residue[:, full] @ np.linalg.pinv(at_references.T)
    # Walk outwards from the best driving point, always along the strongest link.
    size = np.abs(residue)
    start = np.argmax(size.diagonal() if known.diagonal().any() else size.sum(axis=0))
    shape = np.zeros(len(residue), complex)
    shape[start] = np.sqrt(residue[start, start] or -1j * size.max())
    while not shape.all():
        links = np.where(known & np.outer(shape != 0, shape == 0), np.abs(shape)[:, None], -1)
        i, j = np.unravel_index(np.argmax(links), links.shape)
        shape[j] = residue[i, j] / shape[i] or 1e-9 * shape[i]
    return shape[:, None]
