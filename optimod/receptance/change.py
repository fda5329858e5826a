"""The variable part: how a batch of designs differs from one reference design."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from optimod.common.arrays import Index, Mask, Real, Sparse, Value
from optimod.common.spec import Spec
from optimod.receptance.variants import Batch, Design, Variants, grouped, part_of, size_of
from optimod.structure.element import Block, Element, Site
from optimod.structure.matrices import Matrices, scattered
from optimod.structure.part import Body, MeshChanged, Part
from optimod.structure.system import Placed, System


@dataclass(frozen=True)
class Change:
    """ΔM, ΔC and ΔK of each design. Those of a design that cannot be built are zero."""

    local: Matrices  # (designs, n, n) on the interface rows
    # Of whole parts: rows (g, m), with matrices (designs, g, m, m).
    spread: list[tuple[Index, Matrices]]
    possible: Mask


class VariablePart:
    """Builds ΔZ = Z(design) − Z(reference), only for the elements and parts that vary.

    The reference is a design from inside the bounds, not the bare fixed part. So it is connected
    and supported like every other design, and has no pole at an original frequency.
    """

    def __init__(
        self, variants: Variants, reference: Design, system: System, probes: Batch
    ) -> None:
        self.variants, self.reference, self.system = variants, reference, system
        problem = variants.problem
        fixed = {k: v for k, v in problem.parameters.items() if k not in reference}
        self._materials = {name: m.bound(fixed) for name, m in problem.materials.items()}
        elements = [e.bound(fixed) for e in (*problem.elements, *variants.modifications.values())]
        self._elements = list(zip(elements, self.system.placed, strict=True))
        self._varying = [(e, placed) for e, placed in self._elements if self._varies(e)]
        self._places = {
            placed.site.owner: sorted(e.names() & set(variants.places))
            for e, placed in self._elements
        }
        parts = {name: part.bound(fixed) for name, part in problem.parts.items()}
        self.parts = {name: part for name, part in parts.items() if self._varies(part)}
        self._reference_parts = {name: p.bound(reference) for name, p in self.parts.items()}

        blocks = list(self._every_placement(probes))
        self.rows: Index = np.unique([row for block in blocks for row in block.rows]).astype(int)
        self._slot = {row: slot for slot, row in enumerate(self.rows.tolist())}
        self._patterns = [(np.array(b.rows), _pattern(b.matrices)) for b in blocks]
        self._at_reference: dict[float, Matrices] = {}

    def _varies(self, spec: Spec) -> bool:
        used = {leaf for _, leaf in spec.leaves() if isinstance(leaf, str)}
        return bool(spec.names()) or any(
            self._materials[m].names() for m in used & {*self._materials}
        )

    def _every_placement(self, probes: Batch) -> Iterator[Block]:
        """Yield each varying element's block with every candidate of each of its locations."""
        numbers = {k: v for k, v in probes.items() if k not in self.variants.places}
        for element, placed in self._varying:
            names = self._places[placed.site.owner]
            home = {name: self.reference[name] for name in names}
            moves = [{name: place} for name in names for place in self.variants.places[name]]
            for move in [{}, *moves]:
                block = self._block(element, placed, {**numbers, **home, **move}, 0.0)
                if list(block.ties) != list(placed.block.ties):
                    raise MeshChanged
                yield block

    def coupling(self, speed: float) -> Sparse:
        """Return a matrix, on the coordinates, with an entry wherever some design has one."""
        size = self.system.layout.size
        total = sparse.csr_array((size, size))
        for rows, pattern in self._patterns:
            if (used := pattern.at(1.0 if speed else 0.0).dynamic_stiffness(1.0)) is not None:
                total += scattered(Matrices(used + np.zeros((len(rows),) * 2)), rows, size).mass
        reach = abs(self.system.motion)
        return reach.T @ total @ reach

    def change(self, batch: Batch, speed: Value = 0.0) -> Change:
        """Return the change at `speed`, which is one for all or one a design."""
        count = size_of(batch)
        with np.errstate(invalid="ignore", divide="ignore"):
            local = self._local(batch, speed) - self._reference_local(speed)
            spread = [self._spread(name, batch, speed) for name in self.parts]
        every = [m for matrices in (local, *(m for _, m in spread)) for _, m in matrices.items()]
        possible = np.ones(count, bool)
        for matrix in every:
            if not np.isfinite(matrix.sum()):
                possible &= np.isfinite(matrix.reshape(count, -1).sum(axis=1))
        if not possible.all():
            for matrix in every:
                matrix[~possible] = 0
        return Change(local, spread, possible)

    def added_mass(self, batch: Batch) -> Real:
        total = np.zeros(size_of(batch))
        for element, placed in self._elements:
            if placed.site.owner in self.variants.modifications:
                for place, index in grouped(batch, self._places[placed.site.owner]):
                    values = {**part_of(batch, index), **place}
                    total[index] += element.bound(values).added_mass(
                        self._site(placed, values, 0.0)
                    )
        return total

    def _reference_local(self, speed: Value) -> Matrices:
        def built(count: int) -> Matrices:
            return self._local({k: np.full(count, v) for k, v in self.reference.items()}, speed)

        if np.ndim(speed):
            return built(len(speed))
        if speed not in self._at_reference:
            self._at_reference[speed] = built(1)
        return self._at_reference[speed]

    def _local(self, batch: Batch, speed: Value) -> Matrices:
        shape = (size_of(batch), len(self.rows), len(self.rows))
        total: dict[str, Real] = {}
        for element, placed in self._varying:
            for place, index in grouped(batch, self._places[placed.site.owner]):
                own = speed[index] if np.ndim(speed) else speed
                block = self._block(element, placed, {**part_of(batch, index), **place}, own)
                slots = [self._slot[row] for row in block.rows]
                for name, matrix in block.matrices.at(own).items():
                    used = np.argwhere(matrix.reshape(-1, *matrix.shape[-2:]).any(axis=0))
                    if len(used) and name not in total:
                        total[name] = np.zeros(shape)
                    for i, j in used:
                        total[name][index, slots[i], slots[j]] += matrix[..., i, j]
        return Matrices(**total)

    def _block(
        self, element: Element, placed: Placed, values: Mapping[str, Any], speed: Value
    ) -> Block:
        return element.bound(values).block(self._site(placed, values, speed))

    def _site(self, placed: Placed, values: Mapping[str, Any], speed: Value) -> Site:
        materials = {name: material.bound(values) for name, material in self._materials.items()}
        return replace(placed.site, materials=materials, speed=speed)

    def _spread(self, name: str, batch: Batch, speed: Value) -> tuple[Index, Matrices]:
        layout = self.system.layout
        materials = {key: material.bound(batch) for key, material in self._materials.items()}
        part: Part = self.parts[name]
        if part.names() & set(self.variants.places):
            raise MeshChanged
        old: Body = layout.bodies[name]
        try:
            new = part.bound(batch).build(materials, self._reference_parts[name])
        except (TypeError, ValueError, AttributeError):
            # A part that cannot be built for a whole batch is rebuilt design by design.
            raise MeshChanged from None
        if old.groups is None or old.shapes is not None:
            raise MeshChanged
        change = (new.matrices - old.matrices).at(speed[:, None] if np.ndim(speed) else speed)
        shape = (size_of(batch), *old.groups.shape, old.groups.shape[1])
        return layout.first_coordinate[name] + old.groups, change.map(
            lambda matrix: np.array(np.broadcast_to(matrix, shape))
        )


def _pattern(matrices: Matrices) -> Matrices:
    return matrices.map(lambda m: (m != 0).reshape(-1, *m.shape[-2:]).any(axis=0).astype(float))
