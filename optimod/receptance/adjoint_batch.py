"""The neighbours of one design along all its variables, to first order: adjoint gradients.

With δZ the change of the dynamic stiffness, a pole moves by −θᵀ δZ ψ / θᵀ Z′ ψ, and a response
u = Z⁻¹f by −Z⁻¹ δZ u. The vectors and factorisations are those of the one design, so a further
variable costs only a sum over the finite elements that it reaches.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from optimod.analysis.modal.mode_table import ModeTable, Wanted, stack_designs
from optimod.common.arrays import Complex, Index, Mask, Real, Selection, Sparse, Value
from optimod.common.cache import Cache
from optimod.common.tolerances import TINY
from optimod.linalg.complex_modes import find_repeated_poles
from optimod.linalg.left_vectors import left_vectors
from optimod.linalg.matrices import Matrices, term_factors
from optimod.linalg.solve import solve_lines
from optimod.receptance.designs import Designs
from optimod.receptance.sized_batch import SizedBatch
from optimod.receptance.variants import Design
from optimod.structure.excitation import Excitation
from optimod.structure.system import System

_SPARE_ROOTS = 6  # above those wanted, that are followed too
_NEAR = 1e-5  # relative: lines or speeds this close share one solve
_SPEED_STEP = 1e-5


class Steps(Mapping[str, Real]):
    """The values of designs that each move one variable. Its columns are made when asked for."""

    def __init__(self, design: Design, moved: Index, steps: Real) -> None:
        self.design, self.moved, self.steps = design, moved, steps
        self._places = {name: i for i, name in enumerate(design)}

    def __getitem__(self, name: str) -> Real:
        return self.design[name] + self.steps * (self.moved == self._places[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self.design)

    def __len__(self) -> int:
        return len(self.design)


class AdjointBatch(Designs):
    """`changes` (designs, numbers) is what each step does to the `base`'s varying entries."""

    def __init__(self, base: SizedBatch, steps: Steps, changes: Sparse) -> None:
        super().__init__(base.variants, steps)
        self.base, self.steps, self.changes = base, steps, changes
        self._own = base.systems[0] or base.system
        self._tables = Cache[ModeTable]()

    @property
    def system(self) -> System:
        return self.base.system

    @property
    def original(self) -> Designs:
        return self.base.original

    @property
    def meshed_design(self) -> Design:
        return self.base.meshed_design

    @property
    def possible(self) -> Mask:
        return self.base.possible.repeat(len(self))

    def only(self, index: Selection) -> "AdjointBatch":
        index, steps = np.arange(len(self))[index], self.steps
        fewer = Steps(steps.design, steps.moved[index], steps.steps[index])
        return AdjointBatch(self.base, fewer, self.changes[index])

    def mass(self, part: str | None = None) -> Real:
        return self.base.mass(part) + self.changes @ self.base.entries.weights_of(part)

    def added_mass(self) -> Real:
        return self.base.added_mass() + self.changes @ self.base.entries.weights_of(None)

    def modes(
        self, wanted: Wanted, speed: float = 0.0, shapes: bool = False, speeds: Real | None = None
    ) -> ModeTable:
        if speeds is None:
            wanted = self.base.widest(wanted, speed)
            table = self.base.modes(wanted, speed)
            make = partial(self._modes_about, table, wanted, speed, np.zeros(1))
            return self._tables.get_or_make((wanted, speed), make)
        speeds = np.where(np.isfinite(speeds), speeds, speed)
        groups, tables = _near_each_other(speeds), []
        for index in groups:
            about = float(speeds[index[0]])
            table = self.base.modes(wanted, speed, speeds=np.array([about]))
            tables.append(
                self.only(index)._modes_about(table, wanted, about, speeds[index] - about)
            )
        table = _rows_of(stack_designs(tables), np.argsort(np.concatenate(groups)))
        return self.variants.apply_numbering(table, wanted, speed)

    def _modes_about(
        self, table: ModeTable, wanted: Wanted, speed: float, faster: Real
    ) -> ModeTable:
        """Return the neighbours' modes from the base's at `speed`; each spins so much `faster`."""
        width = int(table.within_wanted(wanted).sum()) + _SPARE_ROOTS
        poles, rows = table.poles[0, :width], range(self.system.layout.size)
        right = table.motion(rows)[0, :width].T
        found = np.flatnonzero(np.isfinite(poles))
        clusters = [found[same] for same in find_repeated_poles(poles[found])]
        clusters += [np.array([k]) for k in set(found.tolist()).difference(*clusters)]
        shifts = np.zeros((len(self), len(poles)), complex)
        if len(found):
            shifts[:, found] = self._pole_shifts(poles[found], right[:, found], speed, faster)

        # The table that this batch keeps must not refer back to it, or neither would be freed.
        twin = AdjointBatch(self.base, self.steps, self.changes)

        def motion(read: Sequence[int]) -> Complex:
            shapes = np.tile(right[list(read)].T + 0j, (len(twin), 1, 1))
            for same in clusters:
                changes = twin._shape_changes(poles[same[0]], right[:, same], speed, faster, read)
                shapes[:, same] += changes
            return shapes

        def count(_: ModeTable, family: str | None, whirl: str | None) -> Index:
            return np.tile(table.numbers(family, whirl)[:, :width], (len(twin), 1))

        each = _rows_of(table, np.zeros(len(self), int), slice(width))
        return replace(each, poles=each.poles + shifts, motion=motion, count=count)

    def _pole_shifts(self, poles: Complex, right: Complex, speed: float, faster: Real) -> Complex:
        """Return (designs, roots).

        A repeated root parts into branches, whose vectors are those that a mix of all the steps
        picks out. A branch has a gradient, where "the lower root" has none.
        """
        matrices, vectors = self._at(speed), right[self._own.free]
        lefts = vectors if self._conservative(speed) else left_vectors(matrices, poles, vectors)
        slopes = 2 * poles * (matrices.mass @ vectors)
        slopes = lefts.T @ (
            slopes if matrices.damping is None else slopes + matrices.damping @ vectors
        )
        repeated = find_repeated_poles(poles)
        together = np.eye(len(poles), dtype=bool)
        for same in repeated:
            together[np.ix_(same, same)] = True
        i, j = np.nonzero(together)
        left, factors = self._own.motion @ lefts, term_factors(poles[j], speed)
        pushes = self.base.entries.forms(self.changes, left[:, i], right[:, j], factors)
        for k in range(len(i)) if faster.any() else ():
            forces = self._by_speed(poles[j[k]], speed) @ vectors[:, j[k]]
            pushes[:, k] += faster * (lefts[:, i[k]] @ forces)
        shifts = -pushes[:, i == j] / slopes.diagonal()
        for same in repeated:
            coupled = pushes[:, np.isin(i, same)].reshape(-1, len(same), len(same))
            coupled = -np.linalg.pinv(slopes[np.ix_(same, same)]) @ coupled
            rises, branches = np.linalg.eig(np.tensordot(np.linspace(1, 2, len(self)), coupled, 1))
            branches = branches[:, np.argsort(rises.imag)]
            shifts[:, same] = np.einsum("dii->di", np.linalg.pinv(branches) @ coupled @ branches)
        return shifts

    def _shape_changes(
        self, pole: complex, right: Complex, speed: float, faster: Real, read: Sequence[int]
    ) -> Complex:
        """Return (designs, roots, rows), from Z bordered with the root's own vectors (Nelson)."""
        system, matrices = self._own, self._at(speed)
        vectors, count = right[system.free], right.shape[1]
        dynamic = matrices.dynamic_stiffness(pole)
        borders = (_slope(matrices, pole) @ vectors, (matrices.mass @ vectors).conj())
        beside, below = (b * abs(dynamic).max() / abs(b).max() for b in borders)
        bordered = sparse.block_array([[dynamic, beside], [below.T, None]], dtype=complex)
        ports = sparse.hstack([system.motion, sparse.csr_array((len(right), count))], "csr")
        changes = []
        for shape in right.T:
            loads = self._loads(shape, pole, speed, faster) @ ports
            heavier = self.base.entries.pseudo_loads(self.changes, shape, {"mass": 1.0})
            shrinking = (heavier @ shape.conj()).real[:, None] / 2  # to unit modal mass again
            changes.append(
                -_through(bordered, ports[list(read)], loads) - shrinking * shape[list(read)]
            )
        return np.stack(changes, axis=1)

    def receptance(
        self,
        frequencies: ArrayLike,
        responses: Sequence[str],
        excitations: Sequence[str],
        speed: float = 0.0,
        up_to: float | None = None,
        speeds: Real | None = None,
    ) -> Complex:
        spins = speed if speeds is None else np.nan_to_num(speeds, nan=speed)[:, None]
        return self._between(2j * np.pi * np.asarray(frequencies), spins, responses, excitations)

    def synchronous(
        self, speeds: Real, responses: Sequence[str], excitations: Sequence[str], order: float = 1.0
    ) -> Complex:
        return self._between(1j * order * np.asarray(speeds), speeds, responses, excitations)

    def response(
        self,
        frequencies: ArrayLike,
        load: Excitation,
        rows: Index,
        up_to: float,
        speed: float = 0.0,
        speeds: Real | None = None,
    ) -> Complex:
        s, entries = 2j * np.pi * np.asarray(frequencies), self.base.entries
        # A moving ground drives the matrices themselves, so its forces change too.
        added = [
            entries.pseudo_loads(self.changes, motion, {name: 1.0})
            for name, motion in load.patterns(self._own).items()
        ]
        spins = speed if speeds is None else speeds
        by_column = self._solve(s, spins, rows, load.columns(self._own), added)
        return load.motion(by_column, np.broadcast_to(s, by_column.shape[:2]), self._own, rows)

    def nearest_zero(
        self, frequency: float, response: str, excitation: str, speed: float = 0.0
    ) -> Complex:
        zero = self.base.nearest_zero(frequency, response, excitation, speed)
        if not np.isfinite(zero[0]):
            return zero.repeat(len(self))
        on, beside = self._between(zero * [1, 1 + _NEAR / 10], speed, [response], [excitation]).T[
            0, 0
        ]
        return zero - on / (beside - on) * zero * _NEAR / 10

    def _between(
        self, s: Complex, speeds: Value, responses: Sequence[str], excitations: Sequence[str]
    ) -> Complex:
        layout = self.system.layout
        forces = np.zeros((layout.size, len(excitations)))
        forces[list(map(layout.row, excitations)), np.arange(len(excitations))] = 1
        return self._solve(s, speeds, np.array(list(map(layout.row, responses))), forces)

    def _solve(
        self, s: Complex, speeds: Value, rows: Index, forces: Real, added: Sequence[Sparse] = ()
    ) -> Complex:
        """Return (designs, lines, rows, columns) under `forces` (the layout's rows, columns)."""
        shape = (len(self), np.shape(s)[-1])
        s, speeds = (np.broadcast_to(each, shape).ravel() for each in (s, speeds))
        motion, read = self._own.motion, self._own.motion[rows]
        whole = np.full((len(s), len(rows), forces.shape[1]), np.nan, complex)
        for index in _near_each_other(s, speeds):
            line, speed, designs = s[index[0]], float(speeds[index[0]]), index // shape[1]
            matrices = self._at(speed)
            dynamic = matrices.dynamic_stiffness(line).astype(complex)
            for column, u in enumerate(solve_lines(dynamic, motion.T @ forces + 0j).T):
                loads = -self._loads(motion @ u, line, speed, np.zeros(1))
                loads = (loads + added[column] if added else loads) @ motion
                # After the designs come what a change of the line, and of the speed, adds.
                others = [_slope(matrices, line) @ u, self._by_speed(line, speed) @ u]
                moved = _through(dynamic, read, sparse.vstack([loads, -np.array(others)]))
                away = np.column_stack([s[index] - line, speeds[index] - speed])
                whole[index, :, column] = read @ u + moved[designs] + away @ moved[-2:]
        return whole.reshape(*shape, *whole.shape[1:])

    def _loads(self, motion: Complex, s: complex, speed: float, faster: Real) -> Sparse:
        """Return δZ(s) × `motion` of each design, on the layout's rows."""
        loads = self.base.entries.pseudo_loads(self.changes, motion, term_factors(s, speed))
        if not faster.any():
            return loads
        forces = np.zeros(len(motion), complex)
        forces[self._own.free] = self._by_speed(s, speed) @ motion[self._own.free]
        return loads + sparse.csr_array(np.outer(faster, forces))

    def _by_speed(self, s: complex, speed: float) -> Sparse:
        """Return the derivative of Z(s) in the spin speed."""
        step = _SPEED_STEP * speed
        return (self._at(speed + step) - self._at(speed)).dynamic_stiffness(s) / (step or 1.0)

    def _at(self, speed: float) -> Matrices:
        return self._own.analyses.get_or_make(("at", speed), lambda: self._own.at(speed))

    def _conservative(self, speed: float) -> bool:
        return not speed and all(group.conservative for group in self.base.spectrum().groups)


