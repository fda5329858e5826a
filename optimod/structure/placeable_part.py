"""The keys that the built-in parts share: a place in space, and damping."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from optimod.common import units
from optimod.common.errors import InputError, suggestion
from optimod.common.fields import Amount, Parsed, Position
from optimod.structure.material import Material
from optimod.structure.part import Body, MeshChanged, Part
from optimod.structure.placement import IN_PLACE, Placement, Vector, rotation_from

_Orientation = Annotated[dict[Literal["x", "y", "z"], Vector], Field(min_length=1, max_length=2)]


class PlaceablePart(Part):
    origin: Parsed[Position | None] = None
    """Where the part's own origin lies in space, as [x, y, z]."""
    orientation: Parsed[_Orientation | None] = None
    """Where one or two of its own axes point, as in `{ z = "x" }` or `{ z = [1, 1, 0], y = "z" }`.
    With one, it is turned the shortest way. A DOF such as "disk:x" stays on the part's own axes."""
    positions: Parsed[dict[str, Position] | None] = None
    """Point = [x, y, z] on the part's own axes, for a part that does not know them, such as a
    measured one."""
    damping_ratio: Annotated[Any, Amount(units.RATIO, least=0, most=0.5)] | None = None
    """Hysteretic damping that gives this ratio to every mode whose strain lies in the part, and in
    the springs that act on it alone. It does not turn with a shaft. A measured part refuses it."""

    def build_in_place(self, materials: Mapping[str, Material], reference: Self) -> Body:
        body = self.build(materials, reference)
        for point in (point for point in self.positions or () if point not in body.points):
            raise InputError(f'no point "{point}". {suggestion(point, body.points)}', "positions")
        if self.positions:
            body = replace(body, positions={**body.positions, **self.positions})
        if self.origin or self.orientation:
            body = replace(body, placement=self._placement())
        if (ratio := self.damping_ratio) is None:
            return body
        if body.measurement is not None:
            raise InputError("a measured part has the damping that was measured.", "damping_ratio")
        each = ratio[:, None] if np.ndim(ratio) and body.groups is not None else ratio
        return replace(body, matrices=body.matrices.with_damping_ratio(each), damping_ratio=ratio)

    def _placement(self) -> Placement:
        vectors = [self.origin or (), *(self.orientation or {}).values()]
        if any(np.ndim(entry) for vector in vectors for entry in vector):
            raise MeshChanged("since a variable moves a whole part")
        rotation = rotation_from(self.orientation) if self.orientation else IN_PLACE.rotation
        return Placement(np.array(self.origin or IN_PLACE.origin, float), rotation)
