"""A piece of shaft between two parts (Tsai, chapter 7)."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from optimod.common.arrays import Value
from optimod.common.fields import Count, Distance, Length, Word
from optimod.structure.beam import Theory, beam_matrices, in_a_row, wall_checked
from optimod.structure.element import Block, Site, Symbol
from optimod.structure.elements.connection import PLANES, Connection
from optimod.structure.layout import DIRECTIONS


class Joint(Connection):
    """A uniform round beam that runs along z from the first point to the second."""

    kind = "joint"
    material: Annotated[Any, Word("steel")]
    """The name of its material. A variable may choose it from a list of `values`."""
    length: Length
    """Its length along z."""
    diameter: Length
    """Its outer diameter."""
    bore: Distance = 0.0
    """Its inner diameter."""
    elements: Annotated[Count, Field(le=100)] = 4
    """The number of beam elements."""
    theory: Theory = "timoshenko"
    """The beam theory, as on a shaft."""

    def block(self, site: Site) -> Block:
        ends = self.ends(site)
        # Every shaft lies along z, so a joint from one's start to another's end is named backwards.
        if [site.layout.point(place)[1] for place in self.between] == ["start", "end"]:
            ends.reverse()
        present = {*ends[0], *ends[1]}
        directions = [d for plane in PLANES if present & {*plane} for d in plane]
        # Where an end lacks a direction, the joint's own end is left free in it.
        nodes = [ends[0], *[{}] * (self.elements - 1), ends[1]]
        rows = [
            node[d] if d in node else site.inner(f"{i}:{d}", d)
            for i, node in enumerate(nodes)
            for d in directions
        ]
        bore = wall_checked(self.diameter, self.bore)
        material = site.material(self.material)
        beam = beam_matrices(
            self.length / self.elements, self.diameter, bore, material, self.theory
        )
        kept = np.array([node + DIRECTIONS.index(d) for node in (0, 6) for d in directions])
        piece = replace(beam, gyroscopic=self.speed_ratio(site) * beam.gyroscopic)
        return Block(rows, piece.map(lambda m: in_a_row(m[..., kept[:, None], kept], len(nodes))))

    def added_mass(self, site: Site) -> Value:
        area = np.pi / 4 * (self.diameter**2 - self.bore**2)
        return site.material(self.material).density * area * self.length

    def drawn_as(self) -> Symbol:
        return Symbol(self.kind, self.diameter, length=self.length)
