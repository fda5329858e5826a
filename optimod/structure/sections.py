"""Cross-sections of beams. A member's x runs along it, y across its width and z up its height."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import BeforeValidator, model_validator

from optimod.common import units
from optimod.common.arrays import Real, Value
from optimod.common.errors import ImpossibleDesign, InputError, located
from optimod.common.fields import Amount, AnyCase, Area, Distance, Word
from optimod.common.spec import Spec
from optimod.formats.standard_sizes import standard_size
from optimod.linalg.matrices import matrix_of

_SOLID_SHEAR = 5 / 6  # of a solid plate's area, which carries shear
_ODD = np.arange(1.0, 200, 2)  # the terms left out come to less than 1e-10
_ROUND = np.linspace(0, 2 * np.pi, 96, endpoint=False)  # so many fibres miss a peak by 0.05 %

AreaMoment: TypeAlias = Annotated[Any, Amount(units.AREA_MOMENT, least=0)]


@dataclass(frozen=True)
class Properties:
    """What a beam needs of its section, about the principal axes. Each may hold one a design."""

    area: Value
    iy: Value  # resists deflection along z
    iz: Value
    torsion_constant: Value
    shear_area_y: Value
    shear_area_z: Value
    twist: Value = 0.0  # of the principal axes, from y towards z
    bore_area: Value = 0.0
    # For stresses: the outer corners (..., k, 2) from the centroid, and torque over shear stress.
    fibres: Callable[[], Real] | None = field(default=None, compare=False)
    torsion_modulus: Value = np.inf


# The first fields of `Properties`: those that a beam's matrices depend on.
BEAM_PROPERTIES = ("area", "iy", "iz", "torsion_constant", "shear_area_y", "shear_area_z", "twist")


def cowper_coefficient(bore_ratio: Value, poisson: Value) -> Value:
    """Return the share of a hollow round section's area that carries shear."""
    spread = (1 + bore_ratio**2) ** 2
    return (
        6
        * (1 + poisson)
        * spread
        / ((7 + 6 * poisson) * spread + (20 + 12 * poisson) * bore_ratio**2)
    )


def round_section(diameter: Value, bore: Value, poisson: Value) -> Properties:
    area, moment = np.pi / 4 * (diameter**2 - bore**2), np.pi / 64 * (diameter**4 - bore**4)
    shear = cowper_coefficient(np.divide(bore, diameter), poisson) * area

    def fibres() -> Real:
        return np.multiply.outer(diameter / 2, np.column_stack([np.cos(_ROUND), np.sin(_ROUND)]))

    bore_area, modulus = np.pi / 4 * bore**2, np.divide(4 * moment, diameter)
    return Properties(
        area, moment, moment, 2 * moment, shear, shear, 0.0, bore_area, fibres, modulus
    )


def _corners(left: Value, right: Value, bottom: Value, top: Value) -> Callable[[], Real]:
    return lambda: matrix_of([[left, bottom], [right, bottom], [right, top], [left, top]])


def _strip_torsion(width: Value, height: Value) -> Value:
    """Saint-Venant's series for the torsion constant of a solid rectangle."""
    long, short = np.maximum(width, height), np.minimum(width, height)
    terms = np.tanh(np.multiply.outer(long / short, _ODD * np.pi / 2)) / _ODD**5
    return long * short**3 * (1 / 3 - 64 / np.pi**5 * short / long * terms.sum(axis=-1))


def _rectangle(s: "CrossSection", poisson: Value) -> Properties:
    b, h = s.width, s.height
    shear = 10 * (1 + poisson) / (12 + 11 * poisson) * b * h
    return Properties(
        *(b * h, b * h**3 / 12, h * b**3 / 12, _strip_torsion(b, h), shear, shear),
        fibres=_corners(-b / 2, b / 2, -h / 2, h / 2),
        torsion_modulus=(b * h) ** 2 / (3 * np.maximum(b, h) + 1.8 * np.minimum(b, h)),
    )


