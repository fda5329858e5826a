"""The types of keys: quantities with their units and limits, points, counts and paths."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field
from pydantic_core import core_schema

from optimod.common import units
from optimod.common.errors import InputError, located
from optimod.common.expressions import Expression
from optimod.common.limits import LARGEST_NUMBER
from optimod.common.spec import Reference

# The arguments of public functions.
QuantityLike: TypeAlias = float | str  # a number in SI, or text with a unit
Quantities: TypeAlias = QuantityLike | Sequence[QuantityLike] | np.ndarray
PointLike: TypeAlias = str | int  # a point or a DOF, as in "p5", "p5:y" or 12
Points: TypeAlias = PointLike | Sequence[PointLike]

# `Parsed[T]` is a key that holds a T, but takes whatever a file could say: a list for a tuple, a
# dict for a class, text for a path. Type checkers give a field one type for both, and only a union
# with Any lets all of that in while what is read from it is still checked as a T.
if TYPE_CHECKING:
    _Held = TypeVar("_Held")
    Parsed: TypeAlias = _Held | Any
else:

    class Parsed:
        def __class_getitem__(cls, held):
            return held


_NAME = re.compile(r"\$\w+(\.\w+)?")
# Without a name, only what cannot be a fraction of an inch, a range or a unit is arithmetic.
_ARITHMETIC = re.compile(r"\$|\bpi\b|\b(sqrt|sin|cos)\(|\s[-+*/]\s+[\d(]|\d\*\d")


class Rule:
    """How one key is read, whether its value is written in place or comes through a `$name`."""

    json_types: tuple[str, ...] = ("number", "string")
    takes_value_itself = True  # and not something that follows from the name's value

    @property
    def target(self) -> "Rule":
        """The rule of the key that the value ends in."""
        return self

    def read(self, given: Any) -> Any:
        raise NotImplementedError

    def batch(self, values: Any) -> Any:
        return values

    def describe(self) -> str:
        """Say what the key takes, for `optimod list` and for editors."""
        words = " ".join((type(self).__doc__ or "a value").split()).rstrip(".")
        return words[0].lower() + words[1:]

    def fill(self, value: Any, name: str) -> Any:
        # A solver's numbers go unchecked: their bounds were checked when the study was read.
        if not isinstance(value, units.Quantity | str):
            return self.batch(value)
        try:
            return self.read(value)
        except InputError as error:
            raise InputError(f"in ${name}, {error}") from None

    def _validate(self, given: Any) -> Any:
        if isinstance(given, Reference):
            given = repr(given)
        if isinstance(given, str) and given.strip().startswith("$"):
            return Reference(given.strip()[1:], self)
        return self.read(given)

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return core_schema.no_info_plain_validator_function(self._validate)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        return {"type": list(self.json_types), "description": self.describe()}


@dataclass(frozen=True, init=False)
class Amount(Rule):
    """A quantity of one of `kinds` (any, if none is given) within limits."""

    kinds: tuple[units.Kind, ...]
    least: float
    most: float
    positive: bool

    def __init__(
        self,
        *kinds: units.Kind,
        least: float = -math.inf,
        most: float = math.inf,
        positive: bool = False,
    ) -> None:
        self.__dict__.update(kinds=kinds, least=least, most=most, positive=positive)

    def read(self, given: Any) -> units.Quantity:
        value = units.parse_speed(given) if self._is_speed else units.parse_quantity(given)
        if self.kinds:
            value = units.convert(value, *(kind.dimension for kind in self.kinds))
            units.require(value, *self.kinds)
        show = units.unit_of(value, *self.kinds[:1]).show
        if self.positive and value <= 0:
            raise InputError(f"must be above zero, not {show(value)}.")
        if self.positive and value < 1 / LARGEST_NUMBER:
            raise InputError(f"{show(value)} is too small to compute with.")
        if value < self.least:
            raise InputError(f"must be at least {show(self.least)}, not {show(value)}.")
        if value > self.most:
            raise InputError(f"must be at most {show(self.most)}, not {show(value)}.")
        return value

    def _validate(self, given: Any) -> Any:
        given = repr(given) if isinstance(given, Reference) else given
        if not isinstance(given, str) or _NAME.fullmatch(given.strip()):
            return super()._validate(given)
        try:
            plain = super()._validate(given)
        except InputError as error:
            if not _ARITHMETIC.search(given):
                raise
            try:
                return Expression.read(given.strip(), self, _Operand())
            except InputError:
                if "$" in given:
                    raise
                raise error from None
        if not isinstance(plain, Reference):
            return plain
        try:
            return Expression.read(given.strip(), self, _Operand())
        except InputError:
            if given.count("$") > 1 or re.search(r"[*/^()]| [-+] ", given):
                raise
            return plain  # a name may have spaces or signs in it

    def allows(self, values: Any) -> Any:
        """Return which numbers lie within the limits."""
        above = values > 0 if self.positive else values >= self.least
        return above & (values <= self.most) & (abs(values) < LARGEST_NUMBER)

    def batch(self, values: Any) -> Any:
        return values * math.tau if self._is_speed else values

    def describe(self) -> str:
        if self._is_speed:
            return f'a spin speed with its unit, as in "{units.SPEED.example}"'
        named = " or ".join(f"{k.name} [{k.unit}]" if k.unit else k.name for k in self.kinds)
        limits = ["above 0"] if self.positive else []
        limits += [f"from {self.least:g}"] if self.least > -math.inf else []
        limits += [f"up to {self.most:g}"] if self.most < math.inf else []
        return ", ".join([named or "a quantity", *limits])

    @property
    def _is_speed(self) -> bool:
        return units.SPEED in self.kinds


class _Operand(Amount):
    """The rule of a `$name` inside an expression."""

    takes_value_itself = False


@dataclass(frozen=True)
class Place(Rule):
    """A point or a DOF. Node and row numbers may be written without quotes."""

    json_types = ("string", "integer")

    def read(self, given: Any) -> str:
        if isinstance(given, float) and given.is_integer():
            given = int(given)
        if isinstance(given, bool) or not isinstance(given, str | Integral):
            raise InputError(f'expected the name of a point, such as "p5", not {given!r}.')
        return str(given).strip()

    def describe(self) -> str:
        return 'a point or DOF, as in "p5" or "p5:y"'


@dataclass(frozen=True)
class Word(Place):
    """A name that a parameter or variable may stand for, as it would for a point."""

    example: str
    choices: tuple[str, ...] = ()

    def read(self, given: Any) -> str:
        if not isinstance(given, str):
            raise InputError(f'expected a name such as "{self.example}", not {given!r}.')
        word = given.strip().lower() if self.choices else given.strip()
        if self.choices and word not in self.choices:
            raise InputError(f'"{given}" is not allowed here; choose {", ".join(self.choices)}.')
        return word

    def describe(self) -> str:
        return (
            " | ".join(f'"{word}"' for word in self.choices) or f'a name such as "{self.example}"'
        )


def is_point(rule: object) -> bool:
    """Whether a key takes a point, and not some other word."""
    return type(rule) is Place


def is_frequency(rule: object) -> bool:
    return isinstance(rule, Amount) and rule.kinds == (units.FREQUENCY,)


_folder: ContextVar[Path] = ContextVar("folder", default=Path())


@contextmanager
def paths_relative_to(folder: Path) -> Iterator[None]:
    """Read every `FilePath` made inside as relative to `folder`."""
    token = _folder.set(folder)
    try:
        yield
    finally:
        _folder.reset(token)


def resolve_path(given: object) -> Path:
    if not isinstance(given, str | Path) or "\0" in str(given):
        raise InputError(f"expected a file name in quotes, not {given!r}.")
    path = _folder.get() / str(given).strip().replace("\\", "/")
    try:
        exists = path.is_file()
    except OSError:
        exists = False
    if not exists:
        raise InputError(f'no file "{path}".')
    return path.resolve()


def _lower(given: Any) -> Any:
    return given.strip().lower() if isinstance(given, str) else given


def joined_by(mark: str) -> BeforeValidator:
    """Read a name such as "nco_k" or "NCO-K" as if its words were joined by `mark`."""

    def spelled(given: Any) -> Any:
        return re.sub("[-_]", mark, _lower(given)) if isinstance(given, str) else given

    return BeforeValidator(spelled)


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str | int | float) else given


def _not_boolean(given: Any) -> Any:
    if isinstance(given, bool):
        raise InputError(f"expected a whole number, not {str(given).lower()}.")
    return given


AnyCase = BeforeValidator(_lower)
OneOrMany = BeforeValidator(_as_list)

# Each of these holds a float once its `$name` is bound, or an array of one float a design.
PlainNumber: TypeAlias = Annotated[Any, Amount(units.RATIO)]
AnyQuantity: TypeAlias = Annotated[Any, Amount()]
Number: TypeAlias = AnyQuantity
"""The type of a key that takes any quantity or a `$name`. It holds the number in SI."""
Fraction: TypeAlias = Annotated[Any, Amount(units.RATIO, positive=True)]
Angle: TypeAlias = Annotated[Any, Amount(units.ANGLE)]
Length: TypeAlias = Annotated[Any, Amount(units.LENGTH, positive=True)]
"""The type of a key that takes a length above zero or a `$name`. It holds m."""
Distance: TypeAlias = Annotated[Any, Amount(units.LENGTH, least=0)]
Coordinate: TypeAlias = Annotated[Any, Amount(units.LENGTH)]
Position: TypeAlias = tuple[Coordinate, Coordinate, Coordinate]
Area: TypeAlias = Annotated[Any, Amount(units.AREA, least=0)]
LossFactor: TypeAlias = Annotated[Any, Amount(units.RATIO, least=0, most=2)]
Mass: TypeAlias = Annotated[Any, Amount(units.MASS, least=0)]
"""The type of a key that takes a mass from zero or a `$name`. It holds kg."""
Inertia: TypeAlias = Annotated[Any, Amount(units.INERTIA, least=0)]
Stiffness: TypeAlias = Annotated[Any, Amount(units.STIFFNESS, least=0)]
"""The type of a key that takes a stiffness from zero or a `$name`. It holds N/m."""
Damping: TypeAlias = Annotated[Any, Amount(units.DAMPING, least=0)]
"""The type of a key that takes a viscous damping from zero or a `$name`. It holds N·s/m."""
TiltStiffness: TypeAlias = Annotated[Any, Amount(units.TILT_STIFFNESS, least=0)]
TiltDamping: TypeAlias = Annotated[Any, Amount(units.TILT_DAMPING, least=0)]
Frequency: TypeAlias = Annotated[Any, Amount(units.FREQUENCY, positive=True)]
"""The type of a key that takes a frequency above zero or a `$name`. It holds Hz."""
BandEdge: TypeAlias = Annotated[Any, Amount(units.FREQUENCY, least=0)]  # Hz
Speed: TypeAlias = Annotated[Any, Amount(units.SPEED, least=0)]  # rad/s
Point: TypeAlias = Annotated[Any, Place()]
"""The type of a key that takes a point, a DOF or a `$name`. It holds text, as in "p5:y"."""

Whole: TypeAlias = Annotated[int, Field(ge=0), BeforeValidator(_not_boolean)]
Count: TypeAlias = Annotated[int, Field(ge=1), BeforeValidator(_not_boolean)]
FilePath: TypeAlias = Parsed[Annotated[Path, BeforeValidator(resolve_path)]]
Direction: TypeAlias = Annotated[Literal["x", "y", "z", "rx", "ry", "rz"], AnyCase]
Directions: TypeAlias = Parsed[Annotated[tuple[Direction, ...], Field(min_length=1), OneOrMany]]
Family: TypeAlias = Annotated[Literal["bending", "torsion", "axial"], AnyCase]
Whirl: TypeAlias = Annotated[Literal["forward", "backward"], AnyCase]


def read_speed(given: QuantityLike, key: str = "speed") -> float:
    """Return a spin speed that is an argument, in rad/s."""
    with located(key):
        return float(Amount(units.SPEED, least=0).read(given))


def read_top_frequency(given: QuantityLike | None) -> float | None:
    """Return the argument `up_to`, in Hz."""
    with located("up_to"):
        return None if given is None else Amount(units.FREQUENCY, positive=True).read(given)
