"""What a fit to measured data adds to a result."""

from typing import Literal

from optimod.common.spec import Spec
from optimod.results.presentable import DesignValues


class Estimate(Spec):
    """One fitted variable, in SI. The last two are None where the data do not determine it."""

    start: float
    """Its value before the fit."""
    value: float
    """The fitted value."""
    standard_deviation: float | None
    """From the noise of the data."""
    interval_95: tuple[float, float] | None
    """Holds the true value with 95 % confidence, if the model is right."""


class Curve(Spec):
    """Measured figures beside the model's, at the start values and at the fitted ones."""

    goal: str
    """The name of the goal that holds the data."""
    name: str
    """The sensor, or the family of modes."""
    shows: Literal["amplitude", "phase", "frequency", "damping_ratio"]
    """What the values are."""
    unit: str
    """Their unit."""
    over: str  # the heading of `at`, with its unit
    at: tuple[float, ...]
    """The speed, frequency or mode of each value."""
    measured: tuple[float | None, ...]
    """The data."""
    before: tuple[float | None, ...]
    """The model at the start values."""
    after: tuple[float | None, ...]
    """The fitted model."""


class Iteration(Spec):
    design: DesignValues
    """The variables after a step of the descent."""
    sum_of_squares: float
    """Of the residuals there."""


class FitRecord(Spec):
    """Sums of squares are of the weighted residuals, each in units of its data set's noise."""

    converged: bool
    """Whether a fresh descent gains less than a shift of half a standard deviation would."""
    data_points: int
    """The number of residuals."""
    sum_of_squares: float
    """At the fitted values."""
    estimates: dict[str, Estimate]
    """For each continuous variable."""
    # In the order of `estimates`; None beside a variable that can take any value.
    correlations: tuple[tuple[float | None, ...], ...]
    # How far to trust the estimates, in plain words.
    statements: tuple[str, ...]
    iterations: tuple[Iteration, ...]
    """The path of the descent."""
    curves: tuple[Curve, ...]
    """What the plot of the fit shows."""


class RankedModel(Spec):
    """One of several models that were fitted to the same data."""

    name: str
    """The model's name in the study."""
    status: Literal["met", "not_met"]
    """Whether its fit is met."""
    design: DesignValues
    """Its fitted variables."""
    uncertainty: dict[str, float | None]
    """Their standard deviations; null where the data do not determine one."""
    parameters: int
    """The number of its variables."""
    # The root mean square of the residuals, in units of the noise.
    misfit: float
    # Its Bayesian information criterion, less the best model's. None if it can fit any data.
    delta_bic: float | None
