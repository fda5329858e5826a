"""Quantities as users type them, turned into SI numbers that remember their unit.

Everyday units come from a table, because pint takes half a second to start; it is asked only
about the rest. Frequencies and speeds are held in Hz, since pint would count 80 Hz as 80 rad/s.
"""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cache
from numbers import Real
from typing import Any, NamedTuple, Self

from optimod.common.errors import InputError, suggestion
from optimod.common.limits import LARGEST_NUMBER


class Dimension(NamedTuple):
    """Exponents of the base units. Angles count only in an angle and in a frequency."""

    mass: int = 0
    length: int = 0
    time: int = 0
    angle: int = 0


class Kind(NamedTuple):
    """A physical quantity, with the unit that it is held in."""

    name: str
    dimension: Dimension
    unit: str
    example: str


RATIO = Kind("a plain number", Dimension(), "", "0.5 %")
ANGLE = Kind("an angle", Dimension(angle=1), "rad", "20 deg")
MASS = Kind("a mass", Dimension(1), "kg", "780 g")
LENGTH = Kind("a length", Dimension(0, 1), "m", "17 mm")
TIME = Kind("a time", Dimension(0, 0, 1), "s", "30 s")
FREQUENCY = Kind("a frequency", Dimension(0, 0, -1, 1), "Hz", "247 Hz")
SPEED = Kind("a spin speed", FREQUENCY.dimension, "rad/s", "3000 rpm")
STIFFNESS = Kind("a stiffness", Dimension(1, 0, -2), "N/m", "1e6 N/m")
DAMPING = Kind("a damping", Dimension(1, 0, -1), "N*s/m", "500 N*s/m")
TILT_STIFFNESS = Kind("a rotational stiffness", Dimension(1, 2, -2), "N*m/rad", "1e4 N*m/rad")
TILT_DAMPING = Kind("a rotational damping", Dimension(1, 2, -1), "N*m*s/rad", "2 N*m*s/rad")
INERTIA = Kind("a moment of inertia", Dimension(1, 2), "kg*m^2", "0.01 kg*m^2")
UNBALANCE = Kind("an unbalance", Dimension(1, 1), "kg*m", "50 g*mm")
MODULUS = Kind("a modulus", Dimension(1, -1, -2), "Pa", "210 GPa")
DENSITY = Kind("a density", Dimension(1, -3), "kg/m^3", "7850 kg/m^3")
FORCE = Kind("a force", Dimension(1, 1, -2), "N", "10 N")
RECEPTANCE = Kind("a receptance", Dimension(-1, 0, 2), "m/N", "1e-6 m/N")
TILT_RECEPTANCE = Kind("a rotational receptance", Dimension(-1, -2, 2), "rad/(N*m)", "1 rad/(N*m)")
CROSS_RECEPTANCE = Kind("a rotation per force", Dimension(-1, -1, 2), "rad/N", "1e-6 rad/N")
_KINDS = [value for value in list(globals().values()) if isinstance(value, Kind)]

