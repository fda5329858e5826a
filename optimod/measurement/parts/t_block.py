"""A T-shaped block of square bars, through which forces put a moment on a shaft's end."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from optimod.common import units
from optimod.common.arrays import Real
from optimod.common.errors import InputError
from optimod.common.fields import Amount, AnyCase, Length, Point
from optimod.linalg.matrices import Matrices
from optimod.structure.beam import TWIST, beam_matrices
from optimod.structure.layout import DIRECTIONS
from optimod.structure.material import Material, find_material
from optimod.structure.part import Body
from optimod.structure.placeable_part import PlaceablePart

_SQUARE_TORSION = 0.1406 * 6  # Saint-Venant's constant of a square, over its polar moment
# The rows are a wing's own axes: a beam lies along its third.
_AXES = {"x": np.eye(3)[[1, 2, 0]], "y": np.eye(3)[[2, 0, 1]]}


class TBlock(PlaceablePart):
    """A T-shaped block of square bars, fixed to a shaft's end to measure its rotations.

    The stem runs along z from the point `base` to the cross bar, whose middle is `centre`. The bar
    runs from `left_tip` through `left` and `right`, which are halfway out, to `right_tip`.
    """

    kind = "t_block"
    material: str
    """The name of the material of both bars."""
    width: Length
    """The side of both square bars."""
    stem_length: Length
    """From `base` to the face of the cross bar."""
    span: Length
    """The length of the cross bar, from tip to tip."""
    wings: Annotated[Literal["x", "y"], AnyCase] = "y"
    """The axis along which the cross bar lies; `left` is on the negative side."""
    points: dict[Point, Annotated[Any, Amount(units.LENGTH)]] = Field(default_factory=dict)
    """Further points on the cross bar: name or node number = signed distance from the centre."""

    def build(self, materials: Mapping[str, Material], reference: Self) -> Body:
        material = find_material(materials, self.material)
        for key, leaf in (*self.leaves(), *material.leaves()):
            if isinstance(leaf, np.ndarray):
                raise InputError("a T-block's dimensions and material cannot be variables.", key)
        quarters = np.linspace(-0.5, 0.5, 5) * self.span
        places = dict(
            zip(("left_tip", "left", "centre", "right", "right_tip"), quarters, strict=True)
        )
        for name, place in self.points.items():
            if abs(place) > 0.5001 * self.span or name in (*places, "base"):
                raise InputError(
                    "needs a name of its own, and a place within the span.", f"points.{name}"
                )
        places |= self.points
        stations = np.unique(np.round([*places.values(), *quarters[:-1] + self.span / 8], 4))
        # Nodes 0 to 2 are on the stem; its last piece ends on the bar's face, rigid to the centre.
        nodes = {name: 3 + int(np.abs(stations - place).argmin()) for name, place in places.items()}
        offset = np.eye(12)
        offset[6, 10], offset[7, 9] = -self.width / 2, self.width / 2
        turn = np.kron(np.eye(4), _AXES[self.wings])
        stem = self.stem_length / 3
        pieces: list[tuple[tuple[int, int], float, Real]] = [
            ((0, 1), stem, np.eye(12)),
            ((1, 2), stem, np.eye(12)),
            ((2, nodes["centre"]), stem, offset),
        ]
        pieces += [((3 + k, 4 + k), b - a, turn) for k, (a, b) in enumerate(pairwise(stations))]
        beams = [_square_beam(length, self.width, material, moved) for _, length, moved in pieces]
        ends = np.array([ends for ends, _, _ in pieces])
        return Body(
            DIRECTIONS * (3 + len(stations)),
            {
                name: {direction: 6 * node + i for i, direction in enumerate(DIRECTIONS)}
                for name, node in {"base": 0, **nodes}.items()
            },
            Matrices(
                np.array([b.mass for b in beams]), None, np.array([b.stiffness for b in beams])
            ),
            groups=(6 * ends[..., None] + np.arange(6)).reshape(-1, 12),
        )


def _square_beam(length: float, width: float, material: Material, moved: Real) -> Matrices:
    """A round beam of the same radius of gyration, scaled to the square's area."""
    diameter = 2 * width / np.sqrt(3)
    beam = beam_matrices(length, diameter, 0.0, material).map(lambda matrix: matrix * 3 / np.pi)
    twist = TWIST.T @ TWIST
    softer = beam.stiffness - (1 - _SQUARE_TORSION) * twist @ beam.stiffness @ twist
    return replace(beam, stiffness=softer).map(lambda matrix: moved.T @ matrix @ moved)
