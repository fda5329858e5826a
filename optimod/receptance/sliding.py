"""Points that slide past other points and section ends, on one fixed mesh.

The mesh is the reference design's. An element at a sliding point acts on the nodes of the beam
element that the point is in, through that one's shape functions. Verification meshes anew.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from optimod.common.arrays import Index, Real, Value
from optimod.linalg.matrices import Matrices
from optimod.receptance.change import Change
from optimod.receptance.variable_part import VariablePart
from optimod.receptance.variants import Batch, Design, Variants, batch_length
from optimod.structure.element import Block, Element, Site
from optimod.structure.layout import DIRECTIONS
from optimod.structure.part import MeshChanged
from optimod.structure.slide_path import SlidePath
from optimod.structure.system import PlacedElement, System

_ERROR = 3e-5  # of a frequency: a basis that follows a force to any place converges slowly
_STATIONS = 20  # along a path, whose static responses a basis starts from
_RIGID = 10  # a tie becomes a spring that is so many times as stiff as the mesh at its point


class _Sprung(Element):
    """An element with stiff springs for its ties, since a tie cannot move within one mesh."""

    kind = "sprung"

    element: Any
    stiffness: float

    def block_in_place(self, site: Site) -> Block:
        block = self.element.block_in_place(site)
        rows = list(dict.fromkeys(block.touched_rows))
        total = block.matrices.project(np.equal.outer(block.rows, rows).astype(float))
        for tie in block.ties:
            terms = tie if isinstance(tie, Mapping) else dict(zip(tie, (1, -1), strict=True))
            gap = np.array([terms.get(row, 0.0) for row in rows])
            total += Matrices(stiffness=self.stiffness * np.outer(gap, gap))
        return Block(rows, total)

    def added_mass(self, site: Site) -> Value:
        return self.element.added_mass(site)


class _Slider(NamedTuple):
    point: str
    path: SlidePath  # on the layout's rows


class SlidingPart(VariablePart):
    """Raises `MeshChanged` if no point slides, or an element is on two that do."""

    def __init__(
        self, variants: Variants, reference: Design, system: System, probes: Batch
    ) -> None:
        variants, self._sliders = _hold_sliding_points(variants, reference, system)
        system = variants.system(reference)
        written = (*variants.problem.elements, *variants.modifications.values())
        fixed = {k: v for k, v in variants.problem.parameters.items() if k not in reference}
        self._moving = [
            (element.bound(fixed), placed, sliders[0])
            for element, placed in zip(written, system.placed, strict=False)
            if (sliders := self._sliders_of(placed))
        ]
        if not self._moving or any(e.names() & variants.places.keys() for e, _, _ in self._moving):
            raise MeshChanged
        super().__init__(variants, reference, system, probes)

    @property
    def is_local(self) -> bool:
        return False

    def _sliders_of(self, placed: PlacedElement) -> list[_Slider]:
        layout, rows = placed.site.layout, set(placed.block.touched_rows)
        found = [s for s in self._sliders if rows & set(layout.dofs(s.point).values())]
        if found and (found[1:] or placed.element.follows_geometry):
            raise MeshChanged
        return found

    def _every_placement(self, probes: Batch) -> Iterator[Block]:
        yield from super()._every_placement(probes)
        for _, placed, (point, path) in self._moving:
            own = np.isin(list(self.system.layout.dofs(point).values()), placed.block.rows)
            nodes = path.rows[np.linspace(0, len(path.rows) - 1, _STATIONS).astype(int)]
            offsets = np.array(list(self.system.layout.dofs(point).values()))[own] - self._first(
                point
            )
            yield Block(np.append(nodes[0, offsets], nodes[:, 6 + offsets]).tolist(), Matrices())

    def _first(self, point: str) -> int:
        """Return the row of a point's x, which a plane frame holds and so does not name."""
        direction, row = next(iter(self.system.layout.dofs(point).items()))
        return row - DIRECTIONS.index(direction)

    def change(self, batch: Batch, speed: Value = 0.0) -> Change:
        change = super().change(batch, speed)
        with np.errstate(invalid="ignore", divide="ignore"):
            moves = [self._move(*moving, batch, speed) for moving in self._moving]
        every = [matrix for _, matrices in moves for _, matrix in matrices.items()]
        possible = change.possible & np.isfinite([m.sum(axis=(1, 2, 3)) for m in every]).all(axis=0)
        for matrix in every:
            matrix[~possible] = 0
        return replace(change, spread=[*change.spread, *moves], possible=possible, error=_ERROR)

    def _move(
        self, element: Element, placed: PlacedElement, slider: _Slider, batch: Batch, speed: Value
    ) -> tuple[Index, Matrices]:
        """Return what takes an element from its place in the reference to that in each design."""
        block, path, count = (
            self.block(element, placed, batch, speed),
            slider.path,
            batch_length(batch),
        )
        offsets = np.array(block.rows) - self._first(slider.point)
        slides = (offsets >= 0) & (offsets < 6)
        moved, others = offsets[slides], np.array(block.rows)[~slides]
        rows = np.hstack([path.rows, np.tile(others, (len(path.rows), 1))])
        total = {
            name: np.zeros((count, *rows.shape, rows.shape[1]))
            for name, _ in block.matrices.at(speed).items()
        }
        for sign, values in ((1, batch), (-1, self.reference)):
            distances = np.broadcast_to(path.distance.filled(self._with_parameters(values)), count)
            index, shapes, flexibility = path.interpolation(distances)
            motion = np.zeros((count, len(offsets), rows.shape[1]))
            motion[:, slides, :12] = shapes[:, moved]
            motion[:, ~slides, 12:] = np.eye(len(others))
            give = np.zeros((count, len(offsets), len(offsets)))
            give[:, np.outer(slides, slides)] = flexibility[:, moved][:, :, moved].reshape(
                count, -1
            )
            for name, matrix in _in_series(block.matrices.at(speed), give).project(motion).items():
                total[name][np.arange(count), index] += sign * matrix
        return rows, Matrices(**total)

    def _with_parameters(self, values: Design) -> Design:
        return {**self.variants.problem.parameters, **values}


