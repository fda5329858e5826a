"""A load as a file gives it: what acts, where, how hard, and at which frequencies."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from optimod.common import units
from optimod.common.errors import InputError, located
from optimod.common.fields import (
    Amount,
    Angle,
    AnyCase,
    BandEdge,
    Fraction,
    Frequency,
    OneOrMany,
    Parsed,
    Point,
    Rule,
    Speed,
    joined_by,
)
from optimod.common.spec import Spec
from optimod.structure.placement import Vector

# What an amplitude of each kind is, in zero-to-peak values of a sine.
CONVENTIONS = {"peak": 1.0, "rms": math.sqrt(0.5), "peak_to_peak": 2.0}
_SUFFIXES = {
    "peak_to_peak": r"pk?-pk?|pp|peak[-_ ]to[-_ ]peak",
    "rms": "rms",
    "peak": r"(?:0-)?(?:pk|peak)|0-p",
}
# How many times a displacement is differentiated to give each.
DERIVATIVES = {units.LENGTH: 0, units.VELOCITY: 1, units.ACCELERATION: 2}
_KINDS = {
    "force": (units.FORCE, units.MOMENT),
    "unbalance": (units.UNBALANCE,),
    "base": tuple(DERIVATIVES)[::-1],
}
_ALIASES = {"frequencies": "frequency", "order": "orders", "amount": "amplitude"}

Convention: TypeAlias = Annotated[Literal["peak", "rms", "peak_to_peak"], joined_by("_")]
Motion: TypeAlias = Annotated[Any, Amount(*DERIVATIVES, units.ANGLE, positive=True)]


def with_convention(keys: Any, *levels: str) -> Any:
    """Move the "rms" of a level such as "4.5 mm/s rms" to the key `amplitude`."""
    for key in (
        key for key in levels if isinstance(keys, Mapping) and isinstance(keys.get(key), str)
    ):
        for name, pattern in _SUFFIXES.items():
            if match := re.fullmatch(
                rf"(.*?\S)[\s,]+\(?(?:{pattern})\)?", keys[key].strip(), re.IGNORECASE
            ):
                if re.sub("[- ]", "_", str(keys.get("amplitude", name)).lower()) != name:
                    raise InputError(
                        f'it says "{name}", but `amplitude` is "{keys["amplitude"]}".', key
                    )
                keys = {**keys, key: match[1], "amplitude": name}
                break
    return keys


@dataclass(frozen=True)
class _Level(Rule):
    """A one-sided spectral density, as in "0.01 g^2/Hz" or "4 N^2/Hz"; a bare one is per Hz."""

    def read(self, given: Any) -> units.Quantity:
        """Return the level per Hz. Its dimension is that of the quantity whose square it holds."""
        level = units.parse_quantity(given)
        if level <= 0:
            raise InputError("must be above zero, since levels are joined on log axes.")
        for kind in (*_KINDS["force"], *_KINDS["base"]) if level.unit else ():
            mass, length, time, _ = kind.dimension
            squared = units.Dimension(2 * mass, 2 * length, 2 * time + 1, -1)
            if (per_radian := units.convert(level, squared)).dimension == squared:
                unit = units.Unit(
                    per_radian.unit.symbol, per_radian.unit.size * math.tau, kind.dimension
                )
                return units.Quantity(per_radian * math.tau, unit)
        if level.unit:
            raise InputError(
                f'"{given}" is no squared force or motion per Hz, such as "0.01 g^2/Hz".'
            )
        return level


class Reading(Spec):
    """What a point of the unmodified structure shows under a load whose size is not known."""

    at: Point
    """The DOF at which it was read."""
    value: Motion
    """The displacement, velocity or acceleration, as in "11 mm/s rms". Say "rms", "peak" or "pk-pk"
    after the unit, or give `amplitude`."""
    amplitude: Convention = "peak"
    """How the meter reads. It must be said, here or after the unit of `value`."""
    frequency: Frequency = None
    """The frequency at which it was read; by default the load's own, if that has just one."""

    @model_validator(mode="before")
    @classmethod
    def _says_its_convention(cls, keys: Any) -> Any:
        keys = with_convention(keys, "value")
        if isinstance(keys, Mapping) and "value" in keys and "amplitude" not in keys:
            raise InputError(
                'say how the meter reads, as in "11 mm/s rms" or "0.4 in/s peak".', "value"
            )
        return keys


