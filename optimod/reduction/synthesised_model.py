"""Truncated substructures joined by their connection (Stringer, section 3).

The unknowns are each substructure's modal state z, the forces g at its ports, and the motion y of
the connection, whose dynamic stiffness is Z. F is the flexibility of the truncated modes.

    (s B₂ − B₁) z − T_Lᵀ g = 0
    T_R z + F g − P y = 0
    Pᵀ g + Z(s) y = f
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from optimod.common.arrays import Complex, Index, Real, Value
from optimod.common.errors import InputError
from optimod.linalg import eigen
from optimod.linalg.matrices import Matrices, term_factors
from optimod.linalg.solve import equilibration_scales, solve_equilibrated
from optimod.reduction.transformation import Transformation, diagonalise
from optimod.structure.substructures import Division, Substructure

_MEMORY = 300_000  # numbers in one stack of equations: few enough to stay in the cache
_LARGEST = 3000  # unknowns


@dataclass(frozen=True)
class _Component:
    """A substructure on its own unknowns, with the gyroscopic terms of a change of speed."""

    matrices: Matrices
    loading: Real  # (coordinates, unknowns)
    motion: Real
    residual: Real  # (ports, ports)


def kept_modes(transformations: dict[str, Transformation], count: int | None) -> dict[str, int]:
    """Share `count` modes among the substructures, so that the lowest of all are kept."""
    names = np.repeat(
        list(transformations), [len(part.frequencies) for part in transformations.values()]
    )
    frequencies = np.concatenate([[], *(part.frequencies for part in transformations.values())])
    needed = np.count_nonzero(frequencies == 0)
    if count is not None and count < needed:
        raise InputError(
            f"the rigid-body modes of the free parts count too, so keep at least {needed}.", "modes"
        )
    chosen = names[np.argsort(frequencies, kind="stable")[:count]].tolist()
    return {name: chosen.count(name) for name in transformations}


class SynthesisedModel:
    """The equations on the basis of one speed. At any other, only the basis is out of date."""

    def __init__(self, division: Division, count: int | None, speed: float, correct: bool) -> None:
        self.division, self.speed = division, speed
        parts, connection = division.substructures, division.connection
        transformations: dict[str, Transformation] = {}
        for name, part in parts.items():
            # A measured or modal part is already as small as it can be.
            if connection.layout.bodies[name].shapes is None:
                transformation = diagonalise(part.system.at(speed), count, _ports(part).T)
                transformations |= {name: transformation} if transformation else {}
        self.kept = kept_modes(transformations, count)
        left_out = [modal.frequencies[self.kept[name] :] for name, modal in transformations.items()]
        self.truncated: Real = np.sort(np.concatenate([[], *left_out]))  # rad/s
        self._top = max(
            [
                0.0,
                *(
                    modal.frequencies[: self.kept[n]].max(initial=0)
                    for n, modal in transformations.items()
                ),
            ]
        )
        self._pieces = [
            _reduce_substructure(part, transformations[name], self.kept[name], correct)
            if name in transformations
            else _keep_substructure(part, speed)
            for name, part in parts.items()
        ]
        self.matrices = self._couple_substructures()

    @property
    def size(self) -> int:
        return len(self.matrices.stiffness)

    @property
    def cutoff(self) -> float:
        """The lowest truncated root, in rad/s."""
        return float(self.truncated.min(initial=np.inf))

    def on_unknowns(self, rows: Index) -> Real:
        """Return (rows, unknowns), for rows of the connection: it reads them, or loads them."""
        picked = self.division.connection.motion[rows].toarray()
        return np.hstack([np.zeros((len(picked), self.size - picked.shape[1])), picked])

    def response(self, s: Complex, speeds: Real, read: Index, loaded: Index) -> Complex:
        """Return the receptances (lines, read, loaded), each line at its own speed."""
        reading, forces = self.on_unknowns(read), self.on_unknowns(loaded).T
        change = speeds - self.speed
        powers = term_factors(s, change)
        factors = np.column_stack([powers[name] + 0 * s for name, _ in self.matrices.items()])
        terms = np.array([matrix.ravel() for _, matrix in self.matrices.items()], complex)
        step, chunks = max(1, _MEMORY // self.size**2), []
        for at in (slice(i, i + step) for i in range(0, len(s), step)):
            equations = (factors[at] @ terms).reshape(-1, self.size, self.size)
            for rows, departure in self._tables(speeds[at]):
                equations += rows.T @ departure.dynamic_stiffness(s[at]) @ rows
            chunks.append(reading @ solve_equilibrated(equations, forces))
        return np.concatenate(chunks)

    def _tables(self, speeds: Value) -> Iterator[tuple[Real, Matrices]]:
        """A bearing's departure from its values at the basis speed is one more connection."""
        parts = (part.system for part in self.division.substructures.values())
        for system in (self.division.connection, *parts):
            if system.tabulated:
                rows = np.concatenate([placed.block.rows for placed in system.tabulated])
                yield self.on_unknowns(rows), system.tables(speeds) - system.tables(self.speed)

    def roots(self, speed: float) -> tuple[Complex, Complex, float]:
        """Return the finite roots, their motion on every row, and the size of a root that is 0."""
        matrices, connection = self.matrices.at(speed - self.speed), self.division.connection
        for reach, departure in self._tables(speed):
            matrices += Matrices(**{name: reach.T @ m @ reach for name, m in departure.items()})
        systems = [connection, *(part.system for part in self.division.substructures.values())]
        typical = (eigen.typical_frequency(system.at(speed)) for system in systems if system.size)
        shift = 0.02 * (self._top or max(typical))
        rows, columns = equilibration_scales(matrices.map(abs).dynamic_stiffness(shift))
        matrices = matrices.map(lambda matrix: rows[:, None] * matrix * columns)
        roots, vectors = eigen.damped_roots(matrices, shift)
        finite = np.isfinite(roots)
        unknowns = columns[:, None] * np.asarray(vectors)[:, finite]
        return roots[finite], self._motion(unknowns), 2e-6 * shift

    def _motion(self, unknowns: Complex) -> Complex:
        connection = self.division.connection
        motion = connection.motion @ unknowns[self.size - connection.size :]
        first, inside = 0, np.ones(len(motion))
        inside[self.division.ports] = 0
        for part, piece in zip(self.division.substructures.values(), self._pieces, strict=True):
            states = unknowns[first : (first := first + piece.motion.shape[1])]
            motion = motion + inside[:, None] * (part.system.motion @ (piece.motion @ states))
        return motion

    def _couple_substructures(self) -> Matrices:
        connection, parts = self.division.connection, self.division.substructures.values()
        both = list(zip(parts, self._pieces, strict=True))
        blank = np.zeros((0, 0))
        residual = block_diag(blank, *(piece.residual for piece in self._pieces))
        ends = _keep_substructure(Substructure(connection, np.zeros(0, int)), self.speed)
        blocks = [*(p.matrices for p in self._pieces), Matrices(stiffness=residual), ends.matrices]
        total = {
            name: block_diag(*(_or_zero(getattr(b, name), b.stiffness) for b in blocks))
            for name in vars(Matrices())
        }
        joined = connection.motion[self.division.ports].toarray()
        stiffness = total["stiffness"]
        ends_at = len(stiffness) - connection.size
        z, y = slice(ends_at - len(joined)), slice(ends_at, None)
        g = slice(z.stop, ends_at)
        stiffness[z, g] = -block_diag(blank, *(_ports(part) @ p.loading for part, p in both)).T
        stiffness[g, z] = block_diag(blank, *(_ports(part) @ p.motion for part, p in both))
        stiffness[g, y], stiffness[y, g] = -joined, joined.T
        needed = ("mass", "damping", "stiffness")
        return Matrices(**{k: m for k, m in total.items() if k in needed or m.any()})


def _ports(part: Substructure) -> Real:
    return part.system.motion[part.ports].toarray()


def _or_zero(matrix: Real | None, like: Real) -> Real:
    return np.zeros_like(like) if matrix is None else matrix


def _spin(part: Substructure) -> Matrices:
    return replace(part.system.matrices, mass=None, damping=None, stiffness=None)


def _reduce_substructure(
    part: Substructure, transformation: Transformation, count: int, correct: bool
) -> _Component:
    kept, ports = transformation.only(np.arange(count)), _ports(part)
    spin = _spin(part).map(lambda matrix: kept.loading.T @ (matrix @ kept.motion))
    residual = ports @ transformation.residual(count, ports.T) * correct
    return _Component(Matrices(None, kept.b2, -kept.b1) + spin, kept.loading, kept.motion, residual)


def _keep_substructure(part: Substructure, speed: float) -> _Component:
    if part.system.size > _LARGEST:
        raise InputError(
            f"a part of {part.system.size:,} DOFs cannot be reduced: it is statically unstable, "
            "or has a damper on a point without mass."
        )
    matrices = (part.system.at(speed) + _spin(part)).dense()
    same = np.eye(part.system.size)
    return _Component(matrices, same, same, np.zeros((len(part.ports),) * 2))