def _slope(matrices: Matrices, s: complex) -> Sparse:
    """Return Z′(s)."""
    return 2 * s * matrices.mass + (0 if matrices.damping is None else matrices.damping)


def _through(matrix: Sparse, read: Sparse, loads: Sparse) -> Complex:
    """Return (loads, responses), by a solve for each response or each load, whichever are fewer."""
    if read.shape[0] <= loads.shape[0]:
        return loads @ solve_lines(matrix.T, read.T.toarray() + 0j)
    return (read @ solve_lines(matrix, loads.T.toarray() + 0j)).T


def _near_each_other(*values: Complex) -> list[Index]:
    """Return the places of the finite values, in groups that are nearly equal in each array."""
    finite = np.flatnonzero(np.isfinite(values).all(axis=0))
    logs = np.log(np.array(values, complex)[:, finite] + TINY) / _NEAR
    labels = np.unique(np.rint([*logs.real, *logs.imag]), axis=1, return_inverse=True)[1].ravel()
    order = np.argsort(labels, kind="stable")
    return (
        np.split(finite[order], np.flatnonzero(np.diff(labels[order])) + 1) if len(finite) else []
    )


def _rows_of(table: ModeTable, rows: Index, columns: slice = slice(None)) -> ModeTable:
    return ModeTable(
        table.poles[:, columns][rows],
        table.families[:, columns][rows],
        table.whirls[:, columns][rows],
        table.growth[rows],
        lambda read: table.motion(read)[:, columns][rows],
        table.at_rest,
        lambda: table.unlisted().rows(rows % len(table.unlisted().below)),
    )
