"""Quantities as users type them, turned into SI numbers that remember their unit.

Frequencies and speeds are held in Hz. A unit such as `lb` has more than one reading; it starts
with the one that is a known kind of quantity, and `convert` settles it by what a key expects.
"""

import math
import re
import sys
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from numbers import Real
from typing import Any, NamedTuple, Self

from optimod.common.errors import InputError, located
from optimod.common.limits import LARGEST_NUMBER
from optimod.common.pint_quantities import base_units, is_pint, spellings
from optimod.common.unit_symbols import BaseUnits, readings


class Dimension(NamedTuple):
    """Exponents of the base units. A force or moment per radian counts as one without."""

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
# A unit with two readings starts with the one that is among these: "lb/in" as a stiffness.
_USUAL = {value.dimension for value in list(globals().values()) if isinstance(value, Kind)}
AREA = Kind("an area", Dimension(0, 2), "m^2", "200 mm^2")
AREA_MOMENT = Kind("a second moment of area", Dimension(0, 4), "m^4", "80 cm^4")
LINE_DENSITY = Kind("a mass per length", Dimension(1, -1), "kg/m", "8 kg/m")
VELOCITY = Kind("a velocity", Dimension(0, 1, -1), "m/s", "4.5 mm/s")
ACCELERATION = Kind("an acceleration", Dimension(0, 1, -2), "m/s^2", "0.5 m/s^2")
MOMENT = Kind("a moment", TILT_STIFFNESS.dimension, "N*m", "20 N*m")
_KINDS = [value for value in list(globals().values()) if isinstance(value, Kind)]

_BASE_SYMBOLS = ("kg", "m", "s", "rad")
# What may be per radian, or be divided into radians: force, moment, and their rates of angle.
_ROTATIONAL = {(1, 1, -2), (1, 1, -1), (1, 2, -2), (1, 2, -1), (1, 2, 0)}
_FEET_AND_INCHES = re.compile(
    r"(?:(?P<feet>\d{1,4})\s*(?:['’′]|ft(?=[ -]+\d))[ -]*)?"
    r"(?:(?:(?P<inches>\d{1,4}(?:\.\d{1,9})?)(?:[ -](?=\d+[/⁄]))?)?"
    r"(?:(?<!\d)(?P<above>\d{1,2})[/⁄](?P<below>2|4|8|16|32|64))?"
    r"\s*(?:[\"”]|′′|in|inch))?"
)
_NUMBER = re.compile(r"[-+]?(?:\d+(?:[ _']\d{3}(?!\d))*(?:[.,]\d*)*|[.,]\d+)(?:[eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}(?:(?:,\d{3})+(?:\.\d*)?|\.\d*)(?:[eE][-+]?\d+)?")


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
    # What else the symbol may mean, until a key has settled that.
    alternatives: tuple["Unit", ...] = field(default=(), compare=False, repr=False)

    def show(self, value: float, digits: int = 6) -> str:
        return f"{value / self.size:.{digits}g} {self.symbol}".rstrip()


def to_rpm(speed: Any) -> Any:
    """Convert a spin speed from rad/s."""
    return speed * 30 / math.pi


def from_rpm(rpm: Any) -> Any:
    """Convert a spin speed to rad/s."""
    return rpm * math.pi / 30


def unit_of(value: Any, kind: Kind = RATIO) -> Unit:
    """Return the unit that a value was typed in, or else the SI unit of `kind`."""
    return getattr(value, "unit", None) or Unit(kind.unit, 1.0, kind.dimension)


def in_si(value: float, kind: Kind) -> Quantity:
    return Quantity(value, unit_of(None, kind))


def kind_with(dimension: Dimension) -> Kind | None:
    return next((kind for kind in _KINDS if kind.dimension == dimension), None)


def parse_quantity(given: Any) -> Quantity:
    """Read a bare SI number, a string such as "780 g", or a pint quantity."""
    if isinstance(given, Quantity):
        return given
    if isinstance(given, Real) and not isinstance(given, bool):
        huge = isinstance(given, int) and given.bit_length() > 1000
        number, unit = math.inf if huge else float(given), None
    elif isinstance(given, str):
        text = unicodedata.normalize("NFKC", given).replace("−", "-").strip()
        text = _in_decimal_inches(text)
        match = _NUMBER.match(text)
        if not match:
            raise InputError(f'"{given}" is not a number, or a number with a unit.')
        symbol = text[match.end() :].strip()
        number, unit = _number(match.group()), parse_unit(symbol) if symbol else None
    elif is_pint(given) and isinstance(read := without_pint(given), Quantity):
        return read
    else:
        raise InputError(f"expected a number or a string with a unit, not {given!r}.")
    return _usable(number * unit.size if unit else number, unit, given)


