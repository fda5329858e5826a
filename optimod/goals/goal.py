"""The protocol of a goal, and its two common forms: a target to hit and a measure to push."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from optimod.common import units
from optimod.common.arrays import Mask, Real
from optimod.common.errors import InputError, located
from optimod.common.fields import Amount, AnyCase, AnyQuantity, Fraction
from optimod.common.registry import Plugin, Registry
from optimod.common.spec import Reference, Spec
from optimod.receptance.designs import Designs
from optimod.structure.system import System

GOALS = Registry(
    "goal",
    {
        "pole": "optimod.goals.modal.frequencies:Pole",
        "keep_out": "optimod.goals.modal.frequencies:KeepOut",
        "frequency": "optimod.goals.modal.frequencies:NaturalFrequency",
        "eigenstructure": "optimod.goals.modal.shapes:Eigenstructure",
        "node": "optimod.goals.modal.shapes:Node",
        "zero": "optimod.goals.receptances:Zero",
        "receptance_ratio": "optimod.goals.receptances:ReceptanceRatio",
        "peak": "optimod.goals.receptances:Peak",
        "added_mass": "optimod.goals.costs:AddedMass",
        "mass": "optimod.goals.costs:WholeMass",
        "change": "optimod.goals.costs:Change",
        "critical_speed": "optimod.goals.rotor.critical_speeds:CriticalSpeed",
        "separation_margin": "optimod.goals.rotor.separation_margin:SeparationMargin",
        "log_decrement": "optimod.goals.rotor.log_decrement:LogDecrement",
        "unbalance_response": "optimod.goals.rotor.unbalance:UnbalanceResponse",
        "match_response": "optimod.goals.fitting.match_response:MatchResponse",
        "match_frequencies": "optimod.goals.fitting.match_frequencies:MatchFrequencies",
        "correlation": "optimod.goals.correlation.correlation:Correlation",
        "keep_modes": "optimod.goals.modal.keep_modes:KeepModes",
        "control_effort": "optimod.extensions.feedback.control_effort:ControlEffort",
        "probability": "optimod.extensions.robustness.goals:Probability",
        "spread": "optimod.extensions.robustness.goals:Spread",
    },
)

MODEL_TOLERANCE, MEASURED_TOLERANCE = 1e-3, 5e-3
# Stands for NaN, as when a design lacks the mode: worse than anything real, yet finite.
HOPELESS = 1e5


@dataclass(frozen=True)
class Terms:
    """A goal's share of what the solver sees, a row a design."""

    # In tolerances: to be brought to zero by least squares, and met within ±1.
    errors: Real | None = None
    # About 1 in size: to be made small.
    cost: Real | None = None
    # In tolerances: must not be above zero.
    excess: Real | None = None


@dataclass(frozen=True)
class Weight:
    """Declares that a goal's figure is the weight of the designs, apart from a constant."""


@dataclass(frozen=True)
class RestFrequency:
    """Declares how a goal depends on a natural frequency at rest."""

    mode: int  # its number; 0 if any mode may serve
    family: str | None
    window: tuple[float, float]  # Hz
    # "figure": the goal's raw number is the frequency, which its limits hold to the window.
    # "target": its first raw number is the error from the window's middle, in halves of the window.
    # "forbidden": any mode within the window misses the goal.
    role: Literal["figure", "target", "forbidden"]


_Detail = Annotated[dict[Literal["target", "achieved"], Any], Field(min_length=2)]


class Outcome(Spec):
    """A goal's verified figure, in SI with frequencies in Hz."""

    name: str
    kind: str
    target: Any
    achieved: Any
    met: bool
    description: str = ""
    # The unit that the user wrote, and its size in SI.
    unit: tuple[str, float] = ("", 1.0)
    # Further figures, as name -> {"target": ..., "achieved": ...}.
    details: dict[str, _Detail] = Field(default_factory=dict)
    # For a numbered mode: which roots it is, counted from 1 among all the design's listed modes.
    roots: tuple[int, ...] = ()


