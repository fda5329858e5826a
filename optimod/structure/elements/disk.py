"""A rigid disk on a shaft."""

from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from optimod.common.arrays import Value
from optimod.common.errors import InputError
from optimod.common.fields import Distance, Inertia, Length, Mass, Point
from optimod.linalg.matrices import Matrices, diagonal_of, per_design
from optimod.structure.beam import wall_checked
from optimod.structure.element import Block, Element, Site, Symbol
from optimod.structure.layout import DIRECTIONS, ROTATIONS

_GYROSCOPIC = np.zeros((6, 6))
_GYROSCOPIC[3, 4], _GYROSCOPIC[4, 3] = 1.0, -1.0


class Disk(Element):
    """A rigid disk, given by its mass and inertias or by its material and size."""

    kind = "disk"
    monotone: ClassVar[Mapping[str, int]] = dict.fromkeys(
        ("mass", "polar_inertia", "diametral_inertia"), -1
    )
    at: Point
    """The point at its centre."""
    mass: Mass = None
    """Its mass, where it is not given by `material`, `diameter` and `width`."""
    polar_inertia: Inertia = None
    """Its inertia about the shaft's axis; 0 by default."""
    diametral_inertia: Inertia = None
    """Its inertia about a diameter; 0 by default."""
    material: str | None = None
    """In place of the mass and inertias: the name of its material, with `diameter` and `width`."""
    diameter: Length = None
    """Its outer diameter."""
    bore: Distance = None
    """Its inner diameter; 0 by default."""
    width: Distance = None
    """Its thickness along the shaft."""

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        inertias = (self.mass, self.polar_inertia, self.diametral_inertia)
        size = (self.material, self.diameter, self.width)
        by_inertia = any(value is not None for value in inertias)
        by_size = any(value is not None for value in (*size, self.bore))
        if by_inertia == by_size or (by_size and any(value is None for value in size)):
            raise InputError(
                "give either `mass`, `polar_inertia` and `diametral_inertia`, "
                "or `material`, `diameter`, `width` and any `bore`."
            )
        return self

    def inertias(self, site: Site) -> tuple[Value, ...]:
        """Return the mass, the polar inertia and the diametral inertia."""
        if self.material is None:
            given = (self.mass, self.polar_inertia, self.diametral_inertia)
            return tuple(0.0 if value is None else value for value in given)
        bore = wall_checked(self.diameter, 0.0 if self.bore is None else self.bore)
        density = site.material(self.material).density
        mass = density * np.pi / 4 * (self.diameter**2 - bore**2) * self.width
        polar = mass * (self.diameter**2 + bore**2) / 8
        return mass, polar, polar / 2 + mass * self.width**2 / 12

    def block(self, site: Site) -> Block:
        mass, polar, diametral = self.inertias(site)
        dofs = site.some(self.at, DIRECTIONS)
        kept = [DIRECTIONS.index(direction) for direction in dofs]
        matrices = Matrices(
            mass=diagonal_of([mass, mass, mass, diametral, diametral, polar]),
            gyroscopic=per_design(polar * site.speed_ratio(self.at)) * _GYROSCOPIC,
        )
        return Block(list(dofs.values()), matrices.map(lambda m: m[..., kept, :][..., kept]))

    def added_mass(self, site: Site) -> Value:
        return self.inertias(site)[0]

    def loaded_directions(self) -> tuple[str, ...]:
        return ("", *ROTATIONS)

    def drawn_as(self) -> Symbol:
        return Symbol(self.kind, self.diameter, self.width)
