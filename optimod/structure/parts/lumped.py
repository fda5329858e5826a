"""Bare points, which carry only their elements."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field

from optimod.common.errors import InputError
from optimod.common.fields import Directions, OneOrMany, Parsed, PlainNumber, Point
from optimod.linalg.matrices import Matrices
from optimod.structure.material import Material
from optimod.structure.part import Body
from optimod.structure.placeable_part import PlaceablePart


class Lumped(PlaceablePart):
    """Bare points, which have no mass or stiffness but that of the elements on them."""

    kind = "lumped"
    points: Parsed[Annotated[tuple[Point, ...], Field(min_length=1), OneOrMany]]
    """The names of the points."""
    directions: Directions = ("x",)
    """The directions in which each point is free."""
    speed_ratio: PlainNumber = 1.0
    """Its speed as a multiple of the spin speed that is asked about; negative if it turns
    backwards."""

    def build(self, materials: Mapping[str, Material], reference: Self) -> Body:
        for key in ("points", "directions"):
            names = getattr(self, key)
            if len(set(names)) < len(names):
                twice = next(name for name in names if names.count(name) > 1)
                raise InputError(f'"{twice}" is listed twice.', key)
        width = len(self.directions)
        points: dict[str, dict[str, int]] = {
            name: {direction: i * width + j for j, direction in enumerate(self.directions)}
            for i, name in enumerate(self.points)
        }
        return Body(self.directions * len(points), points, Matrices(), speed_ratio=self.speed_ratio)
