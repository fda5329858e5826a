"""What a fit to measured data adds to a result."""

from typing import Literal

from optimod.common.spec import Spec
from optimod.results.presentable import DesignValues


class Estimate(Spec):
    """One fitted variable, in SI. The last two are None where the data do not determine it."""

    start: float
    value: float
    standard_deviation: float | None
    interval_95: tuple[float, float] | None


class Curve(Spec):
    """Measured figures beside the model's, at the start values and at the fitted ones."""

    goal: str
    name: str
    shows: Literal["amplitude", "phase", "frequency", "damping_ratio"]
    unit: str
    over: str  # the heading of `at`, with its unit
    at: tuple[float, ...]
    measured: tuple[float | None, ...]
    before: tuple[float | None, ...]
    after: tuple[float | None, ...]


class Iteration(Spec):
    design: DesignValues
    sum_of_squares: float


class FitRecord(Spec):
    """Sums of squares are of the weighted residuals, each in units of its data set's noise."""

    converged: bool
    data_points: int
    sum_of_squares: float
    estimates: dict[str, Estimate]
    # In the order of `estimates`; None beside a variable that can take any value.
    correlations: tuple[tuple[float | None, ...], ...]
    # How far to trust the estimates, in plain words.
    statements: tuple[str, ...]
    iterations: tuple[Iteration, ...]
    curves: tuple[Curve, ...]


class RankedModel(Spec):
    """One of several models that were fitted to the same data."""

    name: str
    status: Literal["met", "not_met"]
    design: DesignValues
    uncertainty: dict[str, float | None]
    parameters: int
    # The root mean square of the residuals, in units of the noise.
    misfit: float
    # Its Bayesian information criterion, less the best model's. None if it can fit any data.
    delta_bic: float | None