def _box(s: "CrossSection", poisson: Value) -> Properties:
    b, h, t = s.width, s.height, s.wall
    inner_b, inner_h, enclosed = b - 2 * t, h - 2 * t, (b - t) * (h - t)
    iy, iz = (b * h**3 - inner_b * inner_h**3) / 12, (h * b**3 - inner_h * inner_b**3) / 12
    torsion = np.divide(2 * t * enclosed**2, b + h - 2 * t)  # Bredt
    return Properties(
        *(b * h - inner_b * inner_h, iy, iz, torsion, 2 * t * inner_b, 2 * t * inner_h),
        bore_area=inner_b * inner_h,
        fibres=_corners(-b / 2, b / 2, -h / 2, h / 2),
        torsion_modulus=2 * t * enclosed,
    )


def _plates(*plates: tuple[Value, Value, Value, Value]) -> tuple[Value, ...]:
    """Return the area, the centroid, iy, iz and iyz of rectangles: left, bottom, width, height."""
    each = [(b * h, y + b / 2, z + h / 2, b, h) for y, z, b, h in plates]
    area = sum(a for a, *_ in each)
    cy, cz = (np.divide(sum(plate[0] * plate[i] for plate in each), area) for i in (1, 2))
    iy = sum(a * ((z - cz) ** 2 + h**2 / 12) for a, _, z, _, h in each)
    iz = sum(a * ((y - cy) ** 2 + b**2 / 12) for a, y, _, b, _ in each)
    return area, cy, cz, iy, iz, sum(a * (y - cy) * (z - cz) for a, y, z, _, _ in each)


def _flanged(s: "CrossSection", poisson: Value) -> Properties:
    b, h, web, flange = s.width, s.height, s.web, s.flange
    between = ((b - web) / 2 if s.shape == "i" else 0.0, flange, web, h - 2 * flange)
    area, cy, _, iy, iz, _ = _plates((0.0, 0.0, b, flange), (0.0, h - flange, b, flange), between)
    torsion = (2 * b * flange**3 + (h - flange) * web**3) / 3
    return Properties(
        *(area, iy, iz, torsion, _SOLID_SHEAR * 2 * b * flange, h * web),
        fibres=_corners(-cy, b - cy, -h / 2, h / 2),
        torsion_modulus=torsion / np.maximum(web, flange),
    )


def _angle(s: "CrossSection", poisson: Value) -> Properties:
    b, h, t = s.width, s.height, s.wall
    area, cy, cz, iy, iz, iyz = _plates((0.0, 0.0, b, t), (0.0, t, t, h - t))
    twist, radius = np.arctan2(-2 * iyz, iy - iz) / 2, np.hypot((iy - iz) / 2, iyz)
    torsion, shear = (b + h - t) * t**3 / 3, _SOLID_SHEAR * area / 2

    def fibres() -> Real:
        corners = matrix_of([[y - cy, z - cz] for y, z in ((0, 0), (b, 0), (b, t), (t, h), (0, h))])
        return corners @ matrix_of(
            [[np.cos(twist), -np.sin(twist)], [np.sin(twist), np.cos(twist)]]
        )

    major, minor = (iy + iz) / 2 + radius, (iy + iz) / 2 - radius
    modulus = np.divide(torsion, t)
    return Properties(area, major, minor, torsion, shear, shear, twist, 0.0, fibres, modulus)


# Each shape's properties, and the keys that it takes.
_SHAPES: dict[str, tuple[Callable[["CrossSection", Value], Properties], tuple[str, ...]]] = {
    "round": (lambda s, poisson: round_section(s.diameter, 0.0, poisson), ("diameter",)),
    "pipe": (
        lambda s, poisson: round_section(s.diameter, s.diameter - 2 * s.wall, poisson),
        ("diameter", "wall"),
    ),
    "rectangle": (_rectangle, ("width", "height")),
    "box": (_box, ("width", "height", "wall")),
    "i": (_flanged, ("width", "height", "web", "flange")),
    "channel": (_flanged, ("width", "height", "web", "flange")),
    "angle": (_angle, ("width", "height", "wall")),
}
_BY_NUMBER = ("area", "iy", "iz", "torsion_constant")
_OVERRIDES = (*_BY_NUMBER, "shear_area_y", "shear_area_z")