def _in_series(matrices: Matrices, flexibility: Real) -> Matrices:
    """Return an element as it is seen through a massless flexibility, by static condensation."""
    if matrices.stiffness is None:
        return matrices
    loop = np.eye(flexibility.shape[-1]) + np.nan_to_num(flexibility @ matrices.stiffness)
    follows = np.linalg.inv(loop)
    return replace(matrices.project(follows), stiffness=matrices.stiffness @ follows)


def _hold_sliding_points(
    variants: Variants, reference: Design, system: System
) -> tuple[Variants, list[_Slider]]:
    """Return the structures with each sliding point where the reference has it."""
    problem, layout, sliders, parts = variants.problem, system.layout, [], {}
    values = {**problem.parameters, **reference}
    materials = {name: material.bound(values) for name, material in problem.materials.items()}
    for name, part in problem.parts.items():
        parts[name], paths = part.slide_paths(materials, values)
        sliders += [
            _Slider(
                f"{name}.{point}", replace(path, rows=path.rows + layout.first_coordinate[name])
            )
            for point, path in paths.items()
            if any(use.name in reference for use in path.distance.uses())
        ]
    rows = [row for slider in sliders for row in layout.dofs(slider.point).values()]
    stiffness = _RIGID * system.on_rows.stiffness.diagonal()[rows].max(initial=0)
    written = (*problem.elements, *variants.modifications.values())
    elements = [
        _Sprung(element=element, stiffness=stiffness)
        if any(row in rows for tie in placed.block.ties for row in tie)
        else element
        for element, placed in zip(written, system.placed, strict=False)
    ]
    own, added = elements[: len(problem.elements)], elements[len(problem.elements) :]
    return replace(
        variants,
        problem=problem.copy_with(parts=parts, elements=tuple(own)),
        modifications=dict(zip(variants.modifications, added, strict=True)),
    ), sliders
