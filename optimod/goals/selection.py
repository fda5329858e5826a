"""The keys by which a goal names a mode, or a receptance."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, model_validator

from optimod.analysis.mode_table import Wanted
from optimod.common.arrays import Complex
from optimod.common.errors import InputError
from optimod.common.fields import BandEdge, Count, Family, Point, Speed, Whirl
from optimod.common.spec import Reference
from optimod.goals.goal import Goal
from optimod.receptance.designs import Designs
from optimod.structure.system import FAMILIES, System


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
        if self.whirl and not self.speed:
            raise InputError("a mode whirls only at a `speed`.", "whirl")
        return self

    def check(self, system: System) -> None:
        super().check(system)
        check_family(system, self.family)

    def which(self, noun: str) -> str:
        """Return, say, "forward bending mode 2 at 3000 rpm"."""
        return " ".join(filter(None, [self.whirl, self.family, noun])) + at_speed(self.speed)


class OnMode(AmongModes):
    """A goal on one mode: the numbered one, or else the one that suits it best."""

    mode: Count | None = None

    def wanted(self, frequency: float | None = None) -> Wanted:
        if self.mode:
            return Wanted(0.0, self.mode, self.family, self.whirl)
        return Wanted(1.02 * (frequency or 0.0), 0, self.family, self.whirl)

    def numbered_pole(self, designs: Designs) -> Complex:
        return designs.pole(self.mode or 1, self.family, self.whirl, self.speed)

    def which_mode(self) -> str:
        return self.which(f"mode {self.mode}" if self.mode else "mode")


class OnReceptance(Goal):
    """A goal on the response at one DOF to a force at another."""

    dof_keys: ClassVar[tuple[str, ...]] = ("response", "excitation")
    response: Point
    excitation: Point
    speed: Speed = 0.0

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