class Goal(Plugin):
    """Most goals subclass `Target` or `Measure`, which leave only a method or two to write."""

    registry = GOALS
    quantity: ClassVar[units.Kind] = units.RATIO
    # Keys that name DOFs, to be checked before the search.
    dof_keys: ClassVar[tuple[str, ...]] = ()
    # False for a goal that reads its own `$variables` from `designs.values`.
    bound_per_design: ClassVar[bool] = True
    # True for measured data, whose misfit is minimised and need not vanish.
    fits: ClassVar[bool] = False

    # True for a figure of the steady response, which an unstable design does not have.
    steady: ClassVar[bool] = False
    # True for a goal about the samples of the other goals.
    about_samples: ClassVar[bool] = False

    name: str | None = None
    weight: Annotated[Any, Amount(units.RATIO, least=0)] = 1.0

    def __init_subclass__(cls, **keys: Any) -> None:
        super().__init_subclass__(**keys)
        # A subclass may measure anything, so it inherits no claim that a proof could rest on.
        for name in ("monotone_figure", "may_hold"):
            if name not in vars(cls):
                setattr(cls, name, getattr(Goal, name))

    def evaluate(self, designs: Designs) -> Real:
        """Return the goal's raw numbers, (designs, k)."""
        raise NotImplementedError

    def terms(self, values: Real, typical: Real, system: System) -> Terms:
        """Turn raw numbers into scale-free ones. `typical` (k,) is their size over the bounds."""
        raise NotImplementedError

    def outcome(self, design: Designs) -> Outcome:
        """Judge one design, which is analysed in full."""
        raise NotImplementedError

    def may_hold(self, designs: Designs) -> Mask | bool:
        """Return False for designs that are known, cheaply, to break this goal as a constraint."""
        return True

    def monotone_figure(self, system: System) -> Weight | RestFrequency | None:
        """Declare what the goal looks at, if bounds may use that. Without it, nothing is proven."""
        return None

    def agree(self, one: Real, other: Real, system: System) -> bool:
        """Whether two routes to a design's raw numbers are close enough for a verdict.

        A limit must still hold if the truth is as far again beyond either of them.
        """
        if np.allclose(one, other, rtol=MEASURED_TOLERANCE, atol=0, equal_nan=True):
            return True
        beyond = self.terms(np.vstack([2 * one - other, 2 * other - one]), abs(one[0]), system)
        if beyond.excess is not None:
            return bool((beyond.excess <= 0).all())
        return beyond.errors is None or bool((beyond.errors <= 1).all())

    def search_is_fair(self) -> bool:
        """Whether no design looks worse to the search than it is, so that trying all is a proof."""
        return True

    def within(self, prepared: Any) -> Self:
        """Return the goal as it stands in a prepared study, if it depends on the other goals."""
        return self

    def describe(self) -> str:
        return self.kind.replace("_", " ")

    def frequencies_of_interest(self) -> list[float]:
        """Return the frequencies, in Hz, that the goal names."""
        named = [getattr(self, "frequency", None), *(getattr(self, "band", None) or ())]
        return [frequency for frequency in named if isinstance(frequency, float)]

    def receptances(self) -> list[tuple[str, str]]:
        """Return the (response, excitation) pairs that the goal reads, which must be measured."""
        return []

    def spin_speed(self) -> float | None:
        """Return the one speed, in rad/s, at which the goal looks; None if it has none."""
        return getattr(self, "speed", None)

    def spin_range(self) -> tuple[float, float]:
        """Return the lowest and highest speed at which it looks. A design must be stable there."""
        speed = self.spin_speed() or 0.0
        return speed, speed

    def check(self, system: System) -> None:
        """Raise `InputError` if the goal cannot apply to this structure."""
        for key in self.dof_keys:
            with located(key):
                system.observe([getattr(self, key)])
        low, high = system.band
        for frequency in self.frequencies_of_interest():
            if not low <= frequency <= high:
                raise InputError(
                    f"{frequency:g} Hz lies outside the band of the data, {low:g} to {high:g} Hz.",
                    "frequency" if getattr(self, "frequency", None) else "band",
                )

    def report(
        self, target: Any, achieved: Any, met: bool, typed: Any = None, **details: Any
    ) -> Outcome:
        """Return the outcome. `typed` has the unit to show; `details` are (target, achieved)."""
        unit = units.unit_of(typed, self.quantity)
        return Outcome(
            name=self.name or self.kind,
            kind=self.kind,
            target=plain(target),
            achieved=plain(achieved),
            met=bool(met),
            description=self.describe(),
            unit=(unit.symbol, unit.size),
            details={
                k: {"target": plain(t), "achieved": plain(a)} for k, (t, a) in details.items()
            },
        )


