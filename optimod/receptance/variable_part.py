"""The variable part: the elements and parts that depend on variables, built in batch."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from optimod.common.arrays import Index, Mask, Real, Sparse, Value
from optimod.common.errors import ImpossibleDesign
from optimod.common.tolerances import ROUNDING
from optimod.linalg.matrices import SPIN_TERMS, Matrices
from optimod.receptance.change import Change
from optimod.receptance.variants import (
    Batch,
    Design,
    Variants,
    batch_length,
    group_by_values,
    select_designs,
    word_names,
)
from optimod.receptance.varying_pieces import VaryingPieces, has_same_ties
from optimod.structure.element import Block
from optimod.structure.part import MeshChanged
from optimod.structure.system import System


class VariablePart(VaryingPieces):
    """Builds ΔZ = Z(design) − Z(reference), only for the elements and parts that vary.

    The reference is a design from inside the bounds, not the bare fixed part. So it is connected
    and supported like every other design, and has no pole at an original frequency.
    """

    def __init__(
        self, variants: Variants, reference: Design, system: System, probes: Batch
    ) -> None:
        super().__init__(variants, reference, system)
        self._places = {
            placed.site.owner: sorted(e.names() & set(variants.places))
            for e, placed in self.varying
        }
        blocks = list(self._every_placement(probes))
        self.rows: Index = np.unique([row for block in blocks for row in block.rows]).astype(int)
        self._slot = {row: slot for slot, row in enumerate(self.rows.tolist())}
        # The entries of ΔZ that any design fills, at rest and spinning.
        self._filled = np.zeros((2, len(self.rows), len(self.rows)), bool)
        for block in blocks:
            slots = np.array([self._slot[row] for row in block.rows], int)
            for name, matrix in block.matrices.items():
                i, j = np.nonzero(_nonzero_pattern(matrix))
                first = int(name in SPIN_TERMS)
                self._filled[first:, slots[i], slots[j]] = True
        self._pairs = np.argwhere(self._filled[1])
        self._entry = np.full(self._filled[1].shape, -1)
        self._entry[self._filled[1]] = np.arange(len(self._pairs))
        # A modal part's mass is in its coordinates, so nothing can be said of its DOFs.
        plain = self.system.free[self.rows[self._pairs[:, 0]]]
        self._diagonal = np.flatnonzero(plain & (self._pairs[:, 0] == self._pairs[:, 1]))
        self._masses = self.system.on_rows.mass.diagonal()[
            self.rows[self._pairs[self._diagonal, 0]]
        ]
        self._at_reference: dict[float, Matrices] = {}

    @property
    def is_local(self) -> bool:
        """Whether every change lies among the interface rows."""
        return not self.parts

    def _every_placement(self, probes: Batch) -> Iterator[Block]:
        """Yield each varying element's block with every candidate of each of its locations."""
        numbers = {k: v for k, v in probes.items() if k not in self.variants.places}
        for element, placed in self.varying:
            names = self._places[placed.site.owner]
            home = {name: self.reference[name] for name in names}
            moves = [{name: place} for name in names for place in self.variants.places[name]]
            yield placed.block
            placements = [placed.block]
            for move in [{}, *moves]:
                try:
                    with np.errstate(invalid="ignore", divide="ignore"):
                        block = self.block(element, placed, {**numbers, **home, **move}, 0.0)
                except ImpossibleDesign:
                    continue  # as when both ends of a brace are at one point
                if not has_same_ties(block, placed.block):
                    raise MeshChanged("since a variable changes a rigid connection")
                placements.append(block)
                yield block
                if element.tabulated:
                    # Its table may fill any entry at some speed.
                    yield Block(block.rows, Matrices(gyroscopic=np.ones((len(block.rows),) * 2)))
            if len(names) > 1:
                yield _any_pairing(placements)

    def coupling(self, speed: float) -> Sparse:
        """Return a matrix, on the coordinates, with an entry wherever some design has one."""
        reach = abs(self.system.motion[self.rows])
        return reach.T @ sparse.csr_array(self._filled[int(bool(speed))].astype(float)) @ reach

    def change(self, batch: Batch, speed: Value = 0.0) -> Change:
        """Return the change at `speed`, which is one for all or one a design."""
        count = batch_length(batch)
        with np.errstate(invalid="ignore", divide="ignore"):
            local = self._local(batch, speed) - self._reference_local(speed)
            spread = [self._spread(name, batch, speed) for name in self.parts]
        local = local.map(lambda m: m if m.shape[1] == count else m.repeat(count, axis=1))
        every = [m.T for _, m in local.items()] + [
            m for _, matrices in spread for _, m in matrices.items()
        ]
        possible = np.ones(count, bool)
        for matrix in every:
            if not np.isfinite(matrix.sum()):
                possible &= np.isfinite(matrix.reshape(count, -1).sum(axis=1))
        if local.mass is not None:
            masses = self._masses[:, None]
            possible &= ~(masses + local.mass[self._diagonal] < -ROUNDING * masses).any(axis=0)
        if not possible.all():
            for matrix in every:
                matrix[~possible] = 0
        return Change(self._pairs, local, spread, possible)

    def _reference_local(self, speed: Value) -> Matrices:
        def built(count: int) -> Matrices:
            return self._local({k: np.full(count, v) for k, v in self.reference.items()}, speed)

        if np.ndim(speed):
            return built(len(speed))
        if speed not in self._at_reference:
            self._at_reference[speed] = built(1)
        return self._at_reference[speed]

    def _local(self, batch: Batch, speed: Value) -> Matrices:
        total: dict[str, Real] = {}
        shape = (len(self._pairs), batch_length(batch))
        for element, placed in self.varying:
            own = self.own_values(element, batch)
            for place, index in group_by_values(own, self._places[placed.site.owner]):
                spin = speed[index] if np.ndim(speed) else speed
                try:
                    block = self.block(
                        element, placed, {**select_designs(own, index), **place}, spin
                    )
                except ImpossibleDesign:
                    total.setdefault("stiffness", np.zeros(shape))[:, index] = np.nan
                    continue
                if not self._slot.keys() >= set(block.rows):
                    raise MeshChanged
                slots = [self._slot[row] for row in block.rows]
                entries = self._entry[np.ix_(slots, slots)].ravel()
                for name, matrix in block.matrices.at(spin).items():
                    values = matrix.reshape(-1, len(entries)).T
                    used = np.flatnonzero(np.ones(values.shape[1]) @ abs(values.T))
                    if len(used) and name not in total:
                        total[name] = np.zeros(shape)
                    for k in used:
                        if entries[k] >= 0:
                            total[name][entries[k], index] += values[k]
                        elif np.isfinite(values[k]).all():
                            raise MeshChanged  # it couples DOFs that no probe coupled
        return Matrices(**total)

    def _spread(self, name: str, batch: Batch, speed: Value) -> tuple[Index, Matrices]:
        part, old = self.parts[name], self.system.layout.bodies[name]
        groups = self.groups_of(name)
        shape = (batch_length(batch), *groups.shape, groups.shape[1])
        total: dict[str, Real] = {}
        for words, index in group_by_values(batch, word_names(part, batch)):
            new = self.rebuilt(name, {**select_designs(batch, index), **words})
            change = (new.matrices - old.matrices).at(
                speed[index, None] if np.ndim(speed) else speed
            )
            for term, matrix in change.items():
                total.setdefault(term, np.zeros(shape))[index] = matrix
        return groups, Matrices(**total)


def _nonzero_pattern(matrix: Real) -> Mask:
    return (np.nan_to_num(matrix) != 0).reshape(-1, *matrix.shape[-2:]).any(axis=0)


def _any_pairing(placements: list[Block]) -> Block:
    """Return a pattern that holds an element whichever candidates its ends take together."""
    rows = np.unique([row for block in placements for row in block.rows])
    widest = max(len(block.rows) for block in placements)
    # Which rows can stand in each of the element's own places.
    roles = np.zeros((widest, len(rows)))
    patterns: dict[str, Real] = {}
    for block in placements:
        size = len(block.rows)
        roles[np.arange(size), np.searchsorted(rows, block.rows)] = 1
        for name, matrix in block.matrices.items():
            patterns.setdefault(name, np.zeros((widest, widest)))[:size, :size] += _nonzero_pattern(
                matrix
            )
    return Block(rows.tolist(), Matrices(**patterns).map(lambda pattern: roles.T @ pattern @ roles))
