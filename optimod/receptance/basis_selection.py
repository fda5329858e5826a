"""Chooses a reduced basis, and checks it on probe designs spread over the bounds.

The basis starts as the reference's undamped modes with the static responses to every force that
a design can add, and grows until a richer one changes nothing. It is then squeezed to the few
vectors that the wanted modes of the probes really use.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain
from operator import itemgetter
from typing import Any

import numpy as np
from scipy import sparse

from optimod.analysis.modal.mode_table import ModeTable, Wanted, merge_groups
from optimod.analysis.modal.modes import Group
from optimod.common.arrays import Complex, Index, Mask, Real, Sparse
from optimod.linalg import eigen
from optimod.linalg.left_vectors import batch_left_vectors
from optimod.linalg.matrices import Matrices, assemble_sparse
from optimod.linalg.solve import is_symmetric_solid
from optimod.linalg.subspaces import Basis, coordinate_scales
from optimod.receptance.change import Change
from optimod.receptance.rational_krylov import rational_models
from optimod.receptance.reduced_model import ReducedModel, is_conservative
from optimod.structure.excitation import Excitation

# Relative errors on the probes: a hundredth or less of the default tolerance of a target.
UNDAMPED_ERROR, DAMPED_ERROR, RESPONSE_ERROR = 1e-6, 1e-5, 1e-5
# Shares of the top frequency at which a response is checked; off the axis, and so off any pole.
CHECKED_LINES = np.array([0.13, 0.41, 0.73, 1.0]) * (1 - 0.02j)
_SMALL = 6  # coordinates, up to which nothing is reduced
_LARGEST = 240  # basis vectors, past which verification alone guards the result
_PART_PROBES = 6
_NEW_ENERGY = 1e-13  # of a unit vector, outside the basis: all that round-off leaves is taken


class BasisSelector:
    """Builds the reduced models of one group. `probes` is the change of the probe designs."""

    def __init__(self, group: Group, interface: Index, probes: Change) -> None:
        self.group, self.interface, self.probes = group, interface, probes
        self._kept: Mask = group.system.irreducible[group.coordinates]
        self._few = probes.only(slice(6))  # the corners come first
        self._solvers: dict[float, Callable[[Real], Real]] = {}

    def for_modes(self, wanted: Collection[Wanted]) -> ReducedModel:
        damped = not self.group.conservative or self.probes.local.is_damped
        error = max(DAMPED_ERROR if damped else UNDAMPED_ERROR, self.probes.error)

        def table(model: ReducedModel, probes: Change = self._few) -> ModeTable:
            whirls = any(question.whirl for question in wanted)
            return merge_groups([model.table(probes, shapes=False, whirls=whirls)])

        def needed(modes: ModeTable) -> Mask:
            return np.any([modes.within_wanted(question) for question in wanted], axis=0)

        def agree(rough: ModeTable, fine: ModeTable) -> bool:
            # Both ways round, so that neither a lost mode nor an invented one passes.
            return _has_same_poles(rough, fine, needed(fine), error) and _has_same_poles(
                fine, rough, needed(rough), error
            )

        first = rational_models(self.group, self.interface, self.probes, wanted)
        rich = self._converge(wanted, self._unit_forces(np.zeros(0, int)), table, agree, first)
        if rich.size <= _SMALL or self._kept.any():
            return rich
        # A damped solve costs ten undamped ones, so it gets fewer probes.
        probes = self.probes.only(slice(18)) if damped else self.probes
        matrices = rich.matrices(probes)
        roots, vectors = rich.roots(matrices, vectors=True)
        truth = merge_groups([rich.tabulate(probes, matrices, roots, vectors)])
        top = np.where(needed(truth), truth.poles.imag, 0).max(axis=1, keepdims=True)
        top = np.maximum(1.002 * top, rich.floor)
        used = (roots.imag <= top) & (abs(roots) <= 3.3 * top)
        used[2::3] = False  # so that the check sees designs that are new to the basis
        directions = self._directions(rich, _snapshots(rich, matrices, roots, vectors, used))
        size = max(1, int(needed(truth).sum(axis=1).max()))
        corners, poles = matrices.map(lambda m: m[:3]), np.where(needed(truth), truth.poles, 0)[:3]
        while size < rich.size:
            trial = replace(rich, basis=rich.basis @ directions[:, :size])
            # Most trials fail on the corners already, which is cheap to see.
            rough = trial.roots(corners.project(directions[:, :size]), vectors=False)[0]
            gaps = np.fmin.reduce(abs(rough[:, None] - poles[..., None]), axis=2, initial=np.inf)
            close = ((gaps <= 2 * error * abs(poles)) | (poles == 0)).all()
            if close and agree(table(trial, probes), truth):
                return trial
            size += 1 + size // 8
        return rich

    def for_response(self, up_to: float, rows: Index) -> ReducedModel:
        s = 2j * np.pi * up_to * CHECKED_LINES

        def response(model: ReducedModel) -> Complex:
            return model.receptance(self._few, s, rows, rows)

        def agree(rough: Complex, fine: Complex) -> bool:
            size = np.sqrt(abs(np.diagonal(fine, axis1=2, axis2=3)))
            scale = size[..., None] * size[..., None, :] + abs(fine)
            return bool((abs(rough - fine) <= RESPONSE_ERROR * scale).all())

        return self._converge([Wanted(up_to)], self._unit_forces(rows), response, agree)

    def for_load(self, up_to: float, load: Excitation, rows: Index) -> ReducedModel:
        """Return a model for the response of any number of rows to one load."""
        s = 2j * np.pi * up_to * CHECKED_LINES

        def response(model: ReducedModel) -> Complex:
            return model.response(self._few, s, load, rows)

        def agree(rough: Complex, fine: Complex) -> bool:
            return bool(
                (abs(rough - fine) <= RESPONSE_ERROR * abs(fine).max(axis=2, keepdims=True)).all()
            )

        # The static response at a few of the rows makes their error one of the second order.
        watched = self._unit_forces(rows[:: -(-len(rows) // _SMALL)])
        return self._converge(
            [Wanted(up_to)], np.hstack([self.group.loaded_by(load), watched]), response, agree
        )

    def _unit_forces(self, rows: Index) -> Real:
        return self.group.system.motion[np.setdiff1d(rows, self.interface)][
            :, self.group.coordinates
        ].T.toarray()

    def _converge(
        self,
        wanted: Collection[Wanted],
        loads: Real,
        answer: Callable[[ReducedModel], Any],
        agree: Callable[[Any, Any], bool],
        first: Iterable[ReducedModel] = (),
    ) -> ReducedModel:
        """Return the first basis that the next richer one agrees with; each holds the static
        response to `loads`, (the group's coordinates, any). The models `first` are tried before.
        """
        before = None
        for model in chain(first, self._richer_bases(wanted, loads)):
            now = answer(model)
            if before is not None and agree(before[1], now):
                return before[0]
            before = (model, now)
        return model

    def _richer_bases(self, wanted: Collection[Wanted], loads: Real) -> Iterator[ReducedModel]:
        size, bare = len(self.group.coordinates), self._undamped
        count, shift = 0, 0.0
        for question in wanted:
            if bare is None:
                break
            # Whirl does not show in undamped modes at rest, where a pair counts once.
            question = replace(question, whirl=None)
            bare.cover(question)
            top = np.max(
                bare.table.poles.imag, where=bare.table.within_wanted(question), initial=0.0
            )
            shift = max(shift, top, 2 * np.pi * question.up_to)
            count = max(count, int((abs(bare.roots) <= shift * 1.001).sum()))
        shift = shift or eigen.typical_frequency(self.group.matrices)
        floor = max(bare.floor if bare else 0.0, 1e-6 * shift)
        for level in range(6):
            basis = None
            if bare and size > 2 * (count + _SMALL):
                basis = self._krylov(bare, (count + 2) * 2 ** (level // 2), level, loads, shift)
            if basis is None or basis.shape[1] > 0.8 * size:
                yield ReducedModel(
                    self.group,
                    np.diag(coordinate_scales(self.group.matrices, shift)),
                    self.interface,
                    shift,
                    floor,
                )
                return
            yield ReducedModel(self.group, basis, self.interface, shift, floor)
            if basis.shape[1] > _LARGEST:
                return

    @cached_property
    def _undamped(self) -> Group | None:
        """The reducible coordinates without damping or spin, with the others held."""
        group = self.group
        if self._kept.all():
            return None
        if group.conservative and not self._kept.any() and not group.speed:
            return group
        whole = group.system.at(group.speed)
        standing = whole.undamped()
        return Group(group.system, standing, group.coordinates[~self._kept], 0.0)

    def _krylov(self, bare: Group, count: int, level: int, given: Real, shift: float) -> Real:
        system, free = self.group.system, ~self._kept
        bare.solve(count)
        solve = self._solver(shift)
        basis = Basis(bare.matrices.dynamic_stiffness(shift))
        latest = basis.add(bare.vectors[:, :count].real, _NEW_ENERGY, count)
        tabulated = [r for placed in system.tabulated for r in placed.block.rows]
        loaded = np.unique(np.concatenate([self.interface, tabulated])).astype(int)
        loads = [system.motion[loaded][:, bare.coordinates].T, sparse.csr_array(given[free])]
        loads += [
            m[free][:, self._kept] for _, m in self.group.matrices.items() if self._kept.any()
        ]
        direct = sparse.hstack(loads).tocsc()
        direct = direct[:, np.flatnonzero(abs(direct).sum(axis=0))].toarray()
        for depth in range(1 + (level + 1) // 2):
            known = basis.vectors.shape[1]
            forces = direct if depth == 0 else bare.matrices.mass @ latest
            basis.add(solve(forces), _NEW_ENERGY, max(direct.shape[1], count))
            if self._operators:
                forces = np.hstack([operator @ latest for operator in self._operators])
                basis.add(solve(forces), _NEW_ENERGY, 2 * count + 4)
            latest = basis.vectors[:, known:]
        whole = np.zeros((len(free), basis.vectors.shape[1]))
        whole[free] = basis.vectors
        if not self._kept.any():
            return whole
        scales = sparse.diags_array(coordinate_scales(self.group.matrices, shift)).tocsc()[
            :, self._kept
        ]
        return np.hstack([whole, scales.toarray()])

    def _solver(self, shift: float) -> Callable[[Real], Real]:
        if shift not in self._solvers and self._undamped:
            self._solvers[shift] = self._undamped.static_solver(shift)
        return self._solvers[shift]

    @cached_property
    def _operators(self) -> list[Sparse]:
        """What turns a motion into forces that the undamped modes know nothing of."""
        group, free = self.group, ~self._kept
        stiffness = group.matrices.stiffness
        skew = None if is_symmetric_solid(stiffness) else stiffness - stiffness.T
        if skew is not None and abs(skew).max() <= 1e-12 * abs(stiffness).max():
            skew = None
        operators = [group.matrices.damping, skew, group.matrices.hysteretic]
        for rows, change in self.probes.spread:
            for i in np.flatnonzero(self.probes.possible)[:_PART_PROBES]:
                assembled = assemble_sparse(
                    change.map(itemgetter(i)), rows, group.system.layout.size
                )
                operators += [group.restrict(group.system.project(m)) for _, m in assembled.items()]
        return [m[free][:, free] for m in operators if m is not None and m.count_nonzero()]

    def _directions(self, rich: ReducedModel, snapshots: Complex) -> Real:
        """Return the rich basis's directions, those that the snapshots use most first."""
        metric = replace(self.group.matrices, damping=None, hysteretic=None).dynamic_stiffness(
            rich.shift
        )
        sizes, axes = np.linalg.eigh(rich.basis.T @ (eigen.symmetric_part(metric) @ rich.basis))
        root = np.sqrt(abs(sizes))[:, None] * axes.T
        weighted = root @ snapshots.T
        weighted = weighted / np.linalg.norm(weighted, axis=0)
        return np.linalg.solve(
            root, np.linalg.eigh((weighted @ weighted.conj().T).real)[1][:, ::-1]
        )


def _snapshots(
    rich: ReducedModel, matrices: Matrices, roots: Complex, vectors: Any, used: Mask
) -> Complex:
    """Return the used right vectors, a row each, and their left ones where those differ."""
    right = vectors.mT[used]
    if is_conservative(matrices) or not used.any():
        return right
    selected = matrices.map(itemgetter(np.nonzero(used)[0]))
    poles = roots[used, None] + 1e-5 * rich.shift  # a rigid root is exactly singular
    return np.vstack([right, batch_left_vectors(selected, poles, right[..., None])[..., 0]])


def _has_same_poles(table: ModeTable, other: ModeTable, needed: Mask, error: float) -> bool:
    """Whether each needed pole of `other` has a twin in the same column of `table`."""
    width = int(np.flatnonzero(needed.any(axis=0)).max(initial=-1)) + 1
    if table.poles.shape[1] < width:
        return False
    gap = abs(table.poles[:, :width] - other.poles[:, :width]) / abs(other.poles[:, :width])
    return bool((gap[needed[:, :width]] <= error).all())