class Target(Goal):
    """A figure to hit. Write `target` and `achieved`; or `errors` too, for several at once."""

    tolerance: Fraction = None
    role: Annotated[Literal["objective", "constraint"], AnyCase] = "objective"

    def target(self) -> Any:
        raise NotImplementedError

    def achieved(self, designs: Designs) -> Real:
        raise NotImplementedError

    def errors(self, designs: Designs) -> Real:
        """Return signed relative errors, (designs,) or (designs, k)."""
        achieved, target = np.asarray(self.achieved(designs)), np.asarray(self.target(), float)
        # No error is relative to zero, so there the tolerance is an absolute one.
        return np.where(target == 0, achieved, achieved / np.where(target == 0, 1, target) - 1)

    def tolerances(self, tolerance: float) -> Any:
        """Return the tolerance of each error, given the goal's own."""
        return tolerance

    def details(self, design: Designs) -> dict[str, tuple[Any, Any]]:
        return {}

    def tolerance_on(self, system: System) -> float:
        return self.tolerance or (MEASURED_TOLERANCE if system.measured else MODEL_TOLERANCE)

    def window_on(self, system: System) -> tuple[float, float]:
        """Return the lowest and the highest figure that meet the target."""
        target, tolerance = self.target(), self.tolerance_on(system)
        return target * (1 - tolerance), target * (1 + tolerance)

    def evaluate(self, designs: Designs) -> Real:
        errors = one_row_a_design(self.errors(designs), designs, f"{self.kind}: `achieved`")
        return errors / self.tolerances(self.tolerance_on(designs.system))

    def terms(self, values: Real, typical: Real, system: System) -> Terms:
        errors = np.where(np.isfinite(values), values, HOPELESS)
        if self.role == "constraint":
            return Terms(excess=np.hstack([errors - 1, -errors - 1]))
        return Terms(errors=errors)

    def agree(self, one: Real, other: Real, system: System) -> bool:
        return self.fits or np.allclose(one, other, rtol=0, atol=1, equal_nan=True)

    def outcome(self, design: Designs) -> Outcome:
        met = bool((abs(self.evaluate(design)) <= 1 + 1e-9).all())
        target = self.target()
        return self.report(
            target, np.atleast_1d(self.achieved(design))[0], met, target, **self.details(design)
        )


