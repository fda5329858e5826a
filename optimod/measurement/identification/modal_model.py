"""A pole-residue model: receptances at any s, and real matrices that have the same ones."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from optimod.common.arrays import Complex, Index, Mask, Real
from optimod.formats.frf.curve import Channel
from optimod.linalg.matrices import Matrices
from optimod.structure.part import Body


@dataclass(frozen=True, eq=False)
class ModalModel:
    """H(s) = Σ [φφᵀ/(2iω (s − λ)) + conjugate term] + upper + lower/s², with λ = σ + iω.

    For a real shape the sum's term is φφᵀ/((s − λ)(s − λ̄)): φ is scaled to unit modal mass.
    Damping may couple real modes, and the sum is then Φ (s² I + s C + Ω²)⁻¹ Φᵀ.
    """

    dofs: tuple[Channel, ...]
    poles: Complex  # rad/s
    shapes: Complex = field(repr=False)  # (DOFs, poles)
    upper: Real = field(repr=False)  # the flexibility of the modes above the band
    lower: Real = field(repr=False)  # the inverse mass of those below it
    band: tuple[float, float] | None = None
    # (poles, poles): C off its diagonal, in 1/s; None where the modes are uncoupled.
    coupling: Real | None = field(default=None, repr=False)

    @classmethod
    def side_by_side(
        cls, models: Sequence["ModalModel"], dofs: tuple[Channel, ...]
    ) -> "ModalModel":
        """Put uncoupled models side by side, on `dofs`."""
        theirs = [dof for model in models for dof in model.dofs]
        move = np.array([[dof == other for other in theirs] for dof in dofs], float)
        poles = np.concatenate([model.poles for model in models])
        order = np.argsort(poles.imag, kind="stable")
        coupling = block_diag(*(model._off_diagonal for model in models))[np.ix_(order, order)]
        return cls(
            dofs,
            poles[order],
            (move @ block_diag(*(model.shapes for model in models)))[:, order],
            move @ block_diag(*(model.upper for model in models)) @ move.T,
            move @ block_diag(*(model.lower for model in models)) @ move.T,
            models[0].band,
            coupling if coupling.any() else None,
        )

    @cached_property
    def roots(self) -> Complex:
        """The poles of H, in the order of `poles`, from which coupling moves them a little."""
        if self.coupling is None:
            return self.poles
        count = len(self.poles)
        state = np.block(
            [[np.zeros((count, count)), np.eye(count)], [-self._stiffness, -self._damping]]
        )
        roots = np.linalg.eigvals(state)
        return roots[np.argsort(roots.imag)][count:][np.argsort(np.argsort(self.poles.imag))]

    @property
    def frequencies(self) -> Real:
        """The damped natural frequencies, in Hz."""
        return self.roots.imag / (2 * np.pi)

    @property
    def damping_ratios(self) -> Real:
        return -self.roots.real / np.abs(self.roots)

    @property
    def in_band(self) -> Mask:
        """Which poles are modes; the others only shape the residuals."""
        low, high = self.band or (0, np.inf)
        return (self.frequencies >= low * (1 - 1e-9)) & (self.frequencies <= high * (1 + 1e-9))

    def receptances(self, s: Complex, pairs: Index) -> Complex:
        """Return (len(s), len(pairs)), for pairs of response and excitation indices."""
        i, j = np.asarray(pairs).T
        s = np.asarray(s)[:, None]
        residual = self.upper[i, j] + self.lower[i, j] / s**2
        if self.coupling is None:
            residues = (self.shapes[i] * self.shapes[j] / (2j * self.poles.imag)).T
            near, far = 1 / (s - self.poles), 1 / (s - self.poles.conj())
            return near @ residues + far @ residues.conj() + residual
        matrices = Matrices(np.eye(len(self.poles)), self._damping, self._stiffness)
        loaded, which = np.unique(j, return_inverse=True)
        for lines in np.array_split(np.arange(len(s)), 1 + len(s) // 500):
            motion = np.linalg.solve(matrices.dynamic_stiffness(s[lines, 0]), self.shapes[loaded].T)
            residual[lines] += np.einsum("ek,lke->le", self.shapes[i], motion[:, :, which])
        return residual

    @property
    def _off_diagonal(self) -> Real:
        return np.zeros((len(self.poles),) * 2) if self.coupling is None else self.coupling

    @property
    def _damping(self) -> Real:
        return np.diag(-2 * self.poles.real) + self._off_diagonal

    @property
    def _stiffness(self) -> Real:
        return np.diag(abs(self.poles) ** 2)

    def body(self) -> Body:
        """Return real matrices on coordinates of their own, and the DOFs' shapes in them."""
        terms = [_mode(pole, shape) for pole, shape in zip(self.poles, self.shapes.T, strict=True)]
        for matrix, is_mass in ((self.upper, False), (self.lower, True)):
            for sign, shape in _signed_factors(matrix):
                terms.append(
                    _Term(shape[:, None], sign * is_mass, 0, sign * (not is_mass), is_mass)
                )
        shapes = np.hstack([term.shapes for term in terms])
        mass, damping, stiffness = (
            sparse.csr_array(block_diag(*(getattr(term, name) for term in terms)).astype(float))
            for name in ("mass", "damping", "stiffness")
        )
        if self.coupling is not None:
            damping += sparse.csr_array(np.pad(self.coupling, (0, mass.shape[0] - len(self.poles))))
        energy = np.concatenate([np.full(t.shapes.shape[1], float(t.energy)) for t in terms])
        ordinary = np.array_equal(energy, mass.diagonal()) and stiffness.diagonal().min() >= 0
        ordinary &= self.band is None  # the modes beyond a band must keep their coordinates
        points: dict[str, dict[str, int]] = {}
        for row, dof in enumerate(self.dofs):
            points.setdefault(dof.point, {})[dof.direction] = row
        return Body(
            [d for term in terms for d in [self._direction(term.shapes)] * term.shapes.shape[1]],
            points,
            Matrices(mass, damping if damping.count_nonzero() else None, stiffness),
            shapes=shapes,
            energy=None if ordinary else energy,
            band=self.band,
        )

    def _direction(self, shapes: Real) -> str:
        """Return the direction that moves most. A radian counts as 5 cm, a shaft's own scale."""
        arms = np.array([0.05 if dof.is_rotation else 1.0 for dof in self.dofs])
        return self.dofs[np.argmax(arms * np.abs(shapes).sum(axis=1))].direction


