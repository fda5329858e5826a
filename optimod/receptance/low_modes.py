"""The lowest modes of one uncoupled, undamped group, for a large batch of designs."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from optimod.analysis.modal.mode_counting import CLASSES
from optimod.analysis.modal.mode_table import ModeTable, Wanted, merge_groups
from optimod.analysis.modal.unlisted_roots import count_by_class
from optimod.common.arrays import Index, Real
from optimod.receptance.change import Change
from optimod.receptance.reduced_model import ReducedModel, is_conservative
from optimod.receptance.subspace_iteration import lowest_roots

_MOST_VECTORS = 12  # beyond, the small eigen-solve inside a step costs what a whole one does
_SHIFT = 0.6  # of the highest frequency needed; less converges faster, but loses digits
_RATE = 0.4  # of convergence, at which no further vector is carried along
_NODE = 1e-13  # of the largest motion at the interface
_MEMORY = 250_000  # numbers in the matrices of one step, so that they stay in the cache


class LowModes(NamedTuple):
    """A row a design."""

    frequencies: Real  # rad/s; infinite where there is no root, or rigid-body motion
    classes: Index
    rigid: Real  # (designs, CLASSES): how many rigid-body motions
    complete_to: Real  # rad/s: no mode below is missing


@dataclass(frozen=True, eq=False)
class FixedModes:
    """Modes that no variable changes, from a table of one row."""

    table: ModeTable

    def solve(self, change: Change) -> LowModes:
        table = self.table
        frequencies = np.where(np.isfinite(table.poles), table.poles.imag, np.inf)
        arrays = (frequencies, table.families % CLASSES, table.unlisted().below, np.array([np.inf]))
        return LowModes._make(np.repeat(array, len(change), axis=0) for array in arrays)


@dataclass(frozen=True, eq=False)
class IteratedModes:
    """Subspace iteration on a reduced model whose coordinates are the reference's modes."""

    model: ReducedModel
    shift: float  # rad/s
    count: int  # vectors
    needed: int  # roots, rigid ones too

    def solve(self, change: Change) -> LowModes:
        steps = -(-len(change) * self.model.size**2 // _MEMORY)
        size = -(-len(change) // steps)
        with np.errstate(all="ignore"):  # a design that is not positive definite gives NaN
            parts = [
                self._solve(change.only(slice(first, first + size)))
                for first in range(0, len(change), size)
            ]
        return LowModes._make(map(np.concatenate, zip(*parts, strict=True)))

    def _solve(self, change: Change) -> LowModes:
        floor, matrices = self.model.floor, self.model.matrices(change)
        squares, vectors, rest = lowest_roots(
            matrices.mass, matrices.stiffness, self.shift, floor, self.count, self.needed
        )
        shares, rigid = self._shares(vectors), squares <= floor**2
        sound = (squares[:, 0] >= -(floor**2)) & (rest > floor**2)
        sound &= change.is_conservative() or is_conservative(matrices)
        return LowModes(
            np.sqrt(np.where(rigid, np.inf, squares)),
            shares.argmax(axis=2),
            count_by_class(rigid, shares) if rigid.any() else np.zeros((len(change), CLASSES)),
            np.sqrt(np.where(sound, rest, 0)),
        )

    def _shares(self, vectors: Real) -> Real:
        """Return `KineticEnergy.shares` of real (designs, count, r), by one long product each."""
        families, energy = self.model.families, self.model.energy
        flat = vectors.reshape(-1, self.model.size)
        shares = np.zeros((CLASSES, len(flat)))
        if len(families) == 1:
            shares[families] = 1
        else:
            for family in set(families) - {-1}:
                shares[family] = np.vecdot(flat @ energy.families[family], flat)
            shares /= np.vecdot(flat @ energy.total, flat)
            shares[-1] = 1 - shares.sum(axis=0)
        return shares.T.reshape(*vectors.shape[:2], CLASSES)


Source = FixedModes | IteratedModes


def plan_iteration(model: ReducedModel, probes: Change, wanted: Collection[Wanted]) -> list[Source]:
    """Return what gives a model's wanted modes, sized on the probes; nothing where it cannot."""
    matrices = model.matrices(probes)
    if not is_conservative(matrices) or model.group.system.irreducible.any():
        return []
    table = merge_groups([model.table(probes, shapes=False)])
    within = np.any([table.within_wanted(question) for question in wanted], axis=0)
    top = np.where(within, table.poles.imag, 0).max(axis=1, keepdims=True)
    shapes = model.roots(model.reference.map(lambda matrix: matrix[None]), vectors=True)[1]
    if shapes is None or np.iscomplexobj(shapes) or not top.any():
        return []
    modal = replace(model, basis=model.basis @ shapes[0, :, ::-1])
    # A mode that leaves the whole interface at rest is the same in every design.
    motion = abs(modal.at_rows(model.interface)).max(axis=0, initial=0)
    touched = (motion >= _NODE * motion.max()) | bool(probes.spread)
    moving, still = (replace(model, basis=modal.basis[:, each]) for each in (touched, ~touched))
    sizes = abs(moving.roots(moving.matrices(probes), vectors=False)[0])
    needed = max(1, int((sizes <= 1.000001 * top).sum(axis=1).max()))
    if needed > _MOST_VECTORS:
        return []
    shift = _SHIFT * float(np.median(top[top > 0]))
    inverted = -np.sort(-np.nan_to_num(1 / (sizes**2 + shift**2)))
    rates = np.median(inverted, axis=0)[needed - 1 : _MOST_VECTORS]
    count = needed + int((rates[1:] > _RATE * rates[0]).sum())
    sources: list[Source] = [IteratedModes(moving, shift, count, needed)]
    if still.size:
        first = probes.only(probes.possible).only(slice(1))
        sources.append(FixedModes(merge_groups([still.table(first, shapes=False)])))
    return sources