# Each unit is a factor and the exponents of kg, m, s, turns and radians.
_Unit = tuple[float, tuple[int, ...]]
_POUND_FORCE = 0.45359237 * 9.80665
_TABLE: dict[tuple[int, ...], dict[str, float]] = {
    (0, 0, 0, 0, 0): {"1": 1, "%": 0.01, "percent": 0.01},
    (1, 0, 0, 0, 0): {"kg": 1, "g": 1e-3, "t": 1e3, "lb": 0.45359237, "lbm": 0.45359237},
    (0, 1, 0, 0, 0): {"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 0.0254, "mil": 2.54e-5},
    (0, 0, 1, 0, 0): {"s": 1, "sec": 1, "ms": 1e-3, "min": 60, "h": 3600},
    (0, 0, 0, 1, 0): {"rev": 1, "turn": 1, "revolution": 1, "cycle": 1, "cycles": 1},
    (0, 0, 0, 0, 1): {"rad": 1, **dict.fromkeys(("deg", "degree", "degrees"), math.pi / 180)},
    (0, 0, -1, 1, 0): {"Hz": 1, "hertz": 1, "cps": 1, "rps": 1, "kHz": 1e3}
    | {"rpm": 1 / 60, "cpm": 1 / 60, "krpm": 1e3 / 60},
    (1, 1, -2, 0, 0): {"N": 1, "mN": 1e-3, "kN": 1e3, "MN": 1e6, "GN": 1e9, "lbf": _POUND_FORCE},
    (1, -1, -2, 0, 0): {"Pa": 1, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9},
    (1, 2, -2, 0, 0): {"Nm": 1, "kNm": 1e3, "MNm": 1e6, "Nmm": 1e-3},
    (1, 1, -1, 0, 0): {"Ns": 1, "kNs": 1e3},
    (1, 2, -1, 0, 0): {"Nms": 1, "kNms": 1e3},
}
_UNITS = {name: (size, powers) for powers, row in _TABLE.items() for name, size in row.items()}
_SPELLINGS = {"kgm": "kg*m", "kgmm": "kg*mm", "gmm": "g*mm", "kgcm": "kg*cm", "1/min": "rpm"}
_NUMBER = re.compile(r"[-+]?(?:\d+(?:[ _']\d{3}(?!\d))*(?:[.,]\d*)*|[.,]\d+)(?:[eE][-+]?\d+)?")
_FACTOR = re.compile(r"([*/\s.-]*)(?:(\()|([A-Za-z_%]+|1)(?:\^?(-?\d))?)(\)*)")


class Quantity(float):
    """An SI number (Hz for a frequency). `dimension` is None if it was given bare."""

    dimension: Dimension | None
    unit: "Unit | None"

    def __new__(cls, value: float, unit: "Unit | None" = None) -> Self:
        self = super().__new__(cls, value)
        self.unit, self.dimension = unit, unit.dimension if unit else None
        return self


@dataclass(frozen=True)
class Unit:
    """A unit as it was typed, and its size in SI."""

    symbol: str
    size: float
    dimension: Dimension = RATIO.dimension

    def show(self, value: float, digits: int = 6) -> str:
        return f"{value / self.size:.{digits}g} {self.symbol}".rstrip()


def unit_of(value: Any, kind: Kind = RATIO) -> Unit:
    """Return the unit that a value was typed in, or else the SI unit of `kind`."""
    return getattr(value, "unit", None) or Unit(kind.unit, 1.0, kind.dimension)


def parse_quantity(given: Any) -> Quantity:
    """Read a bare SI number, or a string such as "780 g"."""
    if isinstance(given, Quantity):
        return given
    if isinstance(given, Real) and not isinstance(given, bool):
        huge = isinstance(given, int) and given.bit_length() > 1000
        number, unit = math.inf if huge else float(given), None
    elif isinstance(given, str):
        text = unicodedata.normalize("NFKC", given).replace("−", "-").strip()
        found = _NUMBER.match(text)
        if not found:
            raise InputError(f'"{given}" is not a number, or a number with a unit.')
        symbol = text[found.end() :].strip()
        number, unit = _number(found.group()), parse_unit(symbol) if symbol else None
    else:
        raise InputError(f"expected a number or a string with a unit, not {given!r}.")
    value = number * unit.size if unit else number
    if not abs(value) < LARGEST_NUMBER:
        raise InputError(f"{given!r} is not a finite number of usable size.")
    return Quantity(value, unit)


def require(quantity: Any, *kinds: Kind) -> None:
    """Refuse a quantity whose unit belongs to none of `kinds`. Bare numbers pass."""
    dimension = getattr(quantity, "dimension", None)
    if dimension is None or any(dimension == kind.dimension for kind in kinds):
        return
    found = next((f"is {k.name}" for k in _KINDS if k.dimension == dimension), "has the wrong unit")
    raise InputError(
        f'"{quantity.unit.show(quantity)}" {found}; '
        f'expected {kinds[0].name} such as "{kinds[0].example}".'
    )


def parse_speed(given: Any) -> Quantity:
    """Return a spin speed in rad/s. Its unit is needed, unless it is zero."""
    speed = parse_quantity(given)
    require(speed, SPEED)
    if speed.unit is None:
        if speed != 0:
            raise InputError(
                f'a spin speed needs its unit: "{speed:g} rpm", "{speed:g} Hz" '
                f'or "{speed:g} rad/s".'
            )
        return speed
    unit = speed.unit
    return Quantity(speed * math.tau, Unit(unit.symbol, unit.size * math.tau, unit.dimension))


def _number(text: str) -> float:
    digits = re.sub(r"[ _']", "", text)
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits):
        raise InputError(
            f'"{text}" is ambiguous: write {digits.replace(",", ".")} or {digits.replace(",", "")}.'
        )
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        raise InputError(f'"{text}" is ambiguous: leave out the thousands separators.') from None


