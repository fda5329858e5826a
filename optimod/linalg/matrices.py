"""The coefficients of the equation of motion, for an element, a part or a whole structure."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from optimod.common.arrays import Index, Real, Value


@dataclass(frozen=True)
class Matrices:
    """M q̈ + (C + ΩG) q̇ + (K + ΩN) q = f, at a spin speed Ω in rad/s.

    Each is sparse, or dense with any leading axes (one for the designs, say), or None for zero.
    """

    mass: Any = None
    damping: Any = None
    stiffness: Any = None
    gyroscopic: Any = None
    circulatory: Any = None

    def items(self) -> Iterator[tuple[str, Any]]:
        return ((name, matrix) for name, matrix in vars(self).items() if matrix is not None)

    def map(self, change: Callable[[Any], Any]) -> "Matrices":
        return Matrices(**{name: change(matrix) for name, matrix in self.items()})

    def __add__(self, other: "Matrices") -> "Matrices":
        total = dict(self.items())
        for name, matrix in other.items():
            total[name] = total[name] + matrix if name in total else matrix
        return Matrices(**total)

    def __sub__(self, other: "Matrices") -> "Matrices":
        return self + other.map(lambda matrix: -matrix)

    def at(self, speed: Value) -> "Matrices":
        """Return M, C and K with the speed's terms folded in."""
        standing = Matrices(self.mass, self.damping, self.stiffness)
        if not np.any(speed):
            return standing
        factor = per_design(speed) if np.ndim(speed) else speed
        spinning = Matrices(damping=self.gyroscopic, stiffness=self.circulatory)
        return standing + spinning.map(lambda matrix: factor * matrix)

    def dynamic_stiffness(self, s: Value) -> Any:
        """Return Z(s) = s²M + sC + K, in real numbers where it is real."""
        terms = ((s * s, self.mass), (s, self.damping), (1.0, self.stiffness))
        total: Any = 0.0
        for factor, matrix in terms:
            if matrix is not None:
                factor = factor if np.any(np.imag(factor)) else np.real(factor)
                term = (per_design(factor) if np.ndim(factor) else factor) * matrix
                total = term if isinstance(total, float) else total + term
        return total


def per_design(value: Value) -> Real:
    """Shape one number a design so that it scales one matrix a design."""
    return np.asarray(value)[..., None, None]


def matrix_of(rows: Iterable[Iterable[Value]]) -> Real:
    """Stack entries, each a number or one number a design, into (..., m, n)."""
    table = [list(row) for row in rows]
    entries = np.broadcast_arrays(*(np.asarray(e, float) for row in table for e in row))
    return np.stack(entries, axis=-1).reshape(*entries[0].shape, len(table), -1)


def diagonal_of(entries: Iterable[Value]) -> Real:
    row = matrix_of([entries])
    return row * np.eye(row.shape[-1])


def across(matrix: Real) -> Real:
    """Return [[A, −A], [−A, A]]: `matrix` acting on the relative motion of two points."""
    return np.block([[matrix, -matrix], [-matrix, matrix]])


def scattered(matrices: Matrices, rows: Index, size: int) -> Matrices:
    """Add up small matrices (groups, m, m) on their `rows` (groups, m) into sparse ones."""
    rows = np.atleast_2d(rows)
    shape = (*rows.shape, rows.shape[1])
    down, along = np.broadcast_to(rows[:, :, None], shape), np.broadcast_to(rows[:, None], shape)

    def scatter(small: Real) -> Any:
        small = np.broadcast_to(small, shape)
        used = small != 0
        return sparse.csr_array((small[used], (down[used], along[used])), shape=(size, size))

    return matrices.map(scatter)


def translational_mass(mass: Any, directions: Sequence[str]) -> Value:
    """Return uᵀMu for a unit translation u, along the axis on which that is largest."""
    if mass is None:
        return 0.0
    moves = [1.0 * (np.array(directions) == axis) for axis in "xyz"]
    return np.max([(mass @ move) @ move for move in moves], axis=0)
