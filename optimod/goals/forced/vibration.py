"""How much a point vibrates under a load."""

import warnings
from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from optimod.common import units
from optimod.common.errors import InputError, located
from optimod.common.fields import AnyCase, OneOrMany, Parsed, Point
from optimod.goals.forced.motion import BASE, derivatives_of, motion_gauge, translations_of
from optimod.goals.forced.under_load import UnderLoad
from optimod.goals.outcome import Outcome
from optimod.receptance.designs import Designs
from optimod.structure.gauge import Gauge
from optimod.structure.layout import ROTATIONS
from optimod.structure.load import DERIVATIVES, Convention, Motion, with_convention
from optimod.structure.system import System

MOTIONS = ("displacement", "velocity", "acceleration")
_SHOWN = ("mm", "mm/s", "m/s^2")
_TURNING = ("rad", "rad/s", "rad/s^2")

Derivative = Annotated[Literal["displacement", "velocity", "acceleration"], AnyCase]
Places = Annotated[tuple[Point, ...], Field(min_length=1), OneOrMany]

# Its key `quantity` takes the place of the class's own, which `figure_kind` stands in for.
warnings.filterwarnings("ignore", 'Field name "quantity" in "Vibration" shadows')


class Vibration(UnderLoad):
    """The largest displacement, velocity or acceleration under a load, over its frequencies.

    It is minimised if nothing is said. A resonance without damping has no figure, and misses the
    goal.
    """

    kind = "vibration"

    response: Parsed[Places]
    """The DOFs to look at. A point stands for each of its translations."""
    relative_to: Point = None
    """A DOF, a point or "base", whose motion is subtracted."""
    quantity: Derivative | None = None  # type: ignore[assignment,misc]
    """Which motion is meant; by default that of the limit's unit."""
    amplitude: Convention | None = None
    """By default what follows the limit's unit; or else "peak", or "rms" under a random load, whose
    peak is taken as three standard deviations."""
    at_least: Motion = None
    """A lower limit, written like `at_most`."""
    at_most: Motion = None
    """An upper limit, as in "4.5 mm/s rms". "rms", "peak" or "pk-pk" may follow the unit."""

    @model_validator(mode="before")
    @classmethod
    def _convention_after_the_unit(cls, keys: Any) -> Any:
        return with_convention(keys, "at_least", "at_most")

    @property
    def derivatives(self) -> int:
        if self.quantity:
            return MOTIONS.index(self.quantity)
        readings = [drive.nominal.reading.value for drive in self._drives if drive.nominal.reading]
        return derivatives_of(next(iter([limit for _, limit in self._limits] + readings), None))

    @property
    def figure_kind(self) -> units.Kind:
        return list(DERIVATIVES)[self.derivatives]

    @property
    def convention(self) -> str:
        return self.amplitude or super().convention

    def _check_limits(self, *kinds: units.Kind) -> None:
        super()._check_limits(*(kinds or (self.figure_kind, units.ANGLE)))

    def quantities_on(self, system: System) -> tuple[units.Kind, ...]:
        if not self._turns(system):
            return (self.figure_kind,)
        if self.derivatives and any(limit.unit for _, limit in self._limits):
            raise InputError(
                f"give the limit of a rotation's {self.quantity} as a bare number, "
                f"in {_TURNING[self.derivatives]}."
            )
        return (units.ANGLE,)

    def _turns(self, system: System) -> bool:
        with located("response"):
            dofs = [dof for place in self.response for dof in translations_of(system, place)]
            system.observe(dofs)
            turning = {system.directions[system.layout.row(dof)] in ROTATIONS for dof in dofs}
            if len(turning) > 1:
                raise InputError("a length and an angle cannot share one figure.")
        return turning.pop()

    def responses(self) -> Sequence[str]:
        return [*self.response, *{self.relative_to} - {None, BASE}]

    def gauges(self, designs: Designs) -> list[Gauge]:
        with located("relative_to"):
            return [motion_gauge(designs.system, self.response, self.relative_to, self.derivatives)]

    def outcome(self, design: Designs) -> Outcome:
        outcome = super().outcome(design)
        if self._turns(design.system):
            return (
                outcome
                if outcome.unit[0] != self.figure_kind.unit
                else outcome.copy_with(unit=(_TURNING[self.derivatives], 1.0))
            )
        if self._limits:
            return outcome
        typed = (
            drive.nominal.reading.value.unit for drive in self._drives if drive.nominal.reading
        )
        alike = (unit for unit in typed if unit and unit.dimension == self.figure_kind.dimension)
        unit = next(alike, units.parse_unit(_SHOWN[self.derivatives]))
        return outcome.copy_with(unit=(unit.symbol, unit.size))

    def describe(self) -> str:
        relative = f" relative to {self.relative_to}" if self.relative_to else ""
        return self.described(
            f"{MOTIONS[self.derivatives]} of {', '.join(self.response)}{relative}"
        )
