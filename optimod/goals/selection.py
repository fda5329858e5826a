"""The keys by which a goal names a mode, or a receptance."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from optimod.analysis.modal.mode_table import SAME_FREQUENCY, ModeTable, Wanted
from optimod.common import units
from optimod.common.arrays import Complex, Index, Real
from optimod.common.errors import InputError, warn
from optimod.common.fields import AnyCase, BandEdge, Count, Family, Point, Speed, Whirl
from optimod.common.spec import Reference
from optimod.goals.goal import Goal, RestFrequency
from optimod.goals.mode_tracking import mac_with_original
from optimod.goals.outcome import Outcome
from optimod.linalg.pairing import cheapest_columns
from optimod.receptance.designs import Designs, wanted_near
from optimod.structure.system import FAMILIES, System

_SAME_SHAPE = 0.5  # a MAC below which another mode may be more like the original's
_OVERTAKEN = 3  # modes by which one that is followed by its shape may move up the order


def _require_rising(band: tuple[Any, Any]) -> tuple[Any, Any]:
    if not any(isinstance(edge, Reference) for edge in band) and band[0] >= band[1]:
        raise InputError(f"a band runs from low to high, not from {band[0]:g} to {band[1]:g} Hz.")
    return band


Band = Annotated[tuple[BandEdge, BandEdge], AfterValidator(_require_rising)]


class AmongModes(Goal):
    """A goal on the modes of a family and a whirl, at a speed."""

    states_needs = True
    family: Family | None = None
    """Counts only the modes that have most of their kinetic energy in this motion."""
    speed: Speed = 0.0
    """The spin speed at which the modes are taken."""
    whirl: Whirl | None = None
    """Counts only the modes that whirl this way, at a speed. One with straight orbits counts under
    either."""

    @model_validator(mode="after")
    def _whirl_needs_speed(self) -> Self:
        if self.whirl and not self.spin_speed():
            raise InputError("a mode whirls only at a `speed`.", "whirl")
        return self

    def check(self, system: System) -> None:
        super().check(system)
        check_family(system, self.family)
        system.warn_outside_tables([self.spin_speed()])

    def spin_speed(self) -> float:
        return self.speed

    def which(self, noun: str) -> str:
        """Return, say, "forward bending mode 2 at 3000 rpm"."""
        return " ".join(filter(None, [self.whirl, self.family, noun])) + at_speed(self.speed)


class OnMode(AmongModes):
    """A goal on one mode: the numbered one, or else the one that suits it best."""

    mode: Count | None = None
    """The mode's number, counting elastic modes from 1 upwards within `family` and `whirl`. Without
    it, a target is met by whichever mode comes nearest."""
    follow: Annotated[Literal["number", "shape"], AnyCase] = "number"
    """With "number", `mode` counts in each design. With "shape" it counts in the unmodified
    problem, and each design is judged on its most similar mode, up to three places higher. Only
    `pole`, `frequency`, `critical_speed` and `log_decrement` take "shape"."""
    follows_shapes: ClassVar[bool] = False  # whether the goal picks its mode by `column`
    keeps_shape: ClassVar[bool] = True  # whether the mode is meant to look as it did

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
        return wanted_near(frequency or 0.0, self.family, self.whirl)

    def column(self, designs: Designs, table: ModeTable) -> Index:
        """Return where the numbered mode is in each design's row of the table; or −1."""
        if self.follow == "number":
            return table.column_of(self.mode or 1, self.family, self.whirl)
        alike = self._likeness(designs, table)
        return cheapest_columns(-alike, alike > 0)

    def add_roots(self, outcome: Outcome, design: Designs) -> Outcome:
        """Add to an outcome which roots its mode is, and warn if that is not the mode meant."""
        if not self.mode:
            return outcome
        speed = self.spin_speed()
        wanted = Wanted(0.0, self.wanted().mode + 1, self.family, self.whirl)
        table = design.modes(wanted, speed, shapes=True)
        column = self.column(design, table)[0]
        if column < 0:
            return outcome
        numbers = table.numbers(self.family, self.whirl)[0]
        columns = np.flatnonzero(numbers == numbers[column]) if numbers[column] else [column]
        every = design.modes(Wanted(1.01 * table.frequencies[0, columns[-1]]), speed).poles[0]
        same, equal = (
            np.isclose(poles[:, None], table.poles[0, columns], rtol=1e-7).any(axis=1)
            for poles in (every, table.poles[0, : columns[0]])
        )
        roots = np.flatnonzero(same)[equal.sum() :][: len(columns)]
        numbering = design.variants.numbering
        if outcome.met and self.keeps_shape and numbering and numbering.keeps_the_structure:
            self._warn_if_another_mode(self._likeness(design, table)[0], numbers, columns)
        return outcome.copy_with(roots=tuple((roots + 1).tolist()))

    def _warn_if_another_mode(
        self, alike: Real, numbers: Index, columns: Index | list[int]
    ) -> None:
        if not alike.any() or alike[columns].max() >= _SAME_SHAPE:
            return
        head = (
            f"{self.name}: the mode that meets it is no longer the original's mode {self.mode} by "
            f"shape (a likeness, or MAC, of {alike[columns].max():.2f})."
        )
        now = numbers[alike.argmax()]
        if alike.max() >= _SAME_SHAPE and now:
            advice = ' To keep to it, give `follow = "shape"`.' if self.follows_shapes else ""
            head += f" The modes have changed places, and that one has become mode {now}.{advice}"
        warn(head)

    def rest_frequency(
        self, window: tuple[float, float], role: Literal["figure", "target"]
    ) -> RestFrequency | None:
        """Return the goal's mode for bounds to use. One that is followed may have any number."""
        if self.speed or (self.follow == "shape" and role == "figure"):
            return None
        mode = self.mode if self.mode and self.follow == "number" else 0
        return RestFrequency(mode, self.family, window, role)

    def _likeness(self, designs: Designs, table: ModeTable) -> Real:
        meant = Wanted(0.0, self.mode or 1, self.family, self.whirl)
        alike = mac_with_original(designs, table, meant, self.spin_speed(), self.follow == "shape")
        # A mode may change its whirl and still be the same mode.
        return np.where(table.among(self.family), alike, 0.0)

    def numbered_pole(self, designs: Designs, badness: Callable[[Real], Real]) -> Complex:
        """Return the mode's pole. Of a pair that has parted, that whose frequency is the worse."""
        if self.follow == "shape":
            table = designs.modes(self.wanted(), self.speed, shapes=True)
            return table.pole(self.column(designs, table))
        first, last = designs.roots_of_mode(self.wanted(), self.speed)
        parted = last.imag > first.imag * (1 + SAME_FREQUENCY)
        worse = badness(last.imag / (2 * np.pi)) > badness(first.imag / (2 * np.pi))
        return np.where(parted & worse, last, first)

    def which_mode(self) -> str:
        return self.which(f"mode {self.mode}" if self.mode else "mode")


class OnReceptance(Goal):
    """A goal on the response at one DOF to a force at another."""

    states_needs = True
    dof_keys: ClassVar[tuple[str, ...]] = ("response", "excitation")
    steady = True
    response: Point
    """The DOF whose motion is read."""
    excitation: Point
    """The DOF at which the force acts."""
    speed: Speed = 0.0
    """The spin speed at which the receptance is taken."""

    def check(self, system: System) -> None:
        super().check(system)
        system.warn_outside_tables([self.speed])

    def spin_speed(self) -> float:
        return self.speed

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


def at_speed(speed: float) -> str:
    unit = speed.unit if isinstance(speed, units.Quantity) else None
    return f" at {unit.show(speed) if unit else f'{speed:g} rad/s'}" if speed else ""
