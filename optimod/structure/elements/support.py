"""A rigid support, or a rigid link between two points."""

from optimod.common.errors import InputError
from optimod.common.fields import Directions
from optimod.linalg.matrices import Matrices
from optimod.structure.element import Block, Site, Tie
from optimod.structure.elements.link import Link
from optimod.structure.layout import DIRECTIONS, TRANSLATIONS


class Support(Link):
    """A rigid support, which holds a point to the ground or two points together."""

    kind = "support"
    weight_keys = ()

    directions: Directions | None = None
    """The directions that it holds; by default the translations."""

    def block(self, site: Site) -> Block:
        named = any(":" in place for place, _ in self.ends())
        wanted = self.directions or (DIRECTIONS if named else TRANSLATIONS)
        ends = [site.some(place, wanted, key) for place, key in self.ends()]
        shared = [d for d in wanted if all(d in end for end in ends)]
        if not shared or (self.directions and len(shared) < len(set(wanted))):
            lacking = ", ".join(d for d in wanted if d not in shared)
            raise InputError(f"there is no {lacking} to hold there.", "directions")
        ties: list[Tie] = [
            {end[d]: factor for end, factor in zip(ends, (1.0, -1.0), strict=False)} for d in shared
        ]
        return Block([], Matrices(), ties)

    def loaded_directions(self) -> tuple[str, ...]:
        return self.directions or ("",)
