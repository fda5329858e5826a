"""Weighted least-squares fits of partial fractions, with the same poles in every FRF.

    h(s) = Σ [r/(s − λ) + r̄/(s − λ̄)] + upper + lower/s²

The residues r are free here, which suits the search for poles; `passive_fit.py` makes them a
structure's. s is scaled to end at i.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from optimod.common.arrays import Complex, Mask, Real
from optimod.measurement.signals import noise

LEAST_DAMPING = 1e-8


def partial_fractions(s: Complex, poles: Complex, power: int = 1) -> Complex:
    """Return (lines, 2 poles): what multiplies each residue's real part, then imaginary part."""
    upper, lower = (s[:, None] - poles) ** -power, (s[:, None] - poles.conj()) ** -power
    return np.hstack([upper + lower, 1j * (upper - lower)])


def normal_equations(columns: Complex, weights: Real, targets: Complex) -> tuple[Real, Real]:
    """Return each entry's AᵀA and Aᵀb for real coefficients of complex columns."""
    stacked = np.vstack([columns.real, columns.imag])
    gram = np.empty((weights.shape[1], columns.shape[1], columns.shape[1]))
    for entry, weight in enumerate(np.vstack([weights, weights]).T):
        weighted = stacked * weight[:, None]
        gram[entry] = weighted.T @ weighted
    return gram, (columns.conj().T @ (weights**2 * targets)).real.T


def inverse(gram: Real) -> Real:
    scale = np.sqrt(np.einsum("...ii->...i", gram)) + 1e-150
    outer = scale[..., None] * scale[..., None, :]
    return np.linalg.inv(gram / outer + 1e-12 * np.eye(gram.shape[-1])) / outer


def keep_poles_physical(
    poles: Complex, s: Complex, sides: Complex | None = None, farthest: float = 4
) -> Complex:
    """Keep poles damped, oscillating, and near enough to the band to be told from a residual.

    With `sides`, each also stays below, in or above the band, as that pole is.
    """
    foot, top = s[0].imag, s[-1].imag
    omega = np.clip(poles.imag, foot / farthest, farthest * top)
    if sides is not None:
        outside = np.where(
            sides.imag < foot, np.minimum(omega, 0.99 * foot), np.maximum(omega, 1.005 * top)
        )
        omega = np.where(
            (sides.imag < foot) | (sides.imag > top), outside, np.clip(omega, foot, top)
        )
    return -np.clip(-poles.real, LEAST_DAMPING * omega, omega) + 1j * omega


