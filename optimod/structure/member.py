"""What a frame's member and a brace share: a material, and an area or a section."""

from typing import Annotated, Any, Self, TypeAlias

from pydantic import model_validator

from optimod.common import units
from optimod.common.arrays import Value
from optimod.common.errors import InputError, located
from optimod.common.fields import Amount, Area, Parsed, Word
from optimod.common.spec import Spec
from optimod.structure.placement import Vector
from optimod.structure.sections import Properties, SectionLike

MaterialName: TypeAlias = Annotated[Any, Word("steel")]


class Strut(Spec):
    material: MaterialName = None
    """The name of its material; by default the frame's."""
    area: Area = None
    """In place of `section`: makes it a pin-ended bar, which is never cut and so has no modes of
    its own."""
    section: Parsed[SectionLike | None] = None
    """Makes it a beam: a cross-section, or the name of a standard size such as "NPS 4 sch 40"."""
    up: Parsed[Vector | None] = None
    """Its own z, along which the section's `height` lies: by default the global z, or x if it is
    vertical."""
    mass_per_length: Annotated[Any, Amount(units.LINE_DENSITY, least=0)] = None
    """Cladding, which moves with it in all three directions and adds no stiffness."""
    contents_density: Annotated[Any, Amount(units.DENSITY, least=0)] = None
    """The density of what fills a pipe or a box, which moves with it in all three directions."""

    @model_validator(mode="after")
    def _is_a_bar_or_a_beam(self) -> Self:
        if (self.area is None) == (self.section is None):
            raise InputError("give either `area`, for a pin-ended bar, or `section`, for a beam.")
        hollow = self.section and (self.section.size or self.section.shape in ("pipe", "box"))
        if self.contents_density is not None and not hollow:
            raise InputError(
                "only a pipe or a box has contents; give `mass_per_length`.", "contents_density"
            )
        return self

    def properties(self, poisson: Value) -> Properties:
        if self.section is None:
            return Properties(self.area, 0.0, 0.0, 0.0, 0.0, 0.0)
        with located("section"):
            return self.section.properties(poisson)

    def carried(self, section: Properties) -> Value:
        """Return the mass per length that adds no stiffness."""
        cladding = 0.0 if self.mass_per_length is None else self.mass_per_length
        return cladding + (
            0.0 if self.contents_density is None else self.contents_density * section.bore_area
        )
