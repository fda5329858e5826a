"""Polyreference least-squares complex frequency (pLSCF) poles, and their stabilisation."""

from dataclasses import dataclass

import numpy as np

from optimod.common.arrays import Complex, Index, Mask
from optimod.measurement.frfset import FrfSet

_ARC = 1.7 * np.pi  # of the unit circle, which the band is mapped to
_MOST_REFERENCES = 3
_MOST_POLES = 60
_ORDERS = 20
_MOST_DAMPING = 0.3  # a pole with more makes no peak


@dataclass(frozen=True, eq=False)
class Stabilisation:
    """The damped poles of models of rising order: the points of a stabilisation diagram."""

    poles: Complex  # rad/s
    orders: Index  # the number of poles in the model that each came from
    stable: Mask  # the model before had it too

    def candidates(self) -> Complex:
        """Return one pole for each column of stable poles that spans a third of the orders."""
        poles, orders = self.poles[self.stable], self.orders[self.stable]
        stable_poles = []
        while len(poles):
            near = _alike(poles[:, None], poles[None])
            column = near[np.argmax(near.sum(axis=1))]
            if len(set(orders[column])) < max(len(set(self.orders)) / 3, 2):
                break
            stable_poles.append(np.median(poles[column].real) + 1j * np.median(poles[column].imag))
            poles, orders = poles[~column], orders[~column]
        return np.array(stable_poles, complex)


def _alike(first: Complex, other: Complex) -> Mask:
    """Whether two poles differ by less than 0.15 % or 0.4 of their decay rate."""
    return np.abs(first - other) < np.maximum(0.0015 * np.abs(first), 0.4 * np.abs(first.real))


def stabilisation(frfs: FrfSet) -> Stabilisation:
    """Fit H = B(z) A(z)⁻¹ at rising orders; the poles are the roots of det A."""
    mobility = _mobility_matrix(frfs)
    lines, _, references = mobility.shape
    highest = max(min(_MOST_POLES // references, lines // 4), 2)
    omega = frfs.s.imag
    period = _ARC / np.ptp(omega)
    powers = np.exp(1j * period * np.outer(omega - omega[0], np.arange(-highest, highest + 1)))

    # All normal equations are Toeplitz, and those of a lower order are their leading blocks.
    lag = np.arange(highest + 1) - np.arange(highest + 1)[:, None] + highest
    size = (highest + 1) * references
    gram = powers.sum(axis=0)[lag] + 1e-10 * lines * np.eye(highest + 1)
    cross = np.einsum("lk,lor->okr", powers, mobility, optimize=True)[:, lag]
    power = np.einsum("lor,lot->lrt", mobility.conj(), mobility)
    square = np.tensordot(powers, power, (0, 0))[lag].transpose(0, 2, 1, 3).reshape(size, size)
    reduced = np.linalg.inv(np.linalg.cholesky(gram)) @ cross.reshape(-1, highest + 1, size)

    by_order: list[tuple[Complex, Index, Mask]] = []
    before = np.zeros(0, complex)
    for order in np.unique(np.linspace(2, highest, _ORDERS).astype(int)):
        count = order * references
        explained = reduced[:, : order + 1, : count + references].reshape(-1, count + references)
        normal = square[: count + references, : count + references] - explained.conj().T @ explained
        roots = _roots(normal, references)
        angles = (np.angle(roots) + 0.15 * np.pi) % (2 * np.pi) - 0.15 * np.pi
        poles = (np.log(np.abs(roots)) + 1j * angles) / period + 1j * omega[0]
        # With the highest coefficient fixed, poles that only fit noise come out unstable.
        poles = poles[(poles.real < 1e-6 * poles.imag) & (-poles.real < _MOST_DAMPING * poles.imag)]
        poles = poles[(poles.imag > omega[0]) & (poles.imag < omega[-1])]
        stable = np.asarray(_alike(poles[:, None], before[None]).any(axis=1))
        by_order.append((poles, np.full(len(poles), count), stable))
        before = poles
    return Stabilisation(*map(np.concatenate, zip(*by_order, strict=True)))


def _mobility_matrix(frfs: FrfSet) -> Complex:
    """Return (lines, responses, references). Without full columns, each entry is a response."""
    references = frfs.references()[:_MOST_REFERENCES]
    columns = [[frfs.entries[i, j] for j in references] for i in range(len(frfs.dofs))]
    entries = np.array(columns) if references else np.arange(len(frfs.pairs))[:, None]
    mobility = (frfs.values * frfs.s[:, None])[:, entries]
    for axes in ((0, 2), (0, 1)):
        mobility = mobility / np.abs(mobility).mean(axis=axes, keepdims=True)
    return mobility


def _roots(normal: Complex, references: int) -> Complex:
    count = len(normal) - references
    ridge = 1e-12 * np.abs(np.trace(normal)) / count * np.eye(count)
    coefficients = np.linalg.solve(normal[:count, :count] + ridge, -normal[:count, count:])
    companion = np.eye(count, k=-references, dtype=complex)
    companion[:, -references:] = -coefficients
    roots = np.linalg.eigvals(companion)
    return roots[roots != 0]
