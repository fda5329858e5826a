"""The coefficients of the equation of motion, for an element, a part or a whole structure."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from optimod.common.arrays import Index, Matrix, Real, Sparse, Value
from optimod.linalg.solve import is_symmetric_solid

# What spin adds, and the term of the equation at rest that each then joins.
SPIN_TERMS = {"gyroscopic": "damping", "circulatory": "stiffness"}


def term_factors(s: Value, speed: Value = 0.0) -> dict[str, Value]:
    """Return the factor of each matrix in the dynamic stiffness Z(s), at a spin speed in rad/s."""
    return {
        "mass": s * s,
        "damping": s,
        "stiffness": 1.0,
        "gyroscopic": speed * s,
        "circulatory": speed,
        "hysteretic": 1j * np.sign(np.imag(s)),
    }


@dataclass(frozen=True)
class Matrices:
    """The terms of M q̈ + (C + ΩG) q̇ + (K + ΩN) q = f, at a spin speed Ω in rad/s.

    Each is sparse, or dense with any leading axes (one for the designs, say), or None for zero.

    Parameters
    ----------
    mass, damping, stiffness
        M, C and K, real and in SI.
    gyroscopic, circulatory
        G and N, for a spin speed of 1 rad/s.
    hysteretic
        H, the imaginary part of a complex stiffness K + iH: ηK for a loss factor η.

    Examples
    --------
    >>> import optimod as om
    >>> import numpy as np
    >>> oscillator = om.Matrices(mass=np.array([[2.0]]), stiffness=np.array([[800.0]]))
    >>> oscillator.dynamic_stiffness(10j)
    array([[600.]])
    """

    mass: Matrix = None
    damping: Matrix = None
    stiffness: Matrix = None
    gyroscopic: Matrix = None
    circulatory: Matrix = None
    hysteretic: Matrix = None

    def items(self) -> Iterator[tuple[str, Matrix]]:
        return ((name, matrix) for name, matrix in vars(self).items() if matrix is not None)

    def map(self, change: Callable[[Matrix], Matrix]) -> "Matrices":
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
        standing = Matrices(self.mass, self.damping, self.stiffness, hysteretic=self.hysteretic)
        if not np.any(speed):
            return standing
        factor = per_design(speed) if np.ndim(speed) else speed
        spinning = Matrices(damping=self.gyroscopic, stiffness=self.circulatory)
        return standing + spinning.map(lambda matrix: factor * matrix)

    @property
    def is_damped(self) -> bool:
        """Whether it has any viscous or hysteretic damping."""
        terms = (term for term in (self.damping, self.hysteretic) if term is not None)
        return any(term.count_nonzero() if sparse.issparse(term) else term.any() for term in terms)

    def with_loss(self, loss_factor: Value) -> "Matrices":
        """Return the matrices with the stiffness K(1 + iη); as they are if η is None."""
        if loss_factor is None:
            return self
        factor = per_design(loss_factor) if np.ndim(loss_factor) else loss_factor
        return self + Matrices(hysteretic=factor * self.stiffness)

    def with_damping_ratio(self, ratio: Value) -> "Matrices":
        """Return the matrices with K turned in the complex plane, so that each pole is that of a
        viscous damping ratio ζ, and each peak as high.
        """
        if ratio is None or self.stiffness is None:
            return self
        ratio = per_design(ratio) if np.ndim(ratio) else ratio
        real, imaginary = -2 * ratio**2, 2 * ratio * np.sqrt(1 - ratio**2)
        return self + Matrices(
            stiffness=real * self.stiffness, hysteretic=imaginary * self.stiffness
        )

    def with_complex_stiffness(self) -> "Matrices":
        """Return M, C and K + iH, whose roots above the real axis are the modes."""
        if self.hysteretic is None:
            return self
        return Matrices(self.mass, self.damping, self.stiffness + 1j * self.hysteretic)

    def undamped(self) -> "Matrices":
        """Return M and the symmetric part of K, which neither take nor give energy."""
        if is_symmetric_solid(self.stiffness):
            return Matrices(self.mass, None, self.stiffness)
        transposed = self.stiffness.T if sparse.issparse(self.stiffness) else self.stiffness.mT
        return Matrices(self.mass, None, (self.stiffness + transposed) / 2)

    def project(self, basis: Real) -> "Matrices":
        """Return Φᵀ A Φ of each matrix, for a dense basis Φ, which may have leading axes."""
        return self.map(lambda matrix: basis.mT @ (matrix @ basis))

    def submatrices(self, coordinates: Index) -> "Matrices":
        return self.map(lambda matrix: matrix[coordinates][:, coordinates])

    def dense(self) -> "Matrices":
        return self.map(lambda matrix: matrix.toarray())

    def dynamic_stiffness(self, s: Value) -> Matrix:
        """Return Z(s) = s²M + sC + K, in real numbers where it is real."""
        factors = term_factors(s)
        total: Matrix = 0.0
        for name, matrix in self.items():
            if name not in SPIN_TERMS:
                factor = factors[name] if np.any(np.imag(factors[name])) else np.real(factors[name])
                factor = per_design(factor) if np.ndim(factor) else factor
                # The sum is a new matrix anyway, so a large stiffness need not be copied first.
                term = matrix if name == "stiffness" and self.mass is not None else factor * matrix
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


def between_points(matrix: Real) -> Real:
    """Return [[A, −A], [−A, A]]: `matrix` acting on the relative motion of two points."""
    return np.block([[matrix, -matrix], [-matrix, matrix]])


def submatrix(matrix: Sparse, coordinates: Index) -> Sparse:
    """Return `matrix[coordinates][:, coordinates]`, without the overhead of SciPy's indexing."""
    matrix, size = matrix.tocsr(), len(coordinates)
    starts = matrix.indptr[coordinates]
    bounds = np.append(0, np.cumsum(matrix.indptr[coordinates + 1] - starts))
    entries = np.repeat(starts - bounds[:-1], np.diff(bounds)) + np.arange(bounds[-1])
    places = np.full(matrix.shape[1], -1, matrix.indices.dtype)
    places[coordinates] = np.arange(size)
    columns = places[matrix.indices[entries]]
    kept = np.flatnonzero(columns >= 0)
    pointers = np.searchsorted(kept, bounds).astype(columns.dtype)
    return sparse.csr_array((matrix.data[entries[kept]], columns[kept], pointers), (size, size))


