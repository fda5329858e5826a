"""The common form of a goal with a figure to push or to limit."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from optimod.common import units
from optimod.common.arrays import Real
from optimod.common.errors import InputError, located
from optimod.common.fields import AnyCase, AnyQuantity
from optimod.common.spec import Reference
from optimod.common.tolerances import ROUNDING
from optimod.goals.goal import HOPELESS, MODEL_TOLERANCE, Goal, Terms, one_row_a_design
from optimod.goals.outcome import Outcome
from optimod.receptance.designs import Designs
from optimod.structure.system import System


class Measure(Goal):
    """A figure to make small or large, or to keep within limits. Write `measure`.

    Parameters
    ----------
    sense
        "minimize" or "maximize".
    at_least, at_most
        Limits, in the `quantity` that the class declares.
    name
        What the result calls it; by default, its kind.
    weight
        Its share among the objectives.

    Examples
    --------
    >>> import optimod as om
    >>> class FirstFrequency(om.Measure):
    ...     kind = "first_frequency"
    ...
    ...     def measure(self, designs):
    ...         return designs.pole(1).imag
    >>> chain = om.load_problem("problems/five_masses.toml")
    >>> om.predict(om.Study(problem=chain, goals=[FirstFrequency(at_most=100)])).met
    False
    """

    natural_sense: ClassVar[str | None] = None
    # Units that the limits may have besides `quantity`.
    other_quantities: ClassVar[tuple[units.Kind, ...]] = ()

    sense: Annotated[Literal["minimize", "maximize"], AnyCase] | None = None
    """Makes the figure an objective. A measure may have both a sense and limits."""
    at_least: AnyQuantity = None
    """A lower limit, in a unit of the figure, which makes it a constraint."""
    at_most: AnyQuantity = None
    """An upper limit, in a unit of the figure, which makes it a constraint."""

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
                    getattr(self, key), *(kinds or (self.figure_kind, *self.other_quantities))
                )
        if len(self._limits) == 2 and self.at_least > self.at_most:
            raise InputError("must not be above `at_most`.", "at_least")

    def check(self, system: System) -> None:
        super().check(system)
        self._check_limits(*self.quantities_on(system))

    def quantities_on(self, system: System) -> tuple[units.Kind, ...]:
        """Return what the figure may be on this structure, where that depends on its DOFs."""
        return (self.figure_kind, *self.other_quantities)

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

    def reported_figure(self, designs: Designs) -> Real:
        return self.measure(designs)

    @property
    def maximizes(self) -> bool:
        return self.direction == "maximize"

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
        within = all(
            side * (value - limit) <= ROUNDING * abs(limit) for side, limit in self._limits
        )
        limits = [limit for _, limit in self._limits]
        target = limits if len(limits) == 2 else next(iter(limits), None)
        met = within and (bool(limits) or np.isfinite(value))
        outcome = self.report(target, value, met, next(iter(limits), None))
        aims = [{-1: "at least", 1: "at most"}[side] for side, _ in self._limits]
        aim = ", ".join(
            filter(None, [self.direction, "between" if len(aims) == 2 else "".join(aims)])
        )
        return outcome.copy_with(description=f"{outcome.description} ({aim})")
