"""One uncoupled group of coordinates, projected on a few basis vectors."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from optimod.analysis.modal.classification import KineticEnergy, is_mode
from optimod.analysis.modal.mode_counting import CLASSES, Unlisted
from optimod.analysis.modal.mode_table import ModeTable, growth_rate
from optimod.analysis.modal.modes import Group
from optimod.analysis.modal.unlisted_roots import count_by_class, may_be_overdamped, unlisted_roots
from optimod.analysis.response.zeros import nearest_antiresonance, subsidiary_roots
from optimod.common.arrays import Complex, Index, Real, Sparse, Value
from optimod.common.cache import Cache
from optimod.common.tolerances import TINY
from optimod.linalg import eigen
from optimod.linalg.eigen import NO_POLE
from optimod.linalg.matrices import Matrices
from optimod.linalg.receptance import dense_receptance
from optimod.receptance.change import Change
from optimod.structure.excitation import Excitation

_FAR_ABOVE = 10  # times the highest frequency wanted; a root beyond cannot affect its number


@dataclass(frozen=True, eq=False)
class ReducedModel:
    """The reference design on `basis`; a design's matrices are these plus its projected change."""

    group: Group
    basis: Real  # (the group's coordinates, r)
    interface: Index  # layout rows
    shift: float  # rad/s, about the highest frequency wanted
    floor: float  # rad/s, below which a root is rigid-body motion

    @property
    def size(self) -> int:
        return self.basis.shape[1]

    def at_rows(self, rows: Sequence[int] | Index) -> Real:
        """Return the basis as the layout's rows see it, (*rows.shape, r)."""
        rows = np.asarray(rows, int)
        key = rows.tobytes()
        if key not in self._rows:
            seen = self.group.system.motion[rows.ravel()][:, self.group.coordinates]
            self._rows[key] = seen @ self.basis
        return self._rows[key].reshape(*rows.shape, self.size)

    def project(self, matrix: Sparse) -> Real:
        return self.basis.T @ (self.group.restrict(matrix) @ self.basis)

    def matrices(self, change: Change, speeds: Real | None = None) -> Matrices:
        """Return M, C and K, each (designs, r, r)."""
        total = self.reference if speeds is None else self._reference_at(speeds)
        total += change.project(self.at_rows(self.interface))
        for rows, matrices in change.spread:
            total += matrices.map(self._projector(rows))
        shape = (len(change), self.size, self.size)
        return total.map(lambda matrix: np.broadcast_to(matrix, shape))

    def _projector(self, rows: Index) -> Callable[[Real], Real]:
        """Return what takes finite elements' matrices (designs, g, m, m) to (designs, r, r)."""

        def make() -> Callable[[Real], Real]:
            each, size = self.at_rows(rows), self.size
            flat = each.reshape(-1, size)
            if size < len(self.basis) or np.count_nonzero(flat) > 2 * len(flat):
                return partial(_project_elements, each)
            # The basis is the coordinates themselves, so this is plain assembly.
            ends = [sparse.coo_array(one) for one in each]
            put = sparse.vstack([sparse.kron(one, one) for one in ends], format="csr")
            return lambda m: (m.reshape(len(m), -1) @ put).reshape(len(m), size, size)

        return self._made.get_or_make(rows.tobytes(), make)

    def roots(self, matrices: Matrices, vectors: bool) -> tuple[Complex, Complex | None]:
        """Return all roots but the conjugates, (designs, k), and their vectors (designs, r, k)."""
        try:
            return dense_roots(matrices, self.shift, vectors)
        except np.linalg.LinAlgError:
            hold = Matrices(stiffness=1e-13 * self.reference.dynamic_stiffness(self.shift))
            return _upper_roots(matrices + hold, self.shift, vectors)

    def table(
        self, change: Change, shapes: bool, speeds: Real | None = None, whirls: bool = True
    ) -> ModeTable:
        """Return the modes, in no order. Without `whirls` the vectors may not be needed."""
        matrices = self.matrices(change, speeds)
        classifies = self._classifies if whirls else len(self.families) > 1
        roots, vectors = self.roots(matrices, shapes or classifies)
        return self.tabulate(change, matrices, roots, vectors, speeds)

    @property
    def _classifies(self) -> bool:
        """Whether it takes the vectors to tell a mode's family or whirl."""
        return bool(self.group.speed) or len(self.families) > 1

    def tabulate(
        self,
        change: Change,
        matrices: Matrices,
        roots: Complex,
        vectors: Complex | None,
        speeds: Real | None = None,
    ) -> ModeTable:
        system, spinning = self.group.system, bool(self.group.speed)
        speed = self.group.speed if speeds is None else speeds[:, None]
        ringing = is_mode(system, roots, self.floor, speed) & change.possible[:, None]
        families, whirls = np.full(roots.shape, self.families[0]), np.zeros(roots.shape, int)
        if vectors is not None and self._classifies:
            families, whirls = self.energy.classify(vectors, spinning)

        def motion(rows: Sequence[int]) -> Complex:
            if vectors is None:
                raise ValueError("ask for the modes with shapes=True")
            energy = abs(
                eigen.quadratic_form(
                    self.energy.total if system.measured else matrices.mass, vectors
                )
            )
            return (self.at_rows(rows) @ vectors).mT / np.sqrt(energy + TINY)[:, :, None]

        poles = np.where(ringing, roots, NO_POLE)
        growth = growth_rate(roots, self.floor, system.band[1])
        unlisted = cache(lambda: self._find_unlisted(matrices, roots, vectors))
        return ModeTable(poles, families, whirls, growth, motion, not spinning, unlisted)

    def _find_unlisted(
        self, matrices: Matrices, roots: Complex, vectors: Complex | None
    ) -> Unlisted:
        (foot, top), at_zero = self.group.system.band, abs(roots) <= self.floor
        slow = may_be_overdamped(roots, self.floor) & (not self.group.speed)
        slow &= abs(roots) <= min(_FAR_ABOVE * self.shift, 2 * np.pi * top)
        if not (at_zero.any() or slow.any() or foot):
            return Unlisted.none(len(roots))
        rayleigh, rigid = np.zeros(roots.shape), np.zeros((len(roots), CLASSES))
        if slow.any():
            if vectors is None:
                return self._find_unlisted(matrices, *self.roots(matrices, vectors=True))
            strain, energy = (
                abs(eigen.quadratic_form(m, vectors)) for m in (matrices.stiffness, matrices.mass)
            )
            rayleigh = np.sqrt(strain / (energy + TINY)) * slow
        shares = self._shares(roots, vectors)
        if at_zero.any() and is_conservative(matrices):
            rigid = count_by_class(at_zero, shares)
        elif at_zero.any():
            # Damping leaves a rigid-body motion one root at zero or two; without, it has one.
            standing = matrices.undamped()
            bare, shapes = self.roots(standing, len(self.families) > 1)
            rigid = count_by_class(abs(bare) <= self.floor, self._shares(bare, shapes))
        return unlisted_roots(roots, shares, rayleigh, rigid, self.floor, foot)

    def _shares(self, roots: Complex, vectors: Complex | None) -> Real:
        """Return (designs, roots, classes): each class's share of the kinetic energy."""
        if vectors is None or len(self.families) == 1:
            return np.broadcast_to(np.eye(CLASSES)[self.families[0]], (*roots.shape, CLASSES))
        return self.energy.shares(vectors)

    def receptance(
        self, change: Change, s: Complex, responses: Index, loads: Index, speeds: Real | None = None
    ) -> Complex:
        """Return (designs, lines, responses, loads) at `s` (lines,) or (designs, lines)."""
        matrices = self.matrices(change, speeds)
        return dense_receptance(matrices, s, self.at_rows(responses), self.at_rows(loads).T)

    def response(
        self, change: Change, s: Complex, load: Excitation, rows: Index, speeds: Real | None = None
    ) -> Complex:
        """Return (designs, lines, rows, columns): the response to each of a load's columns."""
        forces = np.tile(
            self._made.get_or_make(load, lambda: self.basis.T @ self.group.loaded_by(load)),
            (len(change), 1, 1),
        )
        for column, (name, motion) in enumerate(load.patterns(self.group.system).items()):
            if (entries := dict(change.local.items()).get(name)) is not None:
                loaded, moved = self.interface[change.pairs.T]
                forces[..., column] += (entries.T * motion[moved]) @ self.at_rows(loaded)
            for groups, matrices in change.spread:
                if (added := dict(matrices.items()).get(name)) is not None:
                    on_rows = (added @ motion[groups][..., None]).reshape(len(change), -1)
                    forces[..., column] += on_rows @ self.at_rows(groups.ravel())
        return dense_receptance(self.matrices(change, speeds), s, self.at_rows(rows), forces)

    @cached_property
    def _made(self) -> Cache[Any]:
        return Cache()

    def zero(self, change: Change, frequency: float, response: Index, load: Index) -> Complex:
        """Return each design's antiresonance (rad/s) nearest to a frequency in Hz, or NaN."""
        ends = (self.at_rows(response)[0], self.at_rows(load)[0])
        roots = subsidiary_roots(self.matrices(change), *ends, 2 * np.pi * frequency)

        def heights(designs: Index, s: Complex) -> Complex:
            return self.receptance(change.only(designs), s, response, load)[..., 0, 0]

        return nearest_antiresonance(
            roots, heights, frequency, self.group.system.band, conservative=False
        )

    @cached_property
    def _rows(self) -> dict[bytes, Real]:
        return {}

    @cached_property
    def reference(self) -> Matrices:
        return self.group.matrices.project(self.basis)

    @cached_property
    def _speed_free(self) -> Matrices:
        return self.group.system.matrices.map(self.project)

    def _reference_at(self, speeds: Value) -> Matrices:
        total = self._speed_free
        for placed in self.group.system.tabulated:
            block = placed.at(speeds)
            total += block.matrices.project(self.at_rows(block.rows))
        return total.at(speeds)

    @cached_property
    def energy(self) -> KineticEnergy:
        return KineticEnergy(self.group.system, self.project)

    @cached_property
    def families(self) -> list[int]:
        """The families that this group has any motion of; −1 for motion of none."""
        total, *shares = map(np.trace, [self.energy.total, *self.energy.families])
        present = [i for i, share in enumerate(shares) if share > 0]
        return present + ([-1] if not present or total - sum(shares) > 1e-9 * total else [])