def assemble_sparse(matrices: Matrices, rows: Index, size: int) -> Matrices:
    """Add up small matrices (groups, m, m) on their `rows` (groups, m) into sparse ones."""
    rows = np.atleast_2d(rows).astype(np.int32)  # or a large model's indices would be widened too
    shape = (*rows.shape, rows.shape[1])
    down, along = np.broadcast_to(rows[:, :, None], shape), np.broadcast_to(rows[:, None], shape)

    def scatter(small: Real) -> Matrix:
        small = np.broadcast_to(small, shape)
        used = small != 0
        return sparse.csr_array((small[used], (down[used], along[used])), shape=(size, size))

    return matrices.map(scatter)


def assemble_blocks(blocks: Iterable[tuple[ArrayLike, Matrices]], size: int) -> Matrices:
    """Add up small matrices, each on its rows; all those of one size in one step."""
    alike: dict[tuple[str, int], list[tuple[ArrayLike, Real]]] = {}
    for rows, matrices in blocks:
        for name, matrix in matrices.items():
            alike.setdefault((name, np.size(rows)), []).append((rows, matrix))
    total = Matrices()
    for (name, _), pairs in alike.items():
        groups, stack = zip(*pairs, strict=True)
        total += assemble_sparse(Matrices(**{name: np.array(stack)}), np.array(groups, int), size)
    return total
