"""A tuned vibration absorber."""

import math
from collections.abc import Mapping
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from optimod.common import units
from optimod.common.arrays import Value
from optimod.common.errors import InputError, located
from optimod.common.fields import Amount, Frequency, LossFactor, Point
from optimod.common.units import Quantity
from optimod.linalg.matrices import Matrices, between_points, per_design
from optimod.structure.element import Block, Element, Site
from optimod.structure.layout import ROTATIONS

_KINDS = {
    "mass": (units.MASS, units.INERTIA),
    "stiffness": (units.STIFFNESS, units.TILT_STIFFNESS),
    "damping": (units.DAMPING, units.TILT_DAMPING),
}


class Absorber(Element):
    """A tuned absorber or tuned mass damper: a mass on a spring and a damper, along one DOF."""

    kind = "absorber"
    own_modes = 1

    at: Point
    """The DOF to which it is fixed, and along which it moves."""
    mass: Annotated[Value, Amount(*_KINDS["mass"], least=0)]
    """The mass that moves; on a rotation, an inertia."""
    stiffness: Annotated[Value, Amount(*_KINDS["stiffness"], least=0)] = None
    """Its spring. Give this or `frequency`."""
    damping: Annotated[Value, Amount(*_KINDS["damping"], least=0)] = None
    """Its viscous damper."""
    frequency: Frequency = None
    """In place of `stiffness`: its own undamped natural frequency, with its point held."""
    damping_ratio: Annotated[Value, Amount(units.RATIO, least=0)] = None
    """In place of `damping`: its own damping ratio, with its point held."""
    loss_factor: LossFactor = None
    """Hysteretic damping η, which makes the stiffness k (1 + iη)."""
    name: str | None = None
    """Makes its mass a point of this name. Its stroke is then a `vibration` of that point,
    `relative_to` its base."""

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        if (self.stiffness is None) == (self.frequency is None):
            raise InputError("give either this or the absorber's own `frequency`.", "stiffness")
        if self.damping is not None and self.damping_ratio is not None:
            raise InputError("give either this or `damping`.", "damping_ratio")
        return self

    @property
    def monotone(self) -> Mapping[str, int]:  # type: ignore[override]
        """With a tuning or a damping ratio, more mass is more stiffness or damping too."""
        return (
            {"mass": -1, "stiffness": 1}
            if self.frequency is None and self.damping_ratio is None
            else {}
        )

    def block(self, site: Site) -> Block:
        host = site.row(self.at)
        direction = site.layout.directions[host]
        for key, kinds in _KINDS.items():
            with located(key):
                units.require(getattr(self, key), kinds[direction in ROTATIONS])
        stiffness, damping = self._coefficients()
        matrices = Matrices(
            mass=per_design(self.mass) * np.diag([0.0, 1.0]),
            damping=None if damping is None else between_points(per_design(damping)),
            stiffness=between_points(per_design(stiffness)),
        )
        own = site.inner("mass", direction)
        if self.name:
            site.layout.name_inner_point(self.name, site.owner, self.at, {direction: own})
        return Block([host, own], matrices.with_loss(self.loss_factor))

    def added_mass(self, site: Site) -> Value:
        return 0.0 if self._turns(site) else self.mass

    def derived_figures(self, site: Site) -> dict[str, Quantity]:
        (stiffness, damping), turns = self._coefficients(), self._turns(site)
        if not self.mass * stiffness:
            return {}
        figures = {"mass": self.mass, "stiffness": stiffness, "damping": damping or 0.0}
        return {key: units.in_si(value, _KINDS[key][turns]) for key, value in figures.items()} | {
            "own frequency": units.in_si(
                math.sqrt(stiffness / self.mass) / math.tau, units.FREQUENCY
            ),
            "damping ratio": Quantity(
                figures["damping"] / math.sqrt(4 * stiffness * self.mass), units.parse_unit("%")
            ),
        }

    def _turns(self, site: Site) -> bool:
        return site.layout.directions[site.row(self.at)] in ROTATIONS

    def _coefficients(self) -> tuple[Value, Value]:
        stiffness = (
            self.stiffness
            if self.frequency is None
            else self.mass * (math.tau * self.frequency) ** 2
        )
        if self.damping_ratio is None:
            return stiffness, self.damping
        return stiffness, 2 * self.damping_ratio * np.sqrt(stiffness * self.mass)
