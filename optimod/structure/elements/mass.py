"""A point mass."""

from collections.abc import Mapping
from typing import Annotated, ClassVar

import numpy as np

from optimod.common import units
from optimod.common.arrays import Value
from optimod.common.fields import Amount, Point
from optimod.linalg.matrices import Matrices, per_design
from optimod.structure.element import Block, Element, Site
from optimod.structure.layout import TRANSLATIONS


class Mass(Element):
    """A point mass, on every translation that its point has."""

    kind = "mass"
    removable = ("mass",)
    monotone: ClassVar[Mapping[str, int]] = {"mass": -1}
    weight_keys = ("mass",)
    at: Point
    """Its point; or one DOF, to act in that direction alone."""
    mass: Annotated[Value, Amount(units.MASS)]
    """The mass. In a modification it may be negative, to take some away."""

    def block(self, site: Site) -> Block:
        rows = list(site.some(self.at, TRANSLATIONS).values())
        return Block(rows, Matrices(mass=per_design(self.mass) * np.eye(len(rows))))
