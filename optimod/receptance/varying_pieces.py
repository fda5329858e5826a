"""The elements and parts that depend on variables, built for a batch on the reference's mesh."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from optimod.common.arrays import Index, Value
from optimod.common.fields import is_point
from optimod.common.spec import Spec
from optimod.receptance.variants import Batch, Design, Variants
from optimod.structure.element import Block, Element
from optimod.structure.material import Material
from optimod.structure.part import Body, MeshChanged
from optimod.structure.system import PlacedElement, System


class VaryingPieces:
    def __init__(self, variants: Variants, reference: Design, system: System) -> None:
        self.variants, self.reference, self.system = variants, reference, system
        problem = variants.problem
        fixed = {k: v for k, v in problem.parameters.items() if k not in reference}
        self._materials = {name: m.bound(fixed) for name, m in problem.materials.items()}
        self._in_materials = {name for m in self._materials.values() for name in m.names()}
        elements = (e.bound(fixed) for e in (*problem.elements, *variants.modifications.values()))
        # The elements that parts bring with them come last, and never vary.
        placed = zip(elements, system.placed, strict=False)
        self.varying = [(element, place) for element, place in placed if self._varies(element)]
        parts = {name: part.bound(fixed) for name, part in problem.parts.items()}
        self.parts = {name: part for name, part in parts.items() if self._varies(part)}
        self._reference_parts = {name: p.bound(reference) for name, p in self.parts.items()}

    def _varies(self, spec: Spec) -> bool:
        if spec.names() or not self._in_materials:
            return bool(spec.names())
        used = {leaf for _, leaf in spec.leaves() if isinstance(leaf, str)}
        return any(self._materials[m].names() for m in used & {*self._materials})

    def own_values(self, element: Element, batch: Batch) -> Batch:
        """Return only the variables that an element can depend on."""
        return {name: batch[name] for name in element.names() | self._in_materials}

    def block(self, element: Element, placed: PlacedElement, values: Design, speed: Value) -> Block:
        site = replace(placed.site, materials=self.materials(values), speed=speed)
        return element.bound(values).block_in_place(site)

    def materials(self, values: Design) -> dict[str, Material]:
        return {name: material.bound(values) for name, material in self._materials.items()}

    def groups_of(self, name: str) -> Index:
        """Return the layout's rows of each finite element of a part that varies."""
        groups = self.system.layout.bodies[name].groups
        if groups is None:
            raise MeshChanged(f'since part "{name}" is built for one design at a time')
        if any(is_point(use.rule.target) for _, use in self.parts[name].references()):
            raise MeshChanged(f'since a variable changes how part "{name}" is put together')
        return self.system.layout.first_coordinate[name] + groups

    def rebuilt(self, name: str, values: Design) -> Body:
        """Return a part's body for a batch."""
        old, reference = self.system.layout.bodies[name], self._reference_parts[name]
        try:
            new = self.parts[name].bound(values).build_in_place(self.materials(values), reference)
        except (TypeError, ValueError, AttributeError):
            raise MeshChanged(f'since part "{name}" is built for one design at a time') from None
        alike: Any = ((new.groups, old.groups), (new.shapes, old.shapes))
        if not all(np.array_equal(*pair) for pair in alike):
            raise MeshChanged
        if any(placed.element.follows_geometry for placed in self.system.placed) and any(
            np.ndim(entry) for position in new.positions.values() for entry in position
        ):
            raise MeshChanged("since a variable moves the points of a part that is braced")
        if np.ndim(new.damping_ratio) and any(
            p.block.matrices.hysteretic is not None for p in self.system.placed
        ):
            raise MeshChanged("since a part's damping ratio is that of its springs too")
        return new


def has_same_ties(batch: Block, reference: Block) -> bool:
    """A tie's coefficient that is a variable holds one number a design."""
    varies = any(np.ndim(c) for tie in batch.ties if isinstance(tie, Mapping) for c in tie.values())
    return not varies and list(batch.ties) == list(reference.ties)
