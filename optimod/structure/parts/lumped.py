"""Bare points, which carry only their elements."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field

from optimod.common.errors import InputError
from optimod.common.fields import Directions, OneOrMany, PlainNumber, Point
from optimod.linalg.matrices import Matrices
from optimod.structure.material import Material
from optimod.structure.part import Body
from optimod.structure.placeable_part import PlaceablePart


class Lumped(PlaceablePart):
    """Points without mass or stiffness of their own, each free in `directions`."""

    kind = "lumped"
    points: Annotated[tuple[Point, ...], Field(min_length=1), OneOrMany]
    directions: Directions = ("x",)
    speed_ratio: PlainNumber = 1.0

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
