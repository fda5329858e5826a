"""Linear springs and viscous dampers, along or about any axis."""

from collections.abc import Mapping
from typing import Annotated, ClassVar

import numpy as np

from optimod.common import units
from optimod.common.arrays import Real, Value
from optimod.common.errors import InputError, located
from optimod.common.fields import Amount, Directions, LossFactor
from optimod.linalg.matrices import Matrices, per_design
from optimod.structure.element import Block, Site
from optimod.structure.elements.link import Link
from optimod.structure.layout import ROTATIONS, TRANSLATIONS

_STIFFNESSES = (units.STIFFNESS, units.TILT_STIFFNESS)
_DAMPINGS = (units.DAMPING, units.TILT_DAMPING)


class _Isotropic(Link):
    """One coefficient, acting alike in each of `directions`."""

    directions: Directions | None = None
    """The directions in which it acts; by default all translations, or that of its DOFs."""

    def rows(self, site: Site) -> list[list[int]]:
        ends = [site.dofs(place, key) for place, key in self.ends()]
        if self.directions is None and all(len(dofs) == 1 for dofs in ends):
            return [list(dofs.values()) for dofs in ends]
        shared = [d for d in ends[0] if all(d in dofs for dofs in ends)]
        named = any(":" in place for place, _ in self.ends())
        wanted = self.directions or [d for d in shared if named or d in TRANSLATIONS]
        if not wanted:
            raise InputError("its points share no translation; say which `directions`.")
        for (place, _), dofs in zip(self.ends(), ends, strict=True):
            for direction in wanted:
                if direction not in dofs:
                    site.dofs(f"{place.partition(':')[0]}:{direction}", "directions")
                    raise InputError(f'"{place}" already names another direction.', "directions")
        return [[dofs[d] for d in dict.fromkeys(wanted)] for dofs in ends]

    def loaded_directions(self) -> tuple[str, ...]:
        return self.directions or ("",)

    def coefficient(
        self, key: str, kinds: tuple[units.Kind, ...], rows: list[int], site: Site
    ) -> Real | None:
        """Return the key's value on each row, once its unit is seen to suit their directions."""
        value = getattr(self, key)
        if value is None:
            return None
        with located(key):
            for row in rows:
                direction = site.layout.directions[row]
                units.require(value, *([kinds[direction in ROTATIONS]] if direction else kinds))
        return per_design(value) * np.eye(len(rows))


class Spring(_Isotropic):
    """A spring to the ground or between two points, with a damper beside it if given."""

    kind = "spring"
    monotone: ClassVar[Mapping[str, int]] = {"stiffness": 1}
    weight_keys = ()
    removable = ("stiffness", "damping")
    stiffness: Annotated[Value, Amount(*_STIFFNESSES)]
    """The stiffness in each direction. In a modification it may be negative, to take some away."""
    damping: Annotated[Value, Amount(*_DAMPINGS)] = None
    """The viscous damping in each direction. In a modification it may be negative, to take some
    away."""
    loss_factor: LossFactor = None
    """Hysteretic damping η, which makes the stiffness k (1 + iη)."""

    def block(self, site: Site) -> Block:
        rows = self.rows(site)
        matrices = Matrices(
            damping=self.coefficient("damping", _DAMPINGS, rows[0], site),
            stiffness=self.coefficient("stiffness", _STIFFNESSES, rows[0], site),
        )
        parts = {site.layout.point(place)[0] for place, _ in self.ends()}
        ratio = site.layout.bodies[parts.pop()].damping_ratio
        if matrices.stiffness is not None and self.loss_factor is not None:
            matrices = matrices.with_loss(self.loss_factor)
        elif not parts:
            matrices = matrices.with_damping_ratio(ratio)
        return self.link_block(rows, matrices)


class Damper(Spring):
    """A viscous damper to the ground or between two points, with a spring beside it if given."""

    kind = "damper"
    monotone: ClassVar[Mapping[str, int]] = {"stiffness": 1}
    weight_keys = ()
    stiffness: Annotated[Value, Amount(*_STIFFNESSES)] = None
    """The stiffness of a spring beside it, in each direction."""
    damping: Annotated[Value, Amount(*_DAMPINGS)]
    """The viscous damping in each direction. In a modification it may be negative, to take some
    away."""