@cache
def parse_unit(symbol: str) -> Unit:
    """Read a unit such as "N*s/m", "kg m2" or "(m/s^2)/N"."""
    size, (mass, length, time, turns, radians) = _product(symbol)
    if (mass, length, time) == (0, 0, -1):
        if turns + radians != 1:
            raise InputError(f'"{symbol}" may count cycles or radians: write Hz, rpm or rad/s.')
        return Unit(symbol, size / math.tau**radians, FREQUENCY.dimension)
    angle = 0 if mass or length or time else turns + radians
    return Unit(symbol, size * math.tau**turns, Dimension(mass, length, time, angle))


def _product(symbol: str) -> _Unit:
    text = unicodedata.normalize("NFKC", symbol).replace("**", "^").replace("−", "-")
    text = text.translate(str.maketrans({"·": "*", "⋅": "*", "μ": "u", "°": "deg"}))
    text = re.sub(r"[A-Za-z]+|1/min", lambda m: _SPELLINGS.get(m[0].lower(), m[0]), text)
    size, powers, signs, position = 1.0, [0] * 5, [1], 0
    while position < len(text):
        factor = _FACTOR.match(text, position) if len(text) < 60 else None
        if not factor or len(factor[5]) >= len(signs) + bool(factor[2]):
            raise InputError(f'cannot read the unit "{symbol}".')
        sign = signs[-1] * (-1 if "/" in factor[1] else 1)
        if factor[2]:
            signs.append(sign)
        else:
            one, exponents = _single(factor[3])
            power = sign * int(factor[4] or 1)
            size *= one**power
            powers = [total + power * e for total, e in zip(powers, exponents, strict=True)]
        del signs[len(signs) - len(factor[5]) :]
        position = factor.end()
    return size, tuple(powers)


def _single(name: str) -> _Unit:
    if name in _UNITS:
        return _UNITS[name]
    alike = [known for known in _UNITS if known.lower() == name.lower()]
    if len(alike) > 1:
        raise InputError(f'the unit "{name}" is ambiguous: write {" or ".join(alike)}.')
    # By letter case alone these are units in their own right: nm is not N*m, nor Mg a mg.
    if alike and name not in ("nm", "ns"):
        return _UNITS[alike[0]]
    return _from_pint(name)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _from_pint(name: str) -> _Unit:
    import pint

    for spelling in (name, name.lower()):
        try:
            base = _registry().Quantity(1.0, spelling).to_base_units()
        except (pint.PintError, ValueError):
            continue
        powers = dict(base.unit_items())
        exponents = [powers.pop(unit, 0) for unit in ("kilogram", "meter", "second", "radian")]
        if not powers and all(e == int(e) for e in exponents):
            mass, length, time, radians = map(int, exponents)
            turns = int(_registry().get_name(spelling).endswith("hertz"))
            return float(base.magnitude), (mass, length, time, turns, radians)
    raise InputError(f'unknown unit "{name}". {suggestion(name, _UNITS)}')
