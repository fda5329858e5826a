"""A modification on a mounting that gives way."""

from typing import Any

import numpy as np

from optimod.common.arrays import Value
from optimod.common.spec import Reference
from optimod.common.units import Quantity
from optimod.linalg.matrices import Matrices, between_points
from optimod.structure.element import Block, Element, Site, Symbol
from optimod.structure.layout import ROTATIONS, Layout
from optimod.structure.loads import HarmonicLoad


def mounted_slots(element: Element, block: Block, site: Site, turning: bool) -> list[int]:
    """Return the places in a block's rows of its point's translations, or else its rotations."""
    (point,) = element.attachment_points(site.layout)
    rows = [row for d, row in site.dofs(str(point)).items() if (d in ROTATIONS) == turning]
    return [slot for slot, row in enumerate(block.rows) if row in rows]


class Mounted(Element):
    """Puts a spring between an element and its point, so that a mass m acts as m/(1 − ω²m/k)."""

    element: Any
    mounting: float  # its stiffness
    turning: bool

    @property
    def kind(self) -> str:  # type: ignore[override]
        return self.element.kind

    @property
    def own_modes(self) -> int:  # type: ignore[override]
        return self.element.own_modes

    def block(self, site: Site) -> Block:
        block = self.element.block(site)
        slots = mounted_slots(self.element, block, site, self.turning)
        rows = [*block.rows, *(block.rows[slot] for slot in slots)]
        springs = np.zeros((len(rows), len(rows)))
        for n, slot in enumerate(slots):
            rows[slot] = site.inner(f"mounting {n}", site.layout.directions[rows[slot]])
            ends = [slot, len(block.rows) + n]
            springs[np.ix_(ends, ends)] = between_points(np.array(self.mounting))
        wider = block.matrices.map(
            lambda matrix: np.pad(matrix, [(0, 0)] * (matrix.ndim - 2) + [(0, len(slots))] * 2)
        )
        return Block(rows, wider + Matrices(stiffness=springs))

    def added_mass(self, site: Site) -> Value:
        return self.element.added_mass(site)

    def derived_figures(self, site: Site) -> dict[str, Quantity]:
        return self.element.derived_figures(site)

    def harmonic_loads(self, site: Site) -> list[HarmonicLoad]:
        return self.element.harmonic_loads(site)

    def attachment_points(self, layout: Layout) -> list[str | Reference]:
        return self.element.attachment_points(layout)

    def loaded_directions(self) -> tuple[str, ...]:
        return self.element.loaded_directions()

    def drawn_as(self) -> Symbol:
        return self.element.drawn_as()
