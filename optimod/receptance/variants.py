"""All the structures that a study can make: a problem, its modifications and what may vary."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from optimod.analysis.modal.mode_numbering import ModeNumbering
from optimod.analysis.modal.mode_table import ModeTable, Wanted
from optimod.common.arrays import Real, Selection
from optimod.common.fields import Place
from optimod.common.spec import Spec
from optimod.structure.assembly import Modifications, assemble
from optimod.structure.problem import Problem
from optimod.structure.system import System

Design = Mapping[str, Any]  # variable name -> a number or a point
Batch = Mapping[str, Real]  # variable name -> one number or point a design


@dataclass(frozen=True)
class Variants:
    problem: Problem
    modifications: Modifications = field(default_factory=dict)
    study_file: Path | None = None
    # Where each variable starts. It stands in the original where the problem has no such parameter.
    start: Design = field(default_factory=dict)
    # The width of each numeric variable's range.
    spans: Mapping[str, float] = field(default_factory=dict)
    # The candidates of each variable that is a point.
    places: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # What a mode's number means in all of them. Without it, each counts its own distinct modes.
    numbering: ModeNumbering | None = None

    def apply_numbering(self, table: ModeTable, wanted: Wanted, speed: float) -> ModeTable:
        """Return a table of these structures' modes, with their numbers in the study."""
        return self.numbering.apply_to(table, wanted, speed) if self.numbering else table

    def with_own_numbering(self, table: ModeTable) -> ModeTable:
        """Return a table of the original in which each of its own repeated roots counts once."""
        return table if self.numbering and self.numbering.every_root else replace(table, count=None)

    def system(self, design: Design) -> System:
        return assemble(self.problem, design, self.modifications, self.study_file)

    @cached_property
    def unmodified(self) -> "Variants":
        """The problem as it stands."""
        parameters = {**self.start, **self.problem.parameters}
        return Variants(
            self.problem.copy_with(parameters=parameters),
            numbering=self.numbering and replace(self.numbering, for_the_original=True),
        )


def make_batch(designs: list[Design]) -> Batch:
    return {name: np.array([design[name] for design in designs]) for name in designs[0]}


def split_batch(batch: Batch) -> list[Design]:
    columns = (values.tolist() for values in batch.values())
    return [dict(zip(batch, row, strict=True)) for row in zip(*columns, strict=True)] or [{}]


def batch_length(batch: Batch) -> int:
    return next((len(values) for values in batch.values()), 1)


def select_designs(batch: Batch, index: Selection) -> Batch:
    return {name: values[index] for name, values in batch.items()}


def group_by_values(batch: Batch, names: list[str]) -> list[tuple[Design, Selection]]:
    """Return each combination that the named variables take, with the designs that have it."""
    if not names:
        return [({}, slice(None))]
    codes = np.array([np.unique(batch[name], return_inverse=True)[1] for name in names])
    _, first, group = np.unique(codes, axis=1, return_index=True, return_inverse=True)
    return [
        ({name: batch[name][i].item() for name in names}, np.flatnonzero(group.ravel() == g))
        for g, i in enumerate(first)
    ]


def word_names(spec: Spec, batch: Batch) -> list[str]:
    """Return the variables that give a spec a point or another word, which no array can hold."""
    uses = (use for _, use in spec.references() if isinstance(use.rule.target, Place))
    return sorted({use.name for use in uses} & batch.keys())
