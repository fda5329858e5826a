"""A time record as a file gives it, and what the user says about one."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from optimod.common.arrays import Real
from optimod.common.errors import InputError, suggestion
from optimod.formats.table_headings import split_header
from optimod.formats.unit_labels import Unit, parse_unit

_DOF = re.compile(r"[\w.-]+:[-+]?r?[xyz]\b", re.IGNORECASE)
# As in "accel_x_g", "force_N" and "Force in N".
_TRAILING_UNIT = re.compile(r"(?:_|\sin\s|\s/\s)(g|k?N|Nm|lbf?|m?V|mg|[cmu]?m(?:[/_]s\^?[2²]?)?)$")
_MILLI_G = Unit(9.80665e-3, 1, -2)


@dataclass(frozen=True, eq=False)
class Signal:
    """One channel. Its samples keep the file's number type, since a record may be very long."""

    name: str
    label: str  # of its unit; empty where the file does not say
    values: Real = field(repr=False)
    dof: str = ""  # as in "3:-x", where the file says
    size: float = 1.0  # of one count, in that unit

    @classmethod
    def headed(cls, heading: str, values: Real) -> "Signal":
        """Take the name, the unit and any DOF from a heading such as `3:x [g]`."""
        name, label = split_header(heading)
        if label and not heading.endswith("]") and not (parse_unit(label) or is_voltage(label)):
            name, label = heading.strip(), ""  # "Force (Trigger)"
        if not label and (trailing := _TRAILING_UNIT.search(name)):
            label = trailing[1].replace("_", "/")
        dof = _DOF.search(name)
        return cls(name, label, values, dof[0] if dof else "")

    @property
    def unit(self) -> Unit | None:
        """The unit, if it is one of motion or of force."""
        unit = _MILLI_G if self.label == "mg" else parse_unit(self.label) if self.label else None
        return unit if unit and (unit.force == 1 or (unit.quantity and not unit.force)) else None

    @property
    def first(self) -> float | None:
        """The first sample in the channel's unit, by which a user can check the reading."""
        return float(self.values[0]) * self.size if np.isfinite(self.values[0]) else None

    @property
    def is_force(self) -> bool:
        return bool(self.unit and self.unit.force)


@dataclass(frozen=True, eq=False)
class Record:
    """Channels that were sampled together."""

    signals: tuple[Signal, ...]
    step: float | None = None  # s between samples, where the file states it
    times: Real | None = field(default=None, repr=False)  # s
    starts: tuple[int, ...] = ()  # the samples at which further captures begin

    def find(self, key: str) -> int:
        """Return the place of a channel, given its heading, a word of that, or its number."""
        for spelled in (str, lambda text: split_header(text)[0].lower()):
            places = [i for i, s in enumerate(self.signals) if spelled(s.name) == spelled(key)]
            if len(places) == 1:
                return places[0]
        if key.isdecimal() and 1 <= int(key) <= len(self.signals):
            return int(key) - 1
        words = [re.split(r"[\W_]+", signal.name.lower()) for signal in self.signals]
        places = places or [i for i, each in enumerate(words) if key.lower() in each]
        if len(places) == 1 and not key.isdecimal():
            return places[0]
        if places or key.isdecimal():
            raise InputError(f'"{key}" does not name one channel. They are: {self.listing()}.')
        raise InputError(f'no channel "{key}". {suggestion(key, (s.name for s in self.signals))}')

    def listing(self) -> str:
        names = [f'{n} "{signal.name}"' for n, signal in enumerate(self.signals, 1)]
        return ", ".join(names[:20]) + ", ..." * (len(names) > 20)


@dataclass(frozen=True)
class Hints:
    """What the user says about a record. Any of it marks the file as one."""

    force: str | None = None
    channels: tuple[str, ...] = ()
    sample_rate: float | None = None

    def __bool__(self) -> bool:
        return bool(self.force or self.channels or self.sample_rate)

    @property
    def names(self) -> tuple[str, ...]:
        return (self.force, *self.channels) if self.force else self.channels


def pooled(records: list[Record]) -> tuple[Record, ...]:
    """Join the records that have the same channels and times, as captures of one test."""
    alike: dict[object, list[Record]] = {}
    for record in records:
        channels = tuple((s.dof or s.name, s.label, s.size) for s in record.signals)
        alike.setdefault((channels, np.asarray(record.times).tobytes()), []).append(record)
    return tuple(
        Record(
            tuple(
                replace(same[0], values=np.concatenate([signal.values for signal in same]))
                for same in zip(*(record.signals for record in group), strict=True)
            ),
            times=np.tile(np.asarray(group[0].times), len(group)),
        )
        for group in alike.values()
    )


def is_voltage(label: str) -> bool:
    return re.fullmatch(r"(?i)m?v|volts?", label) is not None
