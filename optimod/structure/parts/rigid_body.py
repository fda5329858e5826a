"""A machine that moves as one piece on its mounts."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field

from optimod.common import units
from optimod.common.arrays import Real, Value
from optimod.common.errors import ImpossibleDesign, InputError, warn
from optimod.common.fields import Amount, Parsed, Position
from optimod.linalg.matrices import Matrices, matrix_of
from optimod.structure.layout import DIRECTIONS
from optimod.structure.material import Material
from optimod.structure.part import Body, MeshChanged
from optimod.structure.placeable_part import PlaceablePart

CENTRE = "centre"
_TYPED = 1.01  # a flat plate's moments, typed to three digits, may pass their limit by so much

_Entry = Annotated[Any, Amount(units.INERTIA)]
_Row = tuple[_Entry, _Entry, _Entry]


def _as_tensor(given: Any) -> Any:
    if (
        isinstance(given, list | tuple)
        and len(given) == 3
        and not any(isinstance(e, list | tuple) for e in given)
    ):
        return [[moment if i == j else 0 for j in range(3)] for i, moment in enumerate(given)]
    return given


class RigidBody(PlaceablePart):
    """A body that does not deform, such as a machine on mounts. It has six DOFs at its centre.

    Stand it on `spring` elements, one for each set of directions that has its own stiffness.
    """

    kind = "rigid_body"
    weighs_batches = True

    mass: Annotated[Any, Amount(units.MASS, positive=True)]
    """Its whole mass."""
    inertia: Parsed[
        Annotated[
            tuple[_Row, _Row, _Row],
            BeforeValidator(_as_tensor, json_schema_input_type=_Row | tuple[_Row, _Row, _Row]),
        ]
    ]
    """About its centre of mass: three principal values, or the tensor."""
    centre: Parsed[Position] = (0.0, 0.0, 0.0)
    """Its centre of mass as [x, y, z], which is also the point `centre`."""
    points: Parsed[dict[str, Position]] = Field(default_factory=dict)
    """Name = [x, y, z]."""

    def build(self, materials: Mapping[str, Material], reference: Self) -> Body:
        positions = {CENTRE: self.centre, **self.points}
        if any(np.ndim(entry) for position in positions.values() for entry in position):
            raise MeshChanged("since a variable moves a point of a rigid body")
        arms = np.array(list(positions.values()), float) - np.array(self.centre, float)
        if arms[0].any():
            raise InputError(f'"{CENTRE}" is the centre of mass.', f"points.{CENTRE}")
        shapes = np.tile(np.eye(6), (len(arms), 1, 1))
        shapes[:, :3, 3:] = np.cross(np.eye(3), arms[:, None]).mT  # u + θ × r
        tensor = self._tensor()
        mass = np.zeros((*np.broadcast_shapes(np.shape(self.mass), tensor.shape[:-2]), 1, 6, 6))
        mass[..., 0, :3, :3], mass[..., 0, 3:, 3:] = np.multiply.outer(self.mass, np.eye(3)), tensor
        return Body(
            DIRECTIONS,
            {
                name: {d: 6 * i + j for j, d in enumerate(DIRECTIONS)}
                for i, name in enumerate(positions)
            },
            Matrices(mass=mass),
            groups=np.arange(6)[None],
            shapes=shapes.reshape(-1, 6),
            orbits=np.zeros((0, 2), int),
            speed_ratio=0.0,
            positions=positions,
            in_space=True,
        )

    def weight(self, materials: Mapping[str, Material]) -> Value:
        return self.mass

    def _tensor(self) -> Real:
        tensor = matrix_of(self.inertia)
        if not np.allclose(tensor, tensor.mT, rtol=1e-6, atol=0):
            raise InputError("the tensor must be symmetric.", "inertia")
        least, middle, most = np.moveaxis(np.linalg.eigvalsh(tensor), -1, 0)
        if tensor.ndim == 2 and least <= 0:
            raise ImpossibleDesign("each principal moment must be above zero.", "inertia")
        if tensor.ndim == 2 and most > _TYPED * (least + middle):
            warn(
                "A rigid body's largest moment of inertia exceeds the sum of the other two, as no "
                "real body's does."
            )
        return tensor
