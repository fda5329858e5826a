"""The protocol of a goal: what it states about itself, and how it is evaluated and judged."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import PrivateAttr

from optimod.common import units
from optimod.common.arrays import Mask, Real, Value
from optimod.common.errors import InputError, collected_warnings, located
from optimod.common.fields import Amount, is_frequency
from optimod.common.registry import Plugin, Registry
from optimod.goals.outcome import Outcome, plain
from optimod.receptance.designs import Designs
from optimod.receptance.observed_batch import ObservedBatch
from optimod.receptance.variants import Design, Variants, make_batch
from optimod.structure.drive import Drive
from optimod.structure.system import System

GOALS = Registry("goal")

MODEL_TOLERANCE, MEASURED_TOLERANCE = 1e-3, 5e-3
# Stands for NaN, as when a design lacks the mode: worse than anything real, yet finite.
HOPELESS = 1e5


Details = dict[str, tuple[Value, Value]]  # further figures, as name -> (target, achieved)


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


class FrequencyMark(NamedTuple):
    """A line, or a band, in Hz."""

    low: float
    high: float
    limit: float | None = None  # on the height of the response
    label: str = ""  # by default, the goal's name


class GoalCurve(NamedTuple):
    """A goal's quantity in SI over lines in Hz, and the part of them that it is judged on."""

    label: str
    lines: Real
    heights: Real
    judged: tuple[tuple[float, float], ...]
    axis: tuple[str, units.Unit]  # what the lines are called, and the unit to show them in


@dataclass(frozen=True)
class StudyContext:
    """What a goal may know of the study that it is in."""

    variants: Variants
    reference: Design  # a design from inside the bounds
    system: System  # that design
    original: Designs
    goals: Sequence["Goal"]  # all of the study's, at the reference
    variable_units: Mapping[str, units.Unit]  # as written