def _in_decimal_inches(text: str) -> str:
    """Return a length as drawings give it, such as 9' 6" or 1 1/2 in, in inches; else the text."""
    match = _FEET_AND_INCHES.fullmatch(text)
    if not (match and (match["feet"] or match["below"] or (match["inches"] and "in" not in text))):
        return text
    feet, inches, above = (float(match[key] or 0) for key in ("feet", "inches", "above"))
    below = int(match["below"] or 1)
    # "11/2 in" is more likely a mistyped 1 1/2 than five and a half.
    return f"{12 * feet + inches + above / below!r} in" if above < below else text


def _usable(value: float, unit: Unit | None, given: Any) -> Quantity:
    if not abs(value) < LARGEST_NUMBER:
        raise InputError(f"{given!r} is not a finite number of usable size.")
    return Quantity(value, unit)


def pint_in_si(quantity: Any) -> tuple[Any, Unit]:
    """Return a pint quantity's numbers in SI, and the unit to show them in.

    That is its own, with only the one reading; or SI, if a saved file could not spell its own.
    """
    symbols = spellings(quantity)
    unit = _unit(symbols[0], base_units(quantity))
    _refuse_bare_rate(unit)
    numbers = quantity.magnitude * unit.size
    for symbol in symbols:
        with suppress(InputError):
            read = parse_unit(symbol)
            for each in (read, *read.alternatives):
                if each.dimension == unit.dimension and math.isclose(each.size, unit.size):
                    return numbers, replace(each, alternatives=())
    kind, powers = kind_with(unit.dimension), zip(_BASE_SYMBOLS, unit.dimension, strict=True)
    symbol = kind.unit if kind else "*".join(f"{name}^{n}" for name, n in powers if n)
    return numbers, Unit(symbol, 1.0, unit.dimension)


def without_pint(given: Any) -> Any:
    """Return keys with each pint number as a `Quantity`, and each row of them as a list."""
    if "pint" not in sys.modules:
        return given
    if is_pint(given):
        numbers, unit = pint_in_si(given)
        numbers = numbers.tolist() if hasattr(numbers, "tolist") else numbers
        if isinstance(numbers, Real):
            return _usable(float(numbers), unit, given)
        if isinstance(numbers, list) and all(isinstance(number, Real) for number in numbers):
            return [_usable(number, unit, number) for number in numbers]
    if type(given) not in (dict, list, tuple):
        return given
    is_table, read = isinstance(given, dict), {}
    for slot, entry in given.items() if is_table else enumerate(given):
        try:
            read[slot] = without_pint(entry)
        except InputError:
            with located(str(slot) if is_table else f"[{slot}]"):
                raise
    return read if is_table else type(given)(read.values())


def convert(quantity: Any, *dimensions: Dimension) -> Any:
    """Return a quantity in the reading of its unit that has one of `dimensions`.

    "2 lb" becomes 8.9 N where a force is expected. Anything else is returned as it is.
    """
    typed = getattr(quantity, "unit", None)
    if not typed or not typed.alternatives:
        return quantity
    for unit in (typed, *typed.alternatives):
        if unit.dimension in dimensions:
            return Quantity(quantity * (unit.size / typed.size), replace(unit, alternatives=()))
    return quantity


def require(quantity: Any, *kinds: Kind) -> None:
    """Refuse a quantity whose unit, as now read, belongs to none of `kinds`. Bare numbers pass."""
    dimension = getattr(quantity, "dimension", None)
    expected = [kind.dimension for kind in kinds]
    if dimension is None or dimension in expected:
        return
    kind = kind_with(dimension)
    what = f"is {kind.name}" if kind else "has the wrong unit"
    may_be_force = convert(quantity, *expected).dimension in expected
    raise InputError(
        f'"{quantity.unit.show(quantity)}" {what}; '
        f'expected {kinds[0].name} such as "{kinds[0].example}".'
        + " For a force, write lbf, ozf or kgf here."
        * may_be_force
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
    if _THOUSANDS.fullmatch(digits):
        return float(digits.replace(",", ""))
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
    units = [_unit(symbol, base) for base in readings(symbol)]
    _refuse_bare_rate(units[0])
    first, *others = sorted(units, key=lambda unit: unit.dimension not in _USUAL)
    return replace(first, alternatives=tuple(others))


def _refuse_bare_rate(unit: Unit) -> None:
    if unit.dimension == Dimension(time=-1):
        raise InputError(f'"{unit.symbol}" may count cycles or radians: write Hz, rpm or rad/s.')


def _unit(symbol: str, base: BaseUnits) -> Unit:
    size, (mass, length, time, turns, radians) = base
    angle = turns + radians
    if (mass, length, time, angle) == FREQUENCY.dimension:
        return Unit(symbol, size / math.tau**radians, FREQUENCY.dimension)
    if abs(angle) == 1 and (-angle * mass, -angle * length, -angle * time) in _ROTATIONAL:
        angle = 0
    return Unit(symbol, size * math.tau**turns, Dimension(mass, length, time, angle))
