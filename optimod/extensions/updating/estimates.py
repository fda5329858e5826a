"""The fitted values with their intervals, from the residuals round a fit's minimum."""

import numpy as np

from optimod.common.arrays import Mask, Real
from optimod.extensions.updating.covariance import Covariance, Dataset, covariance
from optimod.goals.fitting.fit import Fit
from optimod.goals.goal import HOPELESS
from optimod.study.objective import Objective

# A value counts as determined if it lies so many standard deviations from zero.
_DETERMINED = 3
# Of a value, to each side. It is wide because a weak variable's slope must stand clear of
# rounding, or that variable would seem to be independent of the others.
_STEP = 1e-4


class Minimum:
    """The continuous variables at the end of a fit, in SI. `fits` are by their goal's index."""

    def __init__(self, objective: Objective, fits: dict[int, Fit], position: Real) -> None:
        self._objective, self._fits, self._position = objective, fits, position
        space = objective.space
        self._free = np.flatnonzero(space.continuous)
        self._axes = [space.axes[i] for i in self._free]
        self.values = space.values(position[None])[0, self._free]
        self.low, self.high = space.corners[:, self._free]
        residuals = self._residuals(self.values[None])[0]
        self.residuals = np.where(np.isfinite(residuals), residuals, HOPELESS)

    def covariance(self, datasets: list[Dataset]) -> Covariance:
        spans, linear = self.high - self.low, np.array([not axis.log for axis in self._axes])
        steps = np.diag(_STEP * np.maximum(abs(self.values), 1e-4 * spans * linear))
        below, above = (self._inside(self.values + side * steps) for side in (-1, 1))
        rises = self._residuals(above) - self._residuals(below)
        slopes = np.nan_to_num(rises.T / (above - below).diagonal(), posinf=0, neginf=0)
        return covariance(slopes, self.residuals, spans, datasets)

    def intervals(self, errors: Covariance) -> tuple[Real, Mask]:
        """Return the 95 % intervals (variables, 2), and which variables are determined."""
        reach = errors.factors * errors.deviations
        below, above = (self._nonlinearity_factor(errors, side * reach) for side in (-1, 1))
        # Zero is nothing special to a value that may have either sign: its range is the yardstick.
        signed = self.low * self.high < 0
        sizes = np.where(signed, (self.high - self.low) / 2, abs(self.values))
        flatter = (self._nonlinearity_factor(errors, side * errors.deviations) for side in (-2, 2))
        determined = _DETERMINED * errors.deviations * np.maximum(*flatter) < sizes
        least = np.maximum(self.values - below * reach, np.where(self.low < 0, -np.inf, 0))
        return np.column_stack([least, self.values + above * reach]), determined

    def _nonlinearity_factor(self, errors: Covariance, reach: Real) -> Real:
        """Return how many times less the model moves over `reach` than its slope says.

        A stiff spring is the usual case: the data bound it from below, but hardly from above.
        """
        # The other variables follow, as far as they make up for this one.
        with np.errstate(invalid="ignore"):
            moves = errors.correlations * errors.deviations * (reach / errors.deviations)[:, None]
        ends = self._inside(self.values + np.nan_to_num(moves))
        moved = (ends - self.values).diagonal()
        felt = np.einsum("nk,nk->n", errors.estimator, self._residuals(ends) - self.residuals)
        tested = (abs(moved) > 10 * _STEP * abs(self.values)) & np.isfinite(felt)
        return 1 / np.clip(np.divide(felt, moved, np.ones(len(moved)), where=tested), 1e-6, 1)

    def _inside(self, values: Real) -> Real:
        return np.clip(values, self.low, self.high)

    def _residuals(self, values: Real) -> Real:
        """Return the weighted residuals (designs, data points) at values (designs, variables)."""
        if not len(values):
            return np.zeros((0, len(self.residuals)))
        objective, positions = self._objective, np.tile(self._position, (len(values), 1))
        for i, axis, column in zip(self._free, self._axes, values.T, strict=True):
            positions[:, i] = axis.position(column)
        raw = objective.values(
            objective.evaluator(objective.compiled.design_space.batch(positions))
        )
        fits = self._fits.items()
        return np.hstack([np.sqrt(g.weight) * (raw[i] + objective.corrections[i]) for i, g in fits])
