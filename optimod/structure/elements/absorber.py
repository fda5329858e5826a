"""A tuned vibration absorber."""

from collections.abc import Mapping
from typing import Annotated, ClassVar

import numpy as np

from optimod.common import units
from optimod.common.arrays import Value
from optimod.common.errors import located
from optimod.common.fields import Amount, Point
from optimod.linalg.matrices import Matrices, between_points, per_design
from optimod.structure.element import Block, Element, Site
from optimod.structure.layout import ROTATIONS

_KINDS = {
    "mass": (units.MASS, units.INERTIA),
    "stiffness": (units.STIFFNESS, units.TILT_STIFFNESS),
    "damping": (units.DAMPING, units.TILT_DAMPING),
}


class Absorber(Element):
    """A mass on a spring and damper, along one DOF. On a rotation, `mass` is an inertia."""

    kind = "absorber"
    own_modes = 1
    monotone: ClassVar[Mapping[str, int]] = {"mass": -1, "stiffness": 1}
    at: Point
    mass: Annotated[Value, Amount(*_KINDS["mass"], least=0)]
    stiffness: Annotated[Value, Amount(*_KINDS["stiffness"], least=0)]
    damping: Annotated[Value, Amount(*_KINDS["damping"], least=0)] = None

    def block(self, site: Site) -> Block:
        host = site.row(self.at)
        direction = site.layout.directions[host]
        for key, kinds in _KINDS.items():
            with located(key):
                units.require(getattr(self, key), kinds[direction in ROTATIONS])
        matrices = Matrices(
            mass=per_design(self.mass) * np.diag([0.0, 1.0]),
            damping=None if self.damping is None else between_points(per_design(self.damping)),
            stiffness=between_points(per_design(self.stiffness)),
        )
        return Block([host, site.inner("mass", direction)], matrices)

    def added_mass(self, site: Site) -> Value:
        return 0.0 if site.layout.directions[site.row(self.at)] in ROTATIONS else self.mass
