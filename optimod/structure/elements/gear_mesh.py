"""The contact between two gears: a spring and damper along the line of action."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import model_validator

from optimod.common import units
from optimod.common.arrays import Complex, Real, Value
from optimod.common.errors import InputError, located, warn
from optimod.common.fields import Amount, Angle, Count, Distance, Fraction, Length, Parsed, Point
from optimod.linalg.matrices import Matrices, matrix_of, per_design
from optimod.structure.element import Block, Element, Site
from optimod.structure.loads import HarmonicLoad

_STEEPEST = np.radians(80)
_GEOMETRY = ("base_radii", "pressure_angle", "helix_angle", "orientation", "transmission_error")
_COEFFICIENTS = {
    "stiffness": (units.STIFFNESS, units.TILT_STIFFNESS),
    "damping": (units.DAMPING, units.TILT_DAMPING),
}
_SAME_RATIO = 0.02  # radii are often typed to two or three digits


class GearMesh(Element):
    """External spur or helical gears on parallel shafts, as a spring along the line of action.

    Give `stiffness`, `base_radii` and `pressure_angle`; or, for torsion alone, a `ratio`. Backlash
    and friction are left out. The flanks in contact are those that carry load when the first gear
    drives and turns from x towards y. For spur gears this is Tsai's equation 3.14.
    """

    kind = "gear_mesh"
    couples_families = True
    monotone: ClassVar[Mapping[str, int]] = {"stiffness": 1}
    weight_keys = ()
    between: Parsed[tuple[Point, Point]]
    """The two gears' points. Give each gear's inertia as a `disk`."""
    stiffness: Annotated[Value, Amount(units.STIFFNESS, units.TILT_STIFFNESS, least=0)] = None
    """The mean over a tooth, normal to the teeth. With a `ratio` it is about the first gear's axis,
    and the gears are rigid without it."""
    base_radii: Parsed[tuple[Length, Length] | None] = None
    """Of both gears: the pitch radius times the cosine of the pressure angle."""
    pressure_angle: Annotated[Value, Amount(units.ANGLE, least=0, most=np.pi / 2)] = None
    """The angle α in the transverse plane. From a drawing's normal pressure angle αₙ and pitch
    helix angle βₚ, tan α = tan αₙ / cos βₚ."""
    ratio: Fraction = None
    """In place of the geometry, for torsion alone: the first gear's speed over the second's."""
    helix_angle: Annotated[Value, Amount(units.ANGLE, least=-_STEEPEST, most=_STEEPEST)] = None
    """The angle β at the base cylinder, where sin β = sin βₚ cos αₙ. It is positive if the first
    gear is right-handed. Leave it out for spur gears."""
    orientation: Angle = None
    """The direction from the first gear to the second, from x towards y; 180° by default."""
    damping: Annotated[Value, Amount(units.DAMPING, units.TILT_DAMPING, least=0)] = 0.0
    """A viscous damper beside the `stiffness`."""
    teeth: Parsed[tuple[Count, Count] | None] = None
    """The two gears' numbers of teeth, which give the tooth-pass frequency."""
    transmission_error: Distance = None
    """Its amplitude at the tooth-pass frequency, which excites a run-up. It needs `teeth`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.between[0] == self.between[1]:
            raise InputError("both gears are at the same point.", "between")
        plain = self.ratio is not None
        for key in _GEOMETRY if plain else ("stiffness", "base_radii", "pressure_angle"):
            if (getattr(self, key) is None) != plain:
                raise InputError(
                    "does not go with a `ratio`."
                    if plain
                    else "this is needed, or else a `ratio`.",
                    key,
                )
        if plain and self.stiffness is None and self.damping:
            raise InputError(
                "without a `stiffness` the gears are rigid, and it would do nothing.", "damping"
            )
        if self.transmission_error is not None and self.teeth is None:
            raise InputError("a transmission_error needs the numbers of teeth.", "teeth")
        return self

    def block(self, site: Site) -> Block:
        plain = self.ratio is not None
        for key, kinds in _COEFFICIENTS.items():
            with located(key):
                units.require(getattr(self, key), kinds[plain])
        rows, line = self._twists(site) if plain else self.line_of_action(site)
        if self.stiffness is None:
            return Block([], Matrices(), [dict(zip(rows, (1.0, self.ratio), strict=True))])
        pattern = line[..., :, None] * line[..., None, :]
        matrices = Matrices(
            damping=per_design(self.damping) * pattern,
            stiffness=per_design(self.stiffness) * pattern,
        )
        return Block(rows, matrices)

    def speed_reduction(self) -> float:
        return self.base_radii[1] / self.base_radii[0] if self.base_radii else self.ratio

    def _twists(self, site: Site) -> tuple[list[int], Real]:
        """Each gear turns about its own part's z, wherever that points."""
        own = replace(site, axes=None)
        rows = [
            own.some(place, ["rz"], f"between[{i}]")["rz"] for i, place in enumerate(self.between)
        ]
        speeds = [abs(site.speed_ratio(place)) for place in self.between]
        stated = all(speeds) and speeds != [1, 1] and not np.ndim(self.ratio)
        if stated and abs(speeds[0] / speeds[1] / self.ratio - 1) > _SAME_RATIO:
            warn(
                f"{site.owner}: its `ratio`, the first gear's speed over the second's, is "
                f"{self.ratio:g}, but the parts' speed_ratio makes it {speeds[0] / speeds[1]:.4g}."
            )
        return rows, matrix_of([[1.0, self.ratio]])[..., 0, :]

    def harmonic_loads(self, site: Site) -> list[HarmonicLoad]:
        """An error e in the teeth's profile acts through the mesh, as the force (k + sc) e."""
        order = self.teeth and float(self.teeth[0] * abs(site.speed_ratio(self.between[0])))
        if not (order and self.transmission_error):
            return []

        def size(speeds: Real) -> Complex:
            return (self.stiffness + 1j * order * speeds * self.damping) * self.transmission_error

        rows, line = self.line_of_action(site)
        name = f"tooth pass of {self.between[0]} and {self.between[1]}"
        return [HarmonicLoad(name, order, np.array(rows), line + 0j, size)]

    def line_of_action(self, site: Site) -> tuple[list[int], Real]:
        """Return rows, and how far unit motion of each parts the teeth, (..., rows)."""
        rows, shares = [], []
        for i, place in enumerate(self.between):
            share = self._shares(i)
            for direction, row in site.some(place, list(share), f"between[{i}]").items():
                rows.append(row)
                shares.append(share[direction])
        self._check_speeds(site)
        return rows, matrix_of([shares])[..., 0, :]

    def _shares(self, gear: int) -> dict[str, Value]:
        """The contact's normal n and its moment p × n about the gear, p being the pitch point."""
        assert self.base_radii
        side, radius = (1, -1)[gear], self.base_radii[gear]
        turn = 0.0 if self.orientation is None else self.orientation - np.pi
        helix = 0.0 if self.helix_angle is None else self.helix_angle
        shares = {
            "x": side * np.cos(helix) * np.sin(self.pressure_angle - turn),
            "y": side * np.cos(helix) * np.cos(self.pressure_angle - turn),
            "rz": -radius * np.cos(helix),
        }
        if self.helix_angle is not None:
            tilt = radius / np.cos(self.pressure_angle) * np.sin(helix)
            shares |= {"z": side * np.sin(helix), "rx": -tilt * np.sin(turn)}
            shares["ry"] = tilt * np.cos(turn)
        return shares

    def _check_speeds(self, site: Site) -> None:
        assert self.base_radii
        first, second = self.base_radii
        if np.ndim(first) or np.ndim(second):
            return
        if self.teeth and abs(self.teeth[0] / self.teeth[1] * second / first - 1) > _SAME_RATIO:
            warn(
                f"{site.owner}: the teeth are in the ratio {self.teeth[0] / self.teeth[1]:.4g}, "
                f"but the base radii in the ratio {first / second:.4g}."
            )
        driver, other = (site.speed_ratio(place) for place in self.between)
        geared = -driver * first / second
        # Without tilt and teeth, nothing depends on the speeds.
        matters = self.teeth or all("rx" in site.dofs(place) for place in self.between)
        if matters and abs(other - geared) > _SAME_RATIO * abs(geared):
            warn(
                f'{site.owner}: these gears turn "{self.between[1]}" at a speed_ratio of '
                f"{geared:.4g}, but its part has {other:g}. Results at rest do not depend on it."
            )