def dense_roots(matrices: Matrices, shift: float, vectors: bool) -> tuple[Complex, Complex | None]:
    """Return a batch's roots but the conjugates, by the symmetric solver where that will do."""
    if is_conservative(matrices):
        # It fails if some design is not positive: unstable, or with a massless loose end.
        with suppress(np.linalg.LinAlgError):
            return eigen.undamped_roots(matrices.mass, matrices.stiffness, shift, vectors)
    return _upper_roots(matrices, shift, vectors)


def _upper_roots(matrices: Matrices, shift: float, vectors: bool) -> tuple[Complex, Complex | None]:
    roots, shapes = eigen.damped_roots(matrices, shift, vectors)
    upper = roots.imag >= 0
    order = np.argsort(~upper, axis=1, kind="stable")[:, : upper.sum(axis=1).max()]
    roots = np.take_along_axis(np.where(upper, roots, NO_POLE), order, 1)
    return roots, None if shapes is None else np.take_along_axis(shapes, order[:, None], 2)


def is_conservative(matrices: Matrices) -> bool:
    """Whether every design of a dense batch is undamped and symmetric."""
    if matrices.is_damped:
        return False
    stiffness = matrices.stiffness
    scale = np.sqrt(abs(np.diagonal(stiffness, axis1=1, axis2=2)).max(axis=0))
    bound = 1e-8 * np.outer(scale, scale) + 1e-13 * scale.max() ** 2
    return bool((abs(stiffness - stiffness.mT) <= bound).all())


def _project_elements(basis: Real, matrices: Real) -> Real:
    """Return the sum of ΦᵀAΦ over finite elements, from Φ (g, m, r) and A (designs, g, m, m)."""
    flat, changed = basis.reshape(-1, basis.shape[2]), matrices.any(axis=(2, 3))
    if changed.mean() > 0.2:
        return flat.T @ (matrices @ basis).reshape(len(matrices), *flat.shape)
    # Each design changes few of them, as with a point that slides.
    chosen = np.argsort(~changed, axis=1)[:, : max(1, changed.sum(axis=1).max())]
    own, shape = basis[chosen], (len(matrices), -1, basis.shape[2])
    forces = matrices[np.arange(len(matrices))[:, None], chosen] @ own
    return own.reshape(shape).mT @ forces.reshape(shape)