@dataclass(frozen=True, eq=False)
class PoleResidueFit:
    """Data, weights and poles; the residues and residual terms follow by linear least squares."""

    s: Complex
    values: Complex  # (lines, entries)
    present: Mask
    weights: Real
    poles: Complex
    residuals: bool = True  # whether there are terms for the modes beyond the band

    @cached_property
    def columns(self) -> Complex:
        powers = [0, -2] if self.residuals else []
        return np.column_stack([partial_fractions(self.s, self.poles), self.s[:, None] ** powers])

    @cached_property
    def _solved(self) -> tuple[Real, Real]:
        gram, right = normal_equations(self.columns, self.weights, self.values)
        covariance = inverse(gram)
        return np.einsum("eij,ej->ei", covariance, right), covariance

    @property
    def coefficients(self) -> Real:
        return self._solved[0]

    @property
    def covariance(self) -> Real:
        return self._solved[1]

    @property
    def residues(self) -> Complex:
        """(entries, poles)"""
        n = len(self.poles)
        return self.coefficients[:, :n] + 1j * self.coefficients[:, n : 2 * n]

    @cached_property
    def fitted(self) -> Complex:
        return self.columns @ self.coefficients.T

    @cached_property
    def weighted_errors(self) -> Complex:
        return self.weights * (self.values - self.fitted)

    @property
    def cost(self) -> float:
        return float(np.vdot(self.weighted_errors, self.weighted_errors).real)

    @property
    def in_band(self) -> Mask:
        return (self.poles.imag >= self.s[0].imag) & (self.poles.imag <= self.s[-1].imag)

    def nearest_line(self, pole: complex) -> int:
        return int(np.argmin(np.abs(self.s.imag - pole.imag)))

    def with_poles(self, poles: Complex) -> "PoleResidueFit":
        return replace(self, poles=poles)

    def reweight(self) -> "PoleResidueFit":
        errors = self.values - self.fitted
        return replace(
            self, weights=noise.robust_weights(self.s, self.fitted, errors, self.present)
        )

    def term(self, k: int) -> Complex:
        """Return what pole k adds to each value."""
        pair = [k, k + len(self.poles)]
        return self.columns[:, pair] @ self.coefficients[:, pair].T

    def needed_gain(self) -> float:
        """Return the fall in χ² that one more pole must bring."""
        return noise.needed_gain(2 * self.values.shape[1] + 2, self.weighted_errors)

    def worth(self) -> Real:
        """Return how much χ² would rise without each pole, the others staying where they are."""
        pairs = np.arange(2 * len(self.poles)).reshape(2, -1).T
        parts = self.coefficients[:, pairs]
        spread = self.covariance[:, pairs[:, :, None], pairs[:, None]]
        return np.einsum("epi,epij,epj->p", parts, inverse(spread), parts)

    def refine(self, steps: int = 12, cross_edges: bool = True) -> "PoleResidueFit":
        """Move the poles to the least χ², by variable projection with Marquardt's damping."""
        fit, marquardt = self, 1e-4
        for _ in range(steps if len(self.poles) else 0):
            curvature, slope = fit._pole_equations()
            for _ in range(6):
                step = inverse(curvature + marquardt * np.diag(np.diag(curvature))) @ slope
                real, imaginary = step.reshape(2, -1)
                sides = None if cross_edges else fit.poles
                trial = fit.with_poles(
                    keep_poles_physical(fit.poles + real + 1j * imaginary, fit.s, sides)
                )
                if trial.cost < fit.cost:
                    break
                marquardt *= 20
            else:
                break
            gain, fit, marquardt = fit.cost - trial.cost, trial, marquardt / 10
            if gain < 0.3 + 2e-4 * fit.cost:
                break
        return fit

    def _pole_equations(self) -> tuple[Real, Real]:
        m = self.columns.shape[1]
        both = np.hstack([self.columns, partial_fractions(self.s, self.poles, 2)])
        gram, right = normal_equations(both, self.weights, self.values - self.fitted)
        unexplained = gram[:, m:, m:] - gram[:, m:, :m] @ self.covariance @ gram[:, :m, m:]
        # Moving a pole by δ adds r δ/(s − λ)².
        diagonal = self.residues[:, :, None] * np.eye(len(self.poles))
        chain = np.block([[diagonal.real, -diagonal.imag], [diagonal.imag, diagonal.real]])
        curvature = (chain.transpose(0, 2, 1) @ unexplained @ chain).sum(axis=0)
        np.fill_diagonal(curvature, np.abs(np.diag(curvature)))
        return curvature, np.einsum("eij,ei->j", chain, right[:, m:])

    def gains(self, candidates: Complex) -> Real:
        """Return how much χ² would fall with each candidate as one more pole."""
        extra, n = partial_fractions(self.s, candidates), len(candidates)
        stacked = np.vstack([extra.real, extra.imag])
        known = np.vstack([self.columns.real, self.columns.imag])
        squares = np.vstack([self.weights, self.weights]).T ** 2
        right = (extra.conj().T @ (self.weights * self.weighted_errors)).real.T
        energies, mixed = squares @ stacked**2, squares @ (stacked[:, :n] * stacked[:, n:])
        total = np.zeros(n)
        for entry, square in enumerate(squares):
            overlap = (known.T * square) @ stacked
            solved = self.covariance[entry] @ overlap
            left = (
                np.maximum(energies[entry] - (overlap * solved).sum(axis=0), 0)
                + 1e-7 * energies[entry]
            )
            a, c = left.reshape(2, n)
            b = mixed[entry] - (overlap[:, :n] * solved[:, n:]).sum(axis=0)
            b = np.clip(b, -0.999 * np.sqrt(a * c), 0.999 * np.sqrt(a * c))
            u, v = right[entry].reshape(2, n)
            total += (c * u**2 - 2 * b * u * v + a * v**2) / (a * c - b**2)
        return total