class Measure(Goal):
    """A figure to make small or large, or to keep within limits. Write `measure`."""

    natural_sense: ClassVar[str | None] = None
    # Units that the limits may have besides `quantity`.
    other_quantities: ClassVar[tuple[units.Kind, ...]] = ()

    sense: Annotated[Literal["minimize", "maximize"], AnyCase] | None = None
    at_least: AnyQuantity = None
    at_most: AnyQuantity = None

    @model_validator(mode="after")
    def _says_which_way(self) -> Self:
        if not (self.direction or self._limits):
            raise InputError('give `sense` ("minimize" or "maximize"), `at_least` or `at_most`.')
        if not any(isinstance(limit, Reference) for _, limit in self._limits):
            self._check_limits()
        return self

    def _check_limits(self, *kinds: units.Kind) -> None:
        for key in ("at_least", "at_most"):
            with located(key):
                units.require(
                    getattr(self, key), *(kinds or (self.quantity, *self.other_quantities))
                )
        if len(self._limits) == 2 and self.at_least > self.at_most:
            raise InputError("must not be above `at_most`.", "at_least")

    def check(self, system: System) -> None:
        super().check(system)
        self._check_limits(*self.quantities_on(system))

    def quantities_on(self, system: System) -> tuple[units.Kind, ...]:
        """Return what the figure may be on this structure, where that depends on its DOFs."""
        return (self.quantity, *self.other_quantities)

    @property
    def wants_less(self) -> bool:
        """Whether a smaller figure is never worse."""
        return self.direction != "maximize" and self.at_least is None

    @property
    def wants_more(self) -> bool:
        return self.direction != "minimize" and self.at_most is None

    @property
    def _limits(self) -> list[tuple[int, Any]]:
        """Each limit, with the sign of the side on which it is broken."""
        both = ((-1, self.at_least), (1, self.at_most))
        return [(side, limit) for side, limit in both if limit is not None]

    @property
    def direction(self) -> str | None:
        return self.sense or (None if self._limits else self.natural_sense)

    def measure(self, designs: Designs) -> Real:
        """Return one number a design, in SI."""
        raise NotImplementedError

    def evaluate(self, designs: Designs) -> Real:
        values = one_row_a_design(self.measure(designs), designs, f"{self.kind}: `measure`")
        if values.shape[1] != 1:
            raise InputError(f"{self.kind}: `measure` must return one number for each design.")
        return values

    def terms(self, values: Real, typical: Real, system: System) -> Terms:
        def finite(terms: Real) -> Real:
            return np.clip(np.nan_to_num(terms, nan=HOPELESS), -HOPELESS, HOPELESS)

        cost, excess = None, None
        if self.direction:
            cost = finite((1 if self.direction == "minimize" else -1) * values[:, 0] / typical[0])
        if self._limits:
            past = [
                side * (values - limit) / (abs(limit) or typical) for side, limit in self._limits
            ]
            excess = np.hstack([finite(np.arcsinh(each) / MODEL_TOLERANCE) for each in past])
        return Terms(cost=cost, excess=excess)

    def outcome(self, design: Designs) -> Outcome:
        value = self.evaluate(design)[0, 0]
        within = all(side * (value - limit) <= 1e-9 * abs(limit) for side, limit in self._limits)
        limits = [limit for _, limit in self._limits]
        target = limits if len(limits) == 2 else next(iter(limits), None)
        met = within and (bool(limits) or np.isfinite(value))
        outcome = self.report(target, value, met, next(iter(limits), None))
        aims = [{-1: "at least", 1: "at most"}[side] for side, _ in self._limits]
        aim = ", ".join(
            filter(None, [self.direction, "between" if len(aims) == 2 else "".join(aims)])
        )
        return outcome.model_copy(update={"description": f"{outcome.description} ({aim})"})


def one_row_a_design(values: Any, designs: Designs, source: str) -> Real:
    """Return what a goal has worked out as (designs, k), or say that it is no such thing."""
    found, count = np.asarray(values), len(designs)
    if found.dtype.kind not in "fiub" or found.shape[:1] not in ((count,), (count,) * (count > 1)):
        raise InputError(
            f"{source} must return real numbers, one for each of the {count} designs that it is "
            f"given; it returned {found.dtype} of shape {found.shape}."
        )
    return found.reshape(count, -1).astype(float, copy=False)


def plain(value: Any) -> Any:
    """Return what strict JSON can hold: lists, floats, and None for NaN or infinity."""
    if isinstance(value, dict):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple) or np.ndim(value):
        return [plain(entry) for entry in value]
    if value is None or isinstance(value, str | bool | int):
        return value
    return float(value) if np.isfinite(value) else None