class Goal(Plugin):
    """An objective or a constraint.

    Most goals subclass `Target` or `Measure`, which leave only a method or two to write. Any
    other writes `evaluate`, `terms` and `outcome`.

    Parameters
    ----------
    name
        What the result calls it; by default, its kind.
    weight
        Its share among the objectives.

    Examples
    --------
    >>> import optimod as om
    >>> study = om.load_study("studies/five_masses_node.toml")
    >>> isinstance(study.goals[0], om.Goal), study.goals[0].frequencies_of_interest()
    (True, [50.26])
    """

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
    # Keys that hold a list whose order means nothing, so that its permutations are one design.
    unordered: ClassVar[tuple[str, ...]] = ()
    # True if `spin_speed`, `spin_range` and `frequencies_of_interest` tell all that it looks at.
    # Otherwise it is evaluated once beforehand, to see what it asks.
    states_needs: ClassVar[bool] = False
    _asked_speeds: tuple[float, ...] = PrivateAttr(())
    _asked_frequencies: tuple[float, ...] = PrivateAttr(())

    name: str | None = None
    """What the result calls it; by default its kind."""
    weight: Annotated[Any, Amount(units.RATIO, least=0)] = 1.0
    """Its share among the objectives."""

    def __init_subclass__(cls, **keys: Any) -> None:
        super().__init_subclass__(**keys)
        # A subclass may measure anything, so it inherits no claim that a proof could rest on.
        for name in ("monotone_figure", "may_hold", "implied_limits"):
            if name not in vars(cls):
                setattr(cls, name, vars(Goal)[name])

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

    def implied_limits(self, designs: Designs) -> Real:
        """Return excess (designs, k) that is above zero only where this constraint is broken.

        A gradient search heeds it too, and so sees a kink coming. NaN stands for none.
        """
        return np.zeros((len(designs), 0))

    def monotone_figure(self, system: System) -> Weight | RestFrequency | None:
        """Declare what the goal looks at, if bounds may use that. Without it, nothing is proven."""
        return None

    def agree(self, first: Real, other: Real, system: System) -> bool:
        """Whether two routes to a design's raw numbers are close enough for a verdict.

        A limit must still hold if the truth is as far again beyond either of them.
        """
        if np.allclose(first, other, rtol=MEASURED_TOLERANCE, atol=0, equal_nan=True):
            return True
        beyond = self.terms(
            np.vstack([2 * first - other, 2 * other - first]), abs(first[0]), system
        )
        if beyond.excess is not None:
            return bool((beyond.excess <= 0).all())
        return beyond.errors is None or bool((beyond.errors <= 1).all())

    @property
    def reads_variables(self) -> bool:
        """Whether it may look at the variables themselves, and not only at what they build."""
        return not self.states_needs

    def search_is_fair(self) -> bool:
        """Whether no design looks worse to the search than it is, so that trying all is a proof."""
        return True

    def with_loads(self, drives: Mapping[str, Drive], system: System) -> Self:
        """Return the goal with those of the study's loads that it names."""
        return self

    def within(self, context: StudyContext) -> Self:
        """Return the goal as it stands in a study, or raise `InputError` if it cannot be in it."""
        if self.states_needs:
            return self
        batch = ObservedBatch(context.variants, make_batch([context.reference]), context.original)
        with np.errstate(all="ignore"), collected_warnings():
            (self.bound(context.reference) if self.bound_per_design else self).evaluate(batch)
        copy = self.model_copy()
        copy._asked_speeds, copy._asked_frequencies = (
            tuple(sorted(value for value in asked if value > 0))
            for asked in (batch.asked_speeds, batch.asked_frequencies)
        )
        _check_band(context.system, [("", frequency) for frequency in copy._asked_frequencies])
        return copy

    @property
    def figure_kind(self) -> units.Kind:
        """What its figure is: `quantity`, unless that depends on its keys."""
        return self.quantity

    def level_curves(self, design: Designs) -> list[GoalCurve]:
        """Return its own quantity over frequency for one design, where a plot can show that."""
        return []

    def describe(self) -> str:
        return self.kind.replace("_", " ")

    def frequencies_of_interest(self) -> list[float]:
        """Return the frequencies, in Hz, that the goal is about: its keys of that type."""
        named = [
            value for _, value in self.leaves_of_type(is_frequency) if isinstance(value, float)
        ]
        return named or [*self._asked_frequencies[:1], *self._asked_frequencies[1:][-1:]]

    def frequency_marks(self) -> list[FrequencyMark]:
        """Return what a plot over frequency should show of the goal."""
        return [FrequencyMark(frequency, frequency) for frequency in self.frequencies_of_interest()]

    def excitation_orders(self, system: System) -> tuple[float, ...]:
        """Return the multiples of the spin speed that the goal is about."""
        return (1.0,)

    def shape_dofs(self) -> list[str]:
        """Return the DOFs at which the goal reads a mode shape."""
        return []

    def reported_figure(self, designs: Designs) -> Real:
        """Return what `outcome` reports as achieved, for a whole batch; NaN if it cannot say."""
        return np.full(len(designs), np.nan)

    @property
    def maximizes(self) -> bool:
        return False

    def receptances(self) -> list[tuple[str, str]]:
        """Return the (response, excitation) pairs that the goal reads, which must be measured."""
        return []

    def spin_speed(self) -> float | None:
        """Return the one speed, in rad/s, at which the goal looks; None if it has none."""
        return max(self._asked_speeds, default=None)

    def spin_range(self) -> tuple[float, float]:
        """Return the lowest and highest speed at which it looks. A design must be stable there."""
        speed = self.spin_speed() or 0.0
        return min(self._asked_speeds, default=speed), speed

    def check(self, system: System) -> None:
        """Raise `InputError` if the goal cannot apply to this structure."""
        for key in self.dof_keys:
            with located(key):
                system.observe([getattr(self, key)])
        if self.states_needs:
            keys = {value: key for key, value in self.leaves_of_type(is_frequency)}
            _check_band(system, [(keys.get(f, ""), f) for f in self.frequencies_of_interest()])

    def report(
        self, target: Any, achieved: Any, met: bool, typed: Any = None, **details: Any
    ) -> Outcome:
        """Return the outcome. `typed` has the unit to show; `details` are (target, achieved)."""
        unit = units.unit_of(typed, self.figure_kind)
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


def _check_band(system: System, frequencies: Sequence[tuple[str, float]]) -> None:
    low, high = system.band
    for key, frequency in frequencies:
        if not low <= frequency <= high:
            cause = f"{frequency:g} Hz lies outside the band of the data, {low:g} to {high:g} Hz."
            raise InputError(cause, key)


def one_row_a_design(values: ArrayLike, designs: Designs, source: str) -> Real:
    """Return what a goal has worked out as (designs, k), or say that it is no such thing."""
    array, count = np.asarray(values), len(designs)
    if array.dtype.kind not in "fiub" or array.shape[:1] not in ((count,), (count,) * (count > 1)):
        raise InputError(
            f"{source} must return real numbers, one for each of the {count} designs that it is "
            f"given; it returned {array.dtype} of shape {array.shape}."
        )
    return array.reshape(count, -1).astype(float, copy=False)
