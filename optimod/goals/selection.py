"""The keys by which a goal names a mode, or a receptance."""

from contextlib import suppress
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from optimod.analysis.mode_table import ModeTable, Wanted
from optimod.common.arrays import Complex, Index, Real
from optimod.common.errors import InputError, warn
from optimod.common.fields import AnyCase, BandEdge, Count, Family, Point, Speed, Whirl
from optimod.common.spec import Reference
from optimod.goals.goal import Goal
from optimod.goals.identity import likeness
from optimod.receptance.designs import Designs, near
from optimod.structure.system import FAMILIES, System

_OVERTAKEN = 3  # modes by which one that is followed by its shape may move up the order


def _rising(band: tuple[Any, Any]) -> tuple[Any, Any]:
    if not any(isinstance(edge, Reference) for edge in band) and band[0] >= band[1]:
        raise InputError(f"a band runs from low to high, not from {band[0]:g} to {band[1]:g} Hz.")
    return band


Band = Annotated[tuple[BandEdge, BandEdge], AfterValidator(_rising)]


class AmongModes(Goal):
    """A goal on the modes of a family and a whirl, at a speed."""

    family: Family | None = None
    speed: Speed = 0.0
    whirl: Whirl | None = None

    @model_validator(mode="after")
    def _whirl_needs_speed(self) -> Self:
        if self.whirl and not self.spin_speed():
            raise InputError("a mode whirls only at a `speed`.", "whirl")
        return self

    def check(self, system: System) -> None:
        super().check(system)
        check_family(system, self.family)
        system.warn_outside_tables([self.spin_speed() or 0.0])

    def which(self, noun: str) -> str:
        """Return, say, "forward bending mode 2 at 3000 rpm"."""
        return " ".join(filter(None, [self.whirl, self.family, noun])) + at_speed(self.speed)


class OnMode(AmongModes):
    """A goal on one mode: the numbered one, or else the one that suits it best."""

    mode: Count | None = None
    # Whether `mode` counts in each design, or in the unmodified problem and then keeps its shape.
    follow: Annotated[Literal["number", "shape"], AnyCase] = "number"
    follows_shapes: ClassVar[bool] = False  # whether the goal picks its mode by `column`

    @model_validator(mode="after")
    def _has_a_mode_to_follow(self) -> Self:
        if self.follow == "shape" and not self.follows_shapes:
            raise InputError(f"a {self.kind} goal can only count its mode.", "follow")
        if self.follow == "shape" and not self.mode:
            raise InputError("give the `mode` to follow.", "follow")
        return self

    def wanted(self, frequency: float | None = None) -> Wanted:
        if self.mode:
            count = self.mode + _OVERTAKEN * (self.follow == "shape")
            return Wanted(0.0, count, self.family, self.whirl)
        return near(frequency or 0.0, self.family, self.whirl)

    def column(self, designs: Designs, table: ModeTable) -> Index:
        """Return where the numbered mode is in each design's row of the table; or −1."""
        if self.follow == "number":
            return table.numbered(self.mode or 1, self.family, self.whirl)
        alike = self._likeness(designs, table)
        return np.where(alike.max(axis=1) > 0, alike.argmax(axis=1), -1)

    def check_identity(self, design: Designs) -> None:
        """Warn if, at speed, another mode has taken the number of the one that was meant."""
        speed = self.spin_speed()
        if not (self.follows_shapes and self.mode and speed and self.follow == "number"):
            return
        table = design.modes(Wanted(0.0, self.mode + 1, self.family, self.whirl), speed, True)
        with suppress(InputError):  # the problem may be no structure without its modifications
            alike, counted = self._likeness(design, table)[0], self.column(design, table)[0]
            if counted >= 0 and alike[counted] < 0.3 and alike.max() > 0.7:
                now = table.numbers(self.family, self.whirl)[0, alike.argmax()]
                warn(
                    f"{self.name}: modes have changed places, and the unmodified problem's mode "
                    f'{self.mode} has become mode {now}. To keep to it, give `follow = "shape"`.'
                )

    def _likeness(self, designs: Designs, table: ModeTable) -> Real:
        meant = Wanted(0.0, self.mode or 1, self.family, self.whirl)
        alike = likeness(designs, table, meant, self.spin_speed() or 0.0)
        # A mode may change its whirl and still be the same mode.
        return np.where(table.among(self.family), alike, 0.0)

    def numbered_pole(self, designs: Designs) -> Complex:
        if self.follow == "shape":
            table = designs.modes(self.wanted(), self.speed, shapes=True)
            return table.pole(self.column(designs, table))
        return designs.pole(self.mode or 1, self.family, self.whirl, self.speed)

    def which_mode(self) -> str:
        return self.which(f"mode {self.mode}" if self.mode else "mode")


class OnReceptance(Goal):
    """A goal on the response at one DOF to a force at another."""

    dof_keys: ClassVar[tuple[str, ...]] = ("response", "excitation")
    response: Point
    excitation: Point
    speed: Speed = 0.0

    def check(self, system: System) -> None:
        super().check(system)
        system.warn_outside_tables([self.speed])

    def receptances(self) -> list[tuple[str, str]]:
        return [(self.response, self.excitation)]

    def which_receptance(self) -> str:
        return f"{self.response} / {self.excitation}{at_speed(self.speed)}"


def check_family(system: System, family: str | None) -> None:
    if family and not system.family_energies[FAMILIES.index(family)].count_nonzero():
        raise InputError(
            f"the structure has no {family} DOFs with mass. "
            "A `matrices` part needs `directions` for its modes to have a family.",
            "family",
        )


def at_speed(speed: Any) -> str:
    unit = getattr(speed, "unit", None)
    return f" at {unit.show(speed) if unit else f'{speed:g} rad/s'}" if speed else ""
