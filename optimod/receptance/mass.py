"""What designs weigh: their parts and all their elements, whatever variable changes them."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from optimod.common.arrays import Real, Value
from optimod.common.errors import ImpossibleDesign
from optimod.common.spec import Spec
from optimod.receptance.variants import (
    Batch,
    Design,
    Variants,
    batch_length,
    group_by_values,
    select_designs,
    word_names,
)
from optimod.structure.element import Element
from optimod.structure.layout import Layout
from optimod.structure.system import PlacedElement, System


class MassCalculator:
    """Weighs batches of designs in kg. `system` is any one of them, and lends its layout."""

    def __init__(self, variants: Variants, system: System) -> None:
        self._variants, self._problem, self._system = variants, variants.problem, system
        self._weights: dict[tuple[Any, ...], Value] = {}
        self._in_materials = {
            n for material in self._problem.materials.values() for n in material.names()
        }
        names = {name for part in self._problem.parts.values() for name in part.names()}
        self._of_the_parts = names & variants.start.keys()
        written = [*self._problem.elements, *variants.modifications.values()]
        # The elements that parts bring with them come last, and are weighed as they stand.
        self._elements = [
            (written[i] if i < len(written) else placed.element, placed)
            for i, placed in enumerate(system.placed)
        ]

    def added_mass(self, batch: Batch) -> Real:
        """Return each design's whole mass less the original's, from only what can change."""
        before: Batch = {}
        total = np.zeros(batch_length(batch))
        for element, placed in self._elements:
            if placed.site.owner in self._variants.modifications:
                total += self._element(element, placed, batch)
            elif self._varies(element, batch) or element.follows_geometry:
                total += self._element(element, placed, batch) - self._element(
                    element, placed, before
                )
        for name, part in self._problem.parts.items():
            if self._varies(part, batch):
                # A part whose mass is not known has no geometry to vary.
                change = self._part(name, batch) - self._part(name, before)
                total += change if np.isfinite(change).any() else 0
        return total

    def mass(self, batch: Batch, part: str | None = None) -> Real:
        """Return the mass of the whole structure, or of one part alone; NaN if it is not known."""
        if part is not None:
            return self._part(part, batch)
        parts = [self._part(name, batch) for name in self._problem.parts]
        return np.sum(parts + [self._element(*each, batch) for each in self._elements], axis=0)

    def _varies(self, spec: Spec, batch: Batch) -> bool:
        return bool((spec.names() | self._in_materials) & batch.keys())

    def _values(self, batch: Design) -> tuple[dict[str, Any], dict[str, Any]]:
        values = {**self._variants.start, **self._problem.parameters, **batch}
        return values, {name: m.bound(values) for name, m in self._problem.materials.items()}

    def _element(self, element: Element, placed: PlacedElement, batch: Batch) -> Real:
        masses = np.full(batch_length(batch), np.nan)
        moving = self._of_the_parts if element.follows_geometry else set()
        for place, index in group_by_values(
            batch, sorted({*word_names(element, batch), *moving & batch.keys()})
        ):
            values, materials = self._values({**select_designs(batch, index), **place})
            site = replace(placed.site, materials=materials)
            with np.errstate(invalid="ignore"), suppress(ImpossibleDesign):
                if moving:
                    parts = self._problem.bound(values).parts.items()
                    site = replace(
                        site, layout=Layout({n: p.build_in_place(materials, p) for n, p in parts})
                    )
                masses[index] = element.bound(values).added_mass(site)
        return masses

    def _part(self, name: str, batch: Batch) -> Real:
        part, masses = self._problem.parts[name], np.full(batch_length(batch), np.nan)
        names = (part.names() | self._in_materials) & batch.keys()
        # A part that cannot be weighed for a whole batch is weighed once for each value it takes.
        apart = word_names(part, batch) if part.weighs_batches else names
        for setting, index in group_by_values(batch, sorted(apart)):
            key = (name, *setting.items())
            if part.weighs_batches or key not in self._weights:
                values, bound = self._values({**select_designs(batch, index), **setting})
                self._weights[key] = None
                with suppress(ImpossibleDesign):
                    self._weights[key] = part.bound(values).weight(bound)
            masses[index] = np.nan if self._weights[key] is None else self._weights[key]
        return masses
