"""Designs with many variables, each analysed on its own modes but on the reference's mesh."""

from functools import cached_property, partial
from typing import Self

from optimod.analysis.modal.mode_table import ModeTable, Wanted
from optimod.common.arrays import Real, Selection
from optimod.common.cache import Cache
from optimod.receptance.designs import Designs
from optimod.receptance.full_batch import FullBatch
from optimod.receptance.variants import Batch, Design, select_designs
from optimod.receptance.varying_entries import VaryingEntries
from optimod.structure.system import System


class SizedBatch(FullBatch):
    """Goals treat it as they do the condensed model: one layout, and no claim to be verified."""

    exact = False

    def __init__(self, entries: VaryingEntries, values: Batch, original: Designs) -> None:
        super().__init__(entries.pieces.variants, values, original, entries.system)
        self.entries, self._tables = entries, Cache[ModeTable]()
        self.numbers = entries.numbers(entries.as_array(values))

    @cached_property
    def systems(self) -> list[System | None]:
        return [self.entries.system_of(numbers) for numbers in self.numbers]

    @property
    def system(self) -> System:
        return self.entries.system

    @property
    def meshed_design(self) -> Design:
        return self.entries.pieces.reference

    def only(self, index: Selection) -> Self:
        return type(self)(self.entries, select_designs(self.values, index), self.original)

    def modes(
        self, wanted: Wanted, speed: float = 0.0, shapes: bool = False, speeds: Real | None = None
    ) -> ModeTable:
        if speeds is not None:
            return super().modes(wanted, speed, shapes, speeds)
        return self._tables.get_or_make((wanted, speed), partial(super().modes, wanted, speed))

    def mass(self, part: str | None = None) -> Real:
        return self.entries.mass(self.numbers, part)

    def added_mass(self) -> Real:
        return self.entries.added_mass(self.numbers)