def damping_matrix(poles: Complex, coupled: Index, coupling: Real) -> Real:
    """Return C at unit modal mass, with `coupling` at the pairs of modes in `coupled`."""
    damping = np.diag(-2 * poles.real)
    damping[coupled[:, 0], coupled[:, 1]] = damping[coupled[:, 1], coupled[:, 0]] = coupling
    return damping


@dataclass(frozen=True)
class _Term:
    shapes: Real
    mass: Real | float
    damping: Real | float
    stiffness: Real | float
    energy: float


def _mode(pole: complex, shape: Complex) -> _Term:
    sigma, omega = pole.real, pole.imag
    if not shape.imag.any():
        return _Term(shape.real[:, None], 1.0, -2 * sigma, abs(pole) ** 2, 1.0)
    # Two first-order coordinates, scaled so that their stiffness is of the order of ω².
    psi = shape * np.sqrt(-0.5j)
    return _Term(
        np.column_stack([psi.real, -psi.imag]) * np.sqrt(2),
        np.zeros((2, 2)),
        omega * np.diag([1.0, -1.0]),
        omega * np.array([[-sigma, omega], [omega, sigma]]),
        0.5,
    )


def _signed_factors(matrix: Real) -> list[tuple[float, Real]]:
    """Split a symmetric matrix into terms ±vvᵀ, keeping its uncoupled blocks uncoupled."""
    factors = []
    count, labels = sparse.csgraph.connected_components(matrix != 0, directed=False)
    for rows in (np.flatnonzero(labels == label) for label in range(count)):
        block = matrix[np.ix_(rows, rows)]
        if block.any():
            scale = np.sqrt(np.abs(block).max(axis=1))
            sizes, vectors = np.linalg.eigh(block / np.outer(scale, scale))
            for size, vector in zip(sizes, vectors.T, strict=True):
                if abs(size) > 1e-10:
                    shape = np.zeros(len(matrix))
                    shape[rows] = scale * vector * np.sqrt(abs(size))
                    factors.append((float(np.sign(size)), shape))
    return factors
