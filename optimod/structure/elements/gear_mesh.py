"""The contact between two gears: a spring and damper along the line of action."""

from typing import Annotated

import numpy as np

from optimod.common import units
from optimod.common.arrays import Value
from optimod.common.fields import Amount, Damping, Length, Point, Stiffness
from optimod.structure.element import Block, Element, Site
from optimod.structure.matrices import Matrices, matrix_of, per_design


class GearMesh(Element):
    """A spur gear mesh (Tsai, equation 3.14)."""

    kind = "gear_mesh"
    between: tuple[Point, Point]
    stiffness: Stiffness
    base_radii: tuple[Length, Length]
    pressure_angle: Annotated[Value, Amount(units.ANGLE, least=0, most=np.pi / 2)]
    damping: Damping = 0.0

    def block(self, site: Site) -> Block:
        sine, cosine = np.sin(self.pressure_angle), np.cos(self.pressure_angle)
        rows, approach = [], []
        for i, side in enumerate((1, -1)):
            share = {"x": side * sine, "y": side * cosine, "rz": -self.base_radii[i]}
            for direction, row in site.some(self.between[i], list(share), f"between[{i}]").items():
                rows.append(row)
                approach.append(share[direction])
        line = matrix_of([approach])
        pattern = line.mT * line
        matrices = Matrices(
            damping=per_design(self.damping) * pattern,
            stiffness=per_design(self.stiffness) * pattern,
        )
        return Block(rows, matrices)
