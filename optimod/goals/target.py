"""The common form of a goal with a figure to hit."""

from contextlib import suppress
from typing import Annotated, Literal

import numpy as np

from optimod.common.arrays import Real, Value
from optimod.common.fields import AnyCase, Fraction
from optimod.common.tolerances import ROUNDING
from optimod.goals.goal import (
    HOPELESS,
    MEASURED_TOLERANCE,
    MODEL_TOLERANCE,
    Details,
    Goal,
    Terms,
    one_row_a_design,
)
from optimod.goals.outcome import Outcome
from optimod.receptance.designs import Designs
from optimod.structure.system import System


class Target(Goal):
    """A figure to hit. Write `target` and `achieved`; or `errors` too, for several at once.

    Parameters
    ----------
    tolerance
        The relative error that still meets it: by default 0.1 %, or 0.5 % on measurements.
    role
        "objective", or "constraint" for one that must hold before any objective counts.
    name
        What the result calls it; by default, its kind.
    weight
        Its share among the objectives.

    Examples
    --------
    >>> import optimod as om
    >>> class Octave(om.Target):
    ...     kind = "octave"
    ...
    ...     def target(self):
    ...         return 2.0
    ...
    ...     def achieved(self, designs):
    ...         return designs.pole(3).imag / designs.pole(1).imag
    >>> chain = om.load_problem("problems/five_masses.toml")
    >>> om.predict(om.Study(problem=chain, goals=[Octave(tolerance="10 %")])).met
    True
    """

    tolerance: Fraction = None
    """The relative error that still meets it: by default 0.1 % on a model, and 0.5 % on
    measurements."""
    role: Annotated[Literal["objective", "constraint"], AnyCase] = "objective"
    """A "constraint" must hold before any objective counts. An "objective" may give way to
    others."""

    def target(self) -> Value:
        """Return the figure to hit, in SI with frequencies in Hz."""
        raise NotImplementedError

    def achieved(self, designs: Designs) -> Real:
        """Return the figure of each design; NaN where it has none."""
        raise NotImplementedError

    def errors(self, designs: Designs) -> Real:
        """Return signed relative errors, (designs,) or (designs, k)."""
        achieved, target = np.asarray(self.achieved(designs)), np.asarray(self.target(), float)
        # No error is relative to zero, so there the tolerance is an absolute one.
        return np.where(target == 0, achieved, achieved / np.where(target == 0, 1, target) - 1)

    def tolerances(self, tolerance: float) -> Value:
        """Return the tolerance of each error, given the goal's own."""
        return tolerance

    def details(self, design: Designs) -> Details:
        return {}

    def reported_figure(self, designs: Designs) -> Real:
        with suppress(NotImplementedError):  # it may have only `errors`
            return self.achieved(designs)
        return super().reported_figure(designs)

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

    def agree(self, first: Real, other: Real, system: System) -> bool:
        return self.fits or np.allclose(first, other, rtol=0, atol=1, equal_nan=True)

    def outcome(self, design: Designs) -> Outcome:
        met = bool((abs(self.evaluate(design)) <= 1 + ROUNDING).all())
        target = self.target()
        return self.report(
            target, np.atleast_1d(self.achieved(design))[0], met, target, **self.details(design)
        )
