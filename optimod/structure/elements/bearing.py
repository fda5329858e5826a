"""A linear bearing or seal, whose coefficients may depend on speed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from optimod.common import units
from optimod.common.arrays import Real, Value
from optimod.common.errors import InputError, located
from optimod.common.fields import Amount, Damping, Parsed, Rule, Speed
from optimod.common.spec import Reference
from optimod.linalg.matrices import Matrices, between_points
from optimod.structure.element import Block, Site
from optimod.structure.elements.link import Link
from optimod.structure.interpolation import Curves, Interpolation
from optimod.structure.speed_table import SpeedTable, weighted_sum

_TERMS = {"m": "mass", "c": "damping", "k": "stiffness"}
COEFFICIENTS = tuple(letter + ij for letter in _TERMS for ij in ("xx", "xy", "yx", "yy", "zz"))
_KEYS = (*COEFFICIENTS, "tilt_stiffness")
# The matrix that each number goes into, and its factor on each pair of directions.
_ENTRIES: dict[str, tuple[str, dict[tuple[str, str], int]]] = {
    **{key: (_TERMS[key[0]], {(key[1], key[2]): 1}) for key in COEFFICIENTS},
    "tilt_stiffness": ("stiffness", {("rx", "rx"): 1, ("ry", "ry"): 1}),
    "rotating": ("damping", {("x", "x"): 1, ("y", "y"): 1}),
    "turning": ("circulatory", {("x", "y"): 1, ("y", "x"): -1}),
}


@dataclass(frozen=True)
class _Column(Rule):
    """One quantity, or a list with one for each speed."""

    entry: Amount
    json_types = ("number", "string", "array")

    def describe(self) -> str:
        return f"{self.entry.describe()}; or a list with one for each speed"

    def _validate(self, given: Any) -> Any:
        if not isinstance(given, list | tuple) and not np.ndim(given):
            return self.entry._validate(given)
        entries = []
        for i, entry in enumerate(given):
            with located(f"[{i}]"):
                entries.append(self.entry._validate(entry))
        return tuple(entries)


_Mass = Annotated[Any, _Column(Amount(units.MASS))]
_Damping = Annotated[Any, _Column(Amount(units.DAMPING))]
_Stiffness = Annotated[Any, _Column(Amount(units.STIFFNESS))]


class Bearing(Link):
    """A bearing or a seal: stiffness, damping and fluid mass, which may change with the speed.

    Its force on the shaft is −(K q + C dq/dt + M d²q/dt²). The coefficients cannot depend on the
    whirl frequency.
    """

    kind = "bearing"
    key_hints: ClassVar = {
        "stiffness": "Write `kxx`, which `kyy` follows.",
        "damping": "Write `cxx`, which `cyy` follows.",
    }
    monotone: ClassVar[Mapping[str, int]] = dict.fromkeys(
        ("kxx", "kyy", "kzz", "tilt_stiffness"), 1
    )
    kxx: _Stiffness = 0.0
    """The stiffness in x."""
    kxy: _Stiffness = 0.0
    """The force along −x for a unit motion in y. `kxy` > 0 with `kyx` < 0 drives forward whirl."""
    kyx: _Stiffness = 0.0
    """The force along −y for a unit motion in x."""
    kyy: _Stiffness = None
    """The stiffness in y; by default `kxx`."""
    kzz: _Stiffness = None
    """The stiffness along the shaft."""
    cxx: _Damping = 0.0
    """The damping in x."""
    cxy: _Damping = 0.0
    """The force along −x for a unit velocity in y."""
    cyx: _Damping = 0.0
    """The force along −y for a unit velocity in x."""
    cyy: _Damping = None
    """The damping in y; by default `cxx`."""
    czz: _Damping = None
    """The damping along the shaft."""
    mxx: _Mass = None
    """The fluid's added mass in x."""
    mxy: _Mass = None
    """The force along −x for a unit acceleration in y."""
    myx: _Mass = None
    """The force along −y for a unit acceleration in x."""
    myy: _Mass = None
    """The fluid's added mass in y; by default `mxx`."""
    mzz: _Mass = None
    """The fluid's added mass along the shaft."""
    tilt_stiffness: Annotated[Any, _Column(Amount(units.TILT_STIFFNESS, least=0))] = None
    """The stiffness about x and about y."""
    rotating_damping: Damping = None
    """A damper that turns with the shaft; one value for all speeds."""
    speeds: Parsed[Annotated[tuple[Speed, ...], Field(min_length=1)] | None] = None
    """Rising speeds of the bearing's own shaft, at which lists of coefficients hold. Outside them
    the values at the nearer end hold, with a warning."""
    interpolation: Interpolation = "pchip"
    """Between the `speeds`: "pchip" is a cubic that never overshoots, "spline" a not-a-knot cubic,
    and "smoothed" the smoothing spline of ROSS 2."""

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

    def block(self, site: Site) -> Block:
        table = self.speed_table(site)
        return Block(table.rows, table.at(site.speed))

    def added_mass(self, site: Site) -> Value:
        massless = all(getattr(self, key) is None for key in COEFFICIENTS if key[0] == "m")
        return 0.0 if massless else super().added_mass(site)

    def loaded_directions(self) -> tuple[str, ...]:
        return ("",) if self.tilt_stiffness is None else ("", "rx", "ry")

    def speed_table(self, site: Site) -> SpeedTable:
        """Return the bearing on its site, for any speed."""
        given = {key: value for key in _KEYS if (value := getattr(self, key)) is not None}
        for letter in _TERMS:
            if f"{letter}xx" in given:
                given.setdefault(f"{letter}yy", given[f"{letter}xx"])
        acts_on = ["x", "y"]
        acts_on += ["z"] * any(key.endswith("zz") for key in given)
        acts_on += ["rx", "ry"] * ("tilt_stiffness" in given)
        ends = [site.some(place, acts_on, key) for place, key in self.ends()]
        shared = tuple(d for d in acts_on if all(d in dofs for dofs in ends))
        if not shared:
            raise InputError("the two points have no direction in common.", "between")

        ratio = self._ratio(site)
        if self.rotating_damping is not None:
            # It resists the velocity as seen from the shaft.
            given |= {"rotating": self.rotating_damping, "turning": ratio * self.rotating_damping}
        listed = {key: value for key, value in given.items() if isinstance(value, tuple)}
        fixed = {key: value for key, value in given.items() if key not in listed}
        constant = Matrices()
        if fixed:
            constant = weighted_sum(
                _patterns(tuple(fixed), shared, len(ends)), _stack_values(fixed.values())
            )
        rows = [dofs[d] for dofs in ends for d in shared]
        if not listed:
            return SpeedTable(rows, constant)
        values = _stack_values(entry for column in listed.values() for entry in column)
        values = np.moveaxis(values.reshape(*values.shape[:-1], len(listed), -1), -1, 0)
        curves = Curves(self._knots() / abs(ratio), values, self.interpolation)
        return SpeedTable(rows, constant, curves, _patterns(tuple(listed), shared, len(ends)))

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


def _stack_values(values: Iterable[Value]) -> Real:
    """Return (..., n) from n values, each a number or one number a design."""
    entries = list(values)
    if any(isinstance(entry, np.ndarray) for entry in entries):
        return np.stack(np.broadcast_arrays(*entries), axis=-1)
    return np.array(entries, float)


@cache
def _patterns(keys: tuple[str, ...], directions: tuple[str, ...], ends: int) -> Matrices:
    """Return (keys, m, m): the matrices of a unit of each coefficient."""
    size = len(directions)
    patterns = {_ENTRIES[key][0]: np.zeros((len(keys), size, size)) for key in keys}
    for i, key in enumerate(keys):
        name, factors = _ENTRIES[key]
        patterns[name][i] = [[factors.get((a, b), 0) for b in directions] for a in directions]
    return Matrices(**patterns) if ends == 1 else Matrices(**patterns).map(between_points)
