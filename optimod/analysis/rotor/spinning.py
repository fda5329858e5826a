"""A structure's equations as a function of spin speed, in forms that are quick to sweep."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import csgraph

from optimod.common.arrays import Complex, Index, Real, Sparse, Value
from optimod.linalg.eigen import uncoupled_groups
from optimod.linalg.matrices import Matrices, term_factors
from optimod.linalg.solve import solve_lines
from optimod.structure.system import System

_WIDEST_BAND = 60  # past which a general sparse solve is quicker
_MEMORY = 2_000_000  # numbers in the tables of one batch of speeds


class SpinningGroup:
    """Coordinates that nothing couples to the rest at any speed."""

    def __init__(self, system: System, coordinates: Index) -> None:
        self.system, self.coordinates = system, coordinates
        self.constant = system.matrices.map(self.restrict)
        # The motion of the tabulated elements' rows.
        self.reach = system.table_motion[:, coordinates]

    @property
    def size(self) -> int:
        return len(self.coordinates)

    @cached_property
    def varies(self) -> bool:
        """Whether speed changes anything."""
        terms = (self.constant.gyroscopic, self.constant.circulatory, self.reach)
        return any(term is not None and term.count_nonzero() for term in terms)

    def restrict(self, matrix: Sparse) -> Sparse:
        return matrix[self.coordinates][:, self.coordinates]

    def tables(self, speed: Value) -> Matrices:
        """Return the system's tables, or none if they do not reach this group."""
        return self.system.tables(speed) if self.reach.nnz else Matrices()

    def at(self, speed: float) -> Matrices:
        """Return sparse M, C and K."""
        tables = self.tables(speed).map(sparse.csr_array)
        return self.constant.at(speed) + tables.map(lambda m: self.reach.T @ m @ self.reach)

    def forces(self, speed: float, tables: Matrices, poles: Complex, shapes: Complex) -> Complex:
        """Return Z(λ) ψ for each pole and shape, given the tables at that speed."""
        return _forces(self.constant, self.reach, speed, tables, poles, shapes)

    def left_forces(
        self, speed: float, tables: Matrices, poles: Complex, shapes: Complex
    ) -> Complex:
        """Return Z(λ)ᵀ θ."""
        return _forces(self._transposed, self.reach, speed, tables.map(np.transpose), poles, shapes)

    @cached_property
    def _transposed(self) -> Matrices:
        return self.constant.map(lambda matrix: matrix.T)

    @cached_property
    def _band(self) -> "_Band":
        return _Band(self)

    def responses(self, speeds: Real, s: Complex, load: Complex) -> Iterator[Complex]:
        """Yield Z(s)⁻¹ load at each speed and its own s."""
        band = self._band
        batch = max(1, _MEMORY // max(self.reach.shape[0], 1) ** 2)
        for first in range(0, len(speeds), batch):
            spins, lines = speeds[first : first + batch], s[first : first + batch]
            tables = self.tables(spins).dynamic_stiffness(lines)
            for i, (speed, line) in enumerate(zip(spins, lines, strict=True)):
                table = tables[i] if np.ndim(tables) else None
                motion = (
                    band.solve(speed, line, table, load) if band.width <= _WIDEST_BAND else None
                )
                if motion is None:
                    motion = solve_lines(self.at(speed).dynamic_stiffness(line) * (1 + 0j), load)
                yield motion


def spinning_groups(system: System) -> list[SpinningGroup]:
    """Split a system. The x and y of an orbit stay together, so that a mode can whirl."""
    links = [matrix for _, matrix in system.matrices.items()]
    links += [system.rotor.whirl, system.table_pattern]
    return [SpinningGroup(system, coordinates) for coordinates in uncoupled_groups(links)]


class SpeedSweep:
    """The full model, ready to be solved at any spin speeds."""

    def __init__(self, system: System) -> None:
        self._groups = spinning_groups(system)

    def response(self, speeds: Real, order: Value, read: Sparse, forces: Complex) -> Complex:
        """Return (speeds, read, ...) under `forces` (coordinates, ...) of an engine `order`."""
        total = np.zeros((len(speeds), read.shape[0], *forces.shape[1:]), complex)
        for group in self._groups:
            reading, load = read[:, group.coordinates], forces[group.coordinates]
            if reading.count_nonzero() and load.any():
                for i, motion in enumerate(group.responses(speeds, 1j * order * speeds, load)):
                    total[i] += reading @ motion.reshape(load.shape)
        return total


def synchronous(system: System, speeds: Real, order: float, read: Sparse, loads: Sparse) -> Complex:
    """Return receptances (speeds, responses, loads), each at `order` times its own spin speed."""
    system.warn_outside_tables(speeds[speeds > 0])
    return SpeedSweep(system).response(speeds, order, read, loads.T.toarray())


def _forces(
    constant: Matrices, reach: Sparse, speed: float, tables: Matrices, s: Complex, shapes: Complex
) -> Complex:
    factors = term_factors(s, speed)
    total = np.zeros(shapes.shape, complex)
    for name, matrix in constant.items():
        total += (matrix @ shapes) * factors[name]
    if reach.nnz:
        seen = reach @ shapes
        total += reach.T @ sum((matrix @ seen) * factors[name] for name, matrix in tables.items())
    return total


class _Band:
    """The equations in LAPACK's band storage. A shaft line is a band a few entries wide."""

    def __init__(self, group: SpinningGroup) -> None:
        linked = group.restrict(group.system.table_pattern).tocoo()
        pattern = sum((abs(matrix) for _, matrix in group.constant.items()), linked.tocsr())
        pattern = (pattern + pattern.T).tocsr()
        self.order = csgraph.reverse_cuthill_mckee(pattern, symmetric_mode=True)
        self.rank = np.argsort(self.order)
        entries = pattern.tocoo()
        self.width = int(abs(self.rank[entries.row] - self.rank[entries.col]).max(initial=0))
        if self.width > _WIDEST_BAND:
            return
        self.names = [name for name, _ in group.constant.items()]
        self.terms = np.zeros((len(self.names), group.size * (3 * self.width + 1)), complex)
        for term, (_, matrix) in zip(self.terms, group.constant.items(), strict=True):
            entries = matrix.tocoo()
            entries.eliminate_zeros()
            np.add.at(term, self._slots(entries.row, entries.col), entries.data)
        self.table_slots = self._slots(linked.row, linked.col)
        # Takes a flattened table to its share of those slots.
        flat = linked.row.astype(np.int64) * group.size + linked.col
        both = sparse.kron(group.reach, group.reach, format="coo")
        order = np.argsort(flat)
        slots = order[np.searchsorted(flat, both.col, sorter=order).clip(max=len(flat) - 1)]
        used = flat[slots] == both.col
        self.spread = sparse.csr_array(
            (both.data[used], (slots[used], both.row[used])), shape=(len(flat), both.shape[0])
        )

    def _slots(self, rows: Index, columns: Index) -> Index:
        rows, columns = self.rank[rows], self.rank[columns]
        return columns * (3 * self.width + 1) + 2 * self.width + rows - columns

    def solve(
        self, speed: float, s: complex, table: Complex | None, load: Complex
    ) -> Complex | None:
        factors = term_factors(s, speed)
        band = np.array([factors[name] for name in self.names]) @ self.terms
        if table is not None:
            band[self.table_slots] += self.spread @ table.ravel()
        _, _, motion, failed = lapack.zgbsv(
            self.width, self.width, band.reshape(len(load), -1).T, load[self.order], overwrite_ab=1
        )
        return None if failed else motion[self.rank]
