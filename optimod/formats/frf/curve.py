"""One frequency response function, as a file gives it."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from optimod.common.arrays import Complex, Real
from optimod.common.errors import InputError
from optimod.common.viewable import Viewable
from optimod.formats.frf.uff_geometry import Geometry
from optimod.formats.records.record import Record
from optimod.formats.unit_labels import QUANTITIES, Quantity

DIRECTIONS = ("x", "y", "z", "rx", "ry", "rz")


class Channel(NamedTuple):
    """Where a sensor or force sits. What the file does not say is empty."""

    point: str = ""
    direction: str = ""

    def __str__(self) -> str:
        return f"{self.point or '?'}:{self.direction}" if self.direction else self.point or "?"

    @property
    def is_rotation(self) -> bool:
        return self.direction.startswith("r")


def parse_channel(text: str) -> tuple[Channel, int]:
    """Return the channel in `3:x`, `3:-x` or `3`, and the sign of its direction."""
    point, colon, direction = (word.strip() for word in text.rpartition(":"))
    if not colon:
        return Channel(direction), 1
    axis = direction.strip("+-").lower()
    if not point or axis not in DIRECTIONS:
        raise InputError(
            f'"{text}" is not a DOF. Write point:direction, as in "3:x" or "3:-x", '
            f"with one of {' '.join(DIRECTIONS)}."
        )
    return Channel(point, axis), -1 if "-" in direction else 1


@dataclass(frozen=True, eq=False)
class Frf(Viewable):
    """Response over excitation, both along the positive axes, at frequencies in Hz."""

    response: Channel
    excitation: Channel
    frequencies: Real = field(repr=False)
    values: Complex = field(repr=False)  # in the file's unit
    quantity: Quantity | None = None  # None where the file does not say
    scale: float | None = None  # SI value of the file's unit; None where it does not say
    coherence: Real | None = field(default=None, repr=False)
    source: str = ""  # the file and record, for messages
    rotated: bool = False  # from a node's own axes to the global ones
    # Of an FRF from a time record: the standard deviation that flaws add to its scale, which is
    # infinite if it has no true scale; and whether a flawed hit had to be used.
    scale_error: float = 0.0
    flawed: bool = False

    @property
    def name(self) -> str:
        return f"{self.response} / {self.excitation}"

    @property
    def si_values(self) -> Complex:
        return self.values * (self.scale or 1.0)

    def converted(self, quantity: Quantity) -> "Frf":
        """Return another quantity, in SI units and without the line at 0 Hz."""
        if self.quantity is None:
            raise InputError(
                "the file does not say what was measured. "
                f"Give `quantity`: {', '.join(QUANTITIES)}.",
                file=self.source,
            )
        keep = self.frequencies > 0
        s = 2j * np.pi * self.frequencies[keep]
        power = QUANTITIES.index(quantity) - QUANTITIES.index(self.quantity)
        return replace(
            self,
            frequencies=self.frequencies[keep],
            values=self.si_values[keep] * s**power,
            quantity=quantity,
            scale=1.0,
            coherence=None if self.coherence is None else self.coherence[keep],
        )

    def si_unit(self) -> str:
        motion = "rad" if self.response.is_rotation else "m"
        rate = ("", "/s", "/s^2")[QUANTITIES.index(self.quantity or "receptance")]
        force = "(N*m)" if self.excitation.is_rotation else "N"
        return f"({motion}{rate})/{force}" if rate else f"{motion}/{force}"


@dataclass(frozen=True)
class FrfFile:
    frfs: tuple[Frf, ...]
    others: dict[str, int]  # what else the file holds, and how many of each
    geometry: Geometry = field(default_factory=Geometry)
    records: tuple[Record, ...] = ()  # which it holds in place of FRFs