class CrossSection(Spec):
    """The cross-section of a beam: a `shape` with its dimensions, a standard `size`, or numbers.

    Numbers alone need `area`, `iy`, `iz` and `torsion_constant`. Beside a shape, each number
    replaces what the shape gives.
    """

    shape: (
        Annotated[Literal["round", "pipe", "rectangle", "box", "i", "channel", "angle"], AnyCase]
        | None
    ) = None
    """"round" needs `diameter`, and "pipe" `wall` too. "rectangle" needs `width` and `height`;
    "box" and "angle" `wall` too; "i" and "channel" `web` and `flange` too. An angle bends about its
    principal axes."""
    size: Annotated[Any, Word("NPS 4 sch 40")] = None
    """A standard pipe, as in "NPS 4 sch 40" or "DN100 sch 40" (ASME B36.10 and B36.19). Or AISC
    steel, as in "W8x10", "C6x8.2", "L2x2x1/4" or "HSS4x4x1/4", and S, M, HP and MC, which need the
    extra `steel`."""
    diameter: Distance = None
    """The outer diameter."""
    width: Distance = None
    """The size along the beam's own y."""
    height: Distance = None
    """The size along the beam's own z."""
    wall: Distance = None
    """The thickness of the wall, or of an angle's legs."""
    web: Distance = None
    """The thickness of the web."""
    flange: Distance = None
    """The thickness of each flange."""
    area: Area = None
    """The area of the cross-section."""
    iy: AreaMoment = None
    """The second moment of area that resists bending in the beam's own x-z plane."""
    iz: AreaMoment = None
    """The second moment of area that resists bending in the beam's own x-y plane."""
    torsion_constant: AreaMoment = None
    """Saint-Venant's torsion constant J."""
    shear_area_y: Area = None
    """The area that resists shear along y; without a shape, 5/6 of the area by default."""
    shear_area_z: Area = None
    """The area that resists shear along z; without a shape, 5/6 of the area by default."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        needed = ("size",) if self.size else _SHAPES[self.shape][1] if self.shape else _BY_NUMBER
        allowed = {*needed, *_OVERRIDES, *["shape"] * (not self.size)}
        for key in type(self).model_fields:
            given = getattr(self, key) is not None
            if (key in needed and not given) or (given and key not in allowed):
                what = f'the shape "{self.shape}"' if self.shape else "a section without a `shape`"
                raise InputError(f"{what} takes {', '.join(f'`{k}`' for k in needed)}.", key)
        return self

    def properties(self, poisson: Value) -> Properties:
        """Walls that overlap are refused; or, in a batch, spoil that design alone."""
        given = {key: value for key in _OVERRIDES if (value := getattr(self, key)) is not None}
        if self.size:
            with located("size"):
                return self.model_copy(
                    update={"size": None} | standard_size(self.size) | given
                ).properties(poisson)
        if not self.shape:
            shear = _SOLID_SHEAR * self.area
            return Properties(**{"shear_area_y": shear, "shear_area_z": shear} | given)
        with np.errstate(invalid="ignore", divide="ignore"):
            whole = replace(_SHAPES[self.shape][0](self, poisson), **given)
        overlaps = self._overlaps() & (whole.area != 0)
        if np.ndim(overlaps):
            return replace(whole, area=np.where(overlaps, np.nan, whole.area))
        if overlaps:
            raise ImpossibleDesign("its walls are too thick for its outer size.")
        return whole

    def _overlaps(self) -> Value:
        if self.web is not None:
            return (self.web > self.width) | (2 * self.flange > self.height)
        if self.wall is None:
            return False
        outer = np.minimum(self.width, self.height) if self.diameter is None else self.diameter
        return self.wall * (1 if self.shape == "angle" else 2) > outer


def _size_by_name(given: Any) -> Any:
    return {"size": given} if isinstance(given, str) else given


SectionLike: TypeAlias = Annotated[
    CrossSection, BeforeValidator(_size_by_name, json_schema_input_type=CrossSection | str)
]
