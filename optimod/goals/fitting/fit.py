"""What the goals that fit measured data share."""

from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from optimod.common.arrays import Index, Real
from optimod.common.errors import InputError
from optimod.common.tolerances import ROUNDING
from optimod.goals.goal import HOPELESS, Terms
from optimod.goals.target import Target
from optimod.receptance.designs import Designs
from optimod.structure.system import System


class Trace(NamedTuple):
    """Measured figures and one design's, to be plotted. See `results.fit.Curve`."""

    name: str
    shows: Literal["amplitude", "phase", "frequency", "damping_ratio"]
    unit: str
    over: str
    at: Real
    measured: Real
    modelled: Real


class Fit(Target):
    """Measured data, whose misfit is made least. It is missed only past a given `tolerance`."""

    fits = True
    # The noise that weighs this kind of data against others, where the study states none.
    usual_noise: ClassVar[float]
    # Whether neighbouring residuals lie along a curve, so that a shared error shows as a trend.
    along_curves: ClassVar[bool] = False

    noise: Any = None  # the standard deviation of one data point

    @model_validator(mode="after")
    def _constraint_has_a_limit(self) -> Self:
        if self.role == "constraint" and self.tolerance is None:
            raise InputError("a fit that is a constraint needs a `tolerance`.", "role")
        return self

    def misfit(self, errors: Real) -> Real:
        """Return the one figure a design that `tolerance` limits."""
        raise NotImplementedError

    def series(self) -> Index:
        """Return a number for each error; those with the same one are equally noisy."""
        raise NotImplementedError

    def traces(self, design: Designs) -> list[Trace]:
        raise NotImplementedError

    @property
    def _scale(self) -> float:
        return self.noise or self.usual_noise

    def evaluate(self, designs: Designs) -> Real:
        return self.errors(designs) / self._scale

    def terms(self, values: Real, typical: Real, system: System) -> Terms:
        errors = np.where(np.isfinite(values), values, HOPELESS)
        if self.role == "constraint":
            return Terms(
                excess=100 * (self.misfit(errors * self._scale) / self.tolerance - 1)[:, None]
            )
        return Terms(errors=errors)

    def is_met(self, misfit: float) -> bool:
        return bool(np.isfinite(misfit) and misfit <= (self.tolerance or np.inf) * (1 + ROUNDING))
