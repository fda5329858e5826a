"""A linear bearing or seal, whose coefficients may depend on speed."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from optimod.common import units
from optimod.common.arrays import Real, Value
from optimod.common.errors import InputError, located
from optimod.common.fields import Amount, Damping, Rule, Speed
from optimod.common.spec import Reference
from optimod.structure.element import Block, Site
from optimod.structure.elements.link import Link
from optimod.structure.interpolation import Interpolation, interpolated
from optimod.structure.matrices import Matrices, per_design

_DIRECTIONS = ("x", "y", "z", "rx", "ry")
_TERMS = {"m": "mass", "c": "damping", "k": "stiffness"}
# Where each coefficient stands in its matrix.
_ENTRIES = {"xx": (0, 0), "xy": (0, 1), "yx": (1, 0), "yy": (1, 1), "zz": (2, 2)}
COEFFICIENTS = tuple(letter + entry for letter in _TERMS for entry in _ENTRIES)
_KEYS = (*COEFFICIENTS, "tilt_stiffness")
_SAME, _ACROSS = np.diag([1.0, 1, 0, 0, 0]), np.zeros((5, 5))
_ACROSS[0, 1], _ACROSS[1, 0] = 1.0, -1.0


@dataclass(frozen=True)
class _Column(Rule):
    """One quantity, or a list with one for each speed."""

    entry: Amount
    json_types = ("number", "string", "array")

    def _validate(self, given: Any) -> Any:
        if not isinstance(given, list | tuple) and not np.ndim(given):
            return self.entry._validate(given)
        entries = []
        for i, one in enumerate(given):
            with located(f"[{i}]"):
                entries.append(self.entry._validate(one))
        return tuple(entries)


_Mass = Annotated[Any, _Column(Amount(units.MASS))]
_Damping = Annotated[Any, _Column(Amount(units.DAMPING))]
_Stiffness = Annotated[Any, _Column(Amount(units.STIFFNESS))]


class Bearing(Link):
    """Stiffness, damping and fluid mass in x and y, and along z. `yy` defaults to `xx`."""

    kind = "bearing"
    kxx: _Stiffness = 0.0
    kxy: _Stiffness = 0.0
    kyx: _Stiffness = 0.0
    kyy: _Stiffness = None
    kzz: _Stiffness = None
    cxx: _Damping = 0.0
    cxy: _Damping = 0.0
    cyx: _Damping = 0.0
    cyy: _Damping = None
    czz: _Damping = None
    mxx: _Mass = None
    mxy: _Mass = None
    myx: _Mass = None
    myy: _Mass = None
    mzz: _Mass = None
    tilt_stiffness: Annotated[Any, _Column(Amount(units.TILT_STIFFNESS, least=0))] = None
    rotating_damping: Damping = None
    speeds: Annotated[tuple[Speed, ...], Field(min_length=1)] | None = None
    interpolation: Interpolation = "pchip"

    @model_validator(mode="after")
    def _a_whole_table(self) -> Self:
        for key in _KEYS:
            column = getattr(self, key)
            if isinstance(column, tuple) and self.speeds is None:
                raise InputError("a list needs `speeds`, with one speed for each entry.", key)
            if isinstance(column, tuple) and len(column) != len(self.speeds or ()):
                count = len(self.speeds or ())
                raise InputError(f"has {len(column)} entries, but `speeds` has {count}.", key)
        if not any(isinstance(speed, Reference) for speed in self.speeds or ()):
            self._knots()
        return self

    @property
    def tabulated(self) -> bool:
        return self.speeds is not None and any(isinstance(getattr(self, k), tuple) for k in _KEYS)

    def table_range(self, site: Site) -> tuple[float, float]:
        """Return the speeds that the table covers, as speeds of the reference shaft."""
        knots, ratio = self._knots(), abs(self._ratio(site))
        return knots[0] / ratio, knots[-1] / ratio

    def block(self, site: Site) -> Block:
        given = self._coefficients(site)
        acts_on = ["x", "y"]
        acts_on += ["z"] * any(key.endswith("zz") for key in given)
        acts_on += ["rx", "ry"] * ("tilt_stiffness" in given)
        ends = [site.some(place, acts_on, key) for place, key in self.ends()]
        shared = [d for d in acts_on if all(d in dofs for dofs in ends)]
        if not shared:
            raise InputError("the two points have no direction in common.", "between")

        shape = (*np.broadcast_shapes(*{np.shape(value) for value in given.values()}), 5, 5)
        terms = {name: np.zeros(shape) for name in _TERMS.values()}
        if not any(key[0] == "m" for key in given):
            del terms["mass"]
        for key, value in given.items():
            if key == "tilt_stiffness":
                terms["stiffness"][..., 3, 3] = terms["stiffness"][..., 4, 4] = value
            else:
                terms[_TERMS[key[0]]][(..., *_ENTRIES[key[1:]])] = value
        matrices = Matrices(**terms)
        if self.rotating_damping is not None:
            # It resists the velocity as seen from the shaft.
            damping = per_design(self.rotating_damping)
            matrices += Matrices(
                damping=damping * _SAME, circulatory=damping * self._ratio(site) * _ACROSS
            )
        kept = np.array([_DIRECTIONS.index(direction) for direction in shared])
        return self.linked(
            [[dofs[d] for d in shared] for dofs in ends],
            matrices.map(lambda matrix: matrix[..., kept[:, None], kept]),
        )

    def _coefficients(self, site: Site) -> dict[str, Value]:
        """Return the coefficients that are given, at the site's speed."""
        given = {key: value for key in _KEYS if (value := getattr(self, key)) is not None}
        listed = [key for key, value in given.items() if isinstance(value, tuple)]
        if listed:
            entries = [entry for key in listed for entry in given[key]]
            if any(isinstance(entry, np.ndarray) for entry in entries):
                entries = list(np.broadcast_arrays(*entries))
            values = np.array(entries, float)
            values = np.moveaxis(values.reshape(len(listed), -1, *values.shape[1:]), 0, -1)
            speed = abs(self._ratio(site)) * site.speed
            found = interpolated(self._knots(), values, speed, self.interpolation)
            given.update(zip(listed, found.T, strict=True))
        for letter in _TERMS:
            if f"{letter}xx" in given:
                given.setdefault(f"{letter}yy", given[f"{letter}xx"])
        return given

    def _knots(self) -> Real:
        speeds = self.speeds or ()
        if any(isinstance(speed, np.ndarray) for speed in speeds):
            raise InputError("may hold parameters, but not variables.", "speeds")
        for i, (before, speed) in enumerate(pairwise(speeds), start=1):
            if speed <= before:
                raise InputError("each speed must be above the one before it.", f"speeds[{i}]")
        return np.array(speeds, float)

    def _ratio(self, site: Site) -> float:
        """The speed ratio of the shaft that the bearing carries: the first end that spins."""
        return next(filter(None, (site.speed_ratio(place) for place, _ in self.ends())), 1.0)
