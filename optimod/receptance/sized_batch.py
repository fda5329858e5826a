"""Designs with many variables, each analysed on its own modes but on the reference's mesh."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
from scipy import sparse

from optimod.analysis.modal.mode_table import ModeTable, Wanted
from optimod.common.arrays import Mask, Real, Selection, Sparse
from optimod.common.cache import Cache
from optimod.receptance.designs import Designs
from optimod.receptance.full_batch import FullBatch
from optimod.receptance.variants import Batch, Design, select_designs
from optimod.receptance.varying_entries import VaryingEntries
from optimod.structure.system import System

Asked = dict[tuple[float, str | None, str | None], Wanted]  # by speed, family and whirl


@dataclass(frozen=True, eq=False)
class _Resized(System):
    """Takes from the reference which coordinates belong to each family, if none is in two."""

    reference: System

    @cached_property
    def energy(self) -> Sparse:
        return self.matrices.mass if self._is_plain else super().energy

    @cached_property
    def family_energies(self) -> list[Sparse]:
        if not self._is_plain:
            return super().family_energies
        mass = self.energy
        rows = np.repeat(np.arange(self.size), np.diff(mass.indptr))
        masks = (each[rows] & each[mass.indices] for each in self._families)
        return [
            sparse.csr_array((mass.data * m, mass.indices, mass.indptr), mass.shape) for m in masks
        ]

    @property
    def _families(self) -> list[Mask]:
        def find() -> list[Mask]:
            return [energy.diagonal() > 0 for energy in self.reference.family_energies]

        return self.reference.analyses.get_or_make("families", find)

    @cached_property
    def _is_plain(self) -> bool:
        return np.sum(self._families, axis=0).max() <= 1 and not self.irreducible.any()

    @property
    def irreducible(self) -> Mask:
        return self.reference.irreducible


class SizedBatch(FullBatch):
    """Goals treat it as they do the condensed model: one layout, and no claim to be verified.

    `asked` is shared by a study's batches, so that one table of modes answers all its goals.
    """

    exact = False

    def __init__(
        self, entries: VaryingEntries, values: Batch, original: Designs, asked: Asked
    ) -> None:
        super().__init__(entries.pieces.variants, values, original, entries.system)
        self.entries, self._asked, self._tables = entries, asked, Cache[ModeTable]()
        self.numbers = entries.numbers(entries.as_array(values))

    @cached_property
    def systems(self) -> list[System | None]:
        old, each = self.system, map(self.entries.on_rows, self.numbers)
        return [
            None if m is None else _Resized(old.layout, old.motion, old.free, m, old.placed, old)
            for m in each
        ]

    @property
    def system(self) -> System:
        return self.entries.system

    @property
    def meshed_design(self) -> Design:
        return self.entries.pieces.reference

    def only(self, index: Selection) -> Self:
        values = select_designs(self.values, index)
        return type(self)(self.entries, values, self.original, self._asked)

    def widest(self, wanted: Wanted, speed: float) -> Wanted:
        """Return a question that covers this one, and all like it that were asked before."""
        key = (speed, wanted.family, wanted.whirl)
        before = self._asked.get(key, wanted)
        self._asked[key] = replace(
            wanted, up_to=max(wanted.up_to, before.up_to), mode=max(wanted.mode, before.mode)
        )
        return self._asked[key]

    def modes(
        self, wanted: Wanted, speed: float = 0.0, shapes: bool = False, speeds: Real | None = None
    ) -> ModeTable:
        if speeds is not None:
            return super().modes(wanted, speed, shapes, speeds)
        wanted = self.widest(wanted, speed)
        return self._tables.get_or_make((wanted, speed), partial(super().modes, wanted, speed))

    def mass(self, part: str | None = None) -> Real:
        return self.entries.mass(self.numbers, part)

    def added_mass(self) -> Real:
        return self.entries.added_mass(self.numbers)