class Load(Spec):
    """A force, an unbalance or a motion of the ground: harmonic, or random with a `psd`.

    Say when it acts by one of `frequency`, `band`, `psd`, or `orders` with a `speed` or a
    `speed_range`. An unbalance may give just a speed or a range. A harmonic load needs an
    `amplitude` or a `reading`.
    """

    kind: Annotated[Literal["force", "unbalance", "base"], AnyCase]
    """A "force" on a rotation is a moment. An "unbalance" turns. A "base" load moves all supports,
    and the ground ends of all elements, together."""
    at: Point = None
    """The DOF of a force; the point, or one DOF, of an unbalance."""
    direction: Parsed[Vector | None] = None
    """Of a base load: the direction of the ground's motion in space, as in "z" or [1, 1, 0]."""
    axis: Parsed[Vector | None] = None
    """Of an unbalance: the axis that it turns about, on its part's axes; z by default."""
    amplitude: Annotated[
        Any, Amount(*(kind for kinds in _KINDS.values() for kind in kinds), least=0)
    ] = None
    """Zero to peak. That of an unbalance is a mass times a radius. That of a base load is an
    acceleration, unless its unit says otherwise."""
    phase: Angle = 0.0
    """Its phase. Harmonic loads that act at once, at the same frequencies, add by their phases."""
    reading: Parsed[Reading | None] = None
    """In place of `amplitude`: the load is scaled until the unmodified structure shows this."""
    frequency: Parsed[Annotated[tuple[Frequency, ...], Field(min_length=1), OneOrMany] | None] = (
        None
    )
    """The single frequencies at which it acts."""
    band: Parsed[tuple[BandEdge, BandEdge] | None] = None
    """The lowest and the highest frequency, for a load that may act anywhere between."""
    orders: Parsed[Annotated[tuple[Fraction, ...], Field(min_length=1), OneOrMany] | None] = None
    """Its frequencies as multiples of the speed."""
    shaft: str | None = None
    """The part or the point whose speed the `orders` multiply."""
    speed: Speed = None
    """The spin speed at which it acts."""
    speed_range: Parsed[tuple[Speed, Speed] | None] = None
    """The lowest and the highest speed, for a load that may act anywhere between."""
    psd: Parsed[
        Annotated[tuple[tuple[Frequency, Annotated[Any, _Level()]], ...], Field(min_length=2)]
        | None
    ] = None
    """Makes it random: pairs of a frequency and a one-sided level, as in ["10 Hz", "1e-6 g^2/Hz"],
    joined by straight lines on log axes."""

    @model_validator(mode="before")
    @classmethod
    def _other_spellings(cls, keys: Any) -> Any:
        if not isinstance(keys, Mapping):
            return keys
        return {
            _ALIASES[k] if k in _ALIASES and _ALIASES[k] not in keys else k: v
            for k, v in keys.items()
        }

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        place = "direction" if self.kind == "base" else "at"
        if getattr(self, place) is None:
            raise InputError(f"a {self.kind} load needs this.", place)
        others = [
            "at" if self.kind == "base" else "direction",
            *["axis"] * (self.kind != "unbalance"),
        ]
        others += ["psd"] * (self.kind == "unbalance") + ["amplitude", "phase"] * bool(self.psd)
        for key in (key for key in others if key in self.model_fields_set):
            raise InputError(
                f"a {'random ' * bool(self.psd)}{self.kind} load does not take this.", key
            )
        turning = self.speed is not None or self.speed_range is not None
        ways = [self.frequency, self.band, self.psd, self.orders].count(None)
        if ways < 3 or (ways == 4 and not (self.kind == "unbalance" and turning)):
            raise InputError(
                "give one of `frequency`, `band`, `psd`, or `orders` with a `speed` or a "
                "`speed_range`."
            )
        if self.orders and (self.speed is None) == (self.speed_range is None):
            raise InputError("they need either a `speed` or a `speed_range`.", "orders")
        for key in ("speed_range", "shaft") if self.frequency or self.band or self.psd else ():
            if getattr(self, key) is not None:
                raise InputError("goes with `orders`.", key)
        if not self.psd and (self.amplitude is None) == (self.reading is None):
            raise InputError("give either its `amplitude`, or a `reading` that it causes.")
        return self

    def check(self) -> None:
        """Raise `InputError` for a mistake that shows only once the `$names` are filled in."""
        for key, size in [
            ("amplitude", self.amplitude),
            *(("psd", level) for _, level in self.psd or ()),
        ]:
            with located(key):
                units.require(size, *_KINDS[self.kind])
        if len({level.dimension for _, level in self.psd or ()}) > 1:
            raise InputError("its levels must all have one kind of unit.", "psd")
        spans = {
            "band": self.band,
            "speed_range": self.speed_range,
            "psd": [f for f, _ in self.psd or ()],
        }
        for key, values in spans.items():
            if any(a >= b for a, b in pairwise(values or ())):
                raise InputError("must run from low to high.", key)
        for key in (key for key in ("direction", "axis") if getattr(self, key) == (0, 0, 0)):
            raise InputError("must not be zero.", key)
        if self.speed == 0 and not (self.frequency or self.band or self.psd):
            raise InputError("must be above zero.", "speed")

    @property
    def typed_size(self) -> Any:
        return self.psd[0][1] if self.psd else self.amplitude

    def derivatives(self) -> int:
        """Return the power of s that turns its size into a force, or the ground's acceleration."""
        if self.kind != "base":
            return 2 * (self.kind == "unbalance")
        dimension = getattr(self.typed_size, "unit", None) and self.typed_size.dimension
        return next((2 - n for kind, n in DERIVATIVES.items() if kind.dimension == dimension), 0)
