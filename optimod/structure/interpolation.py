"""Coefficients that are tabulated against speed."""

from functools import lru_cache
from math import factorial
from typing import Annotated, Literal, TypeAlias

import numpy as np

from optimod.common.arrays import Real, Value
from optimod.common.fields import AnyCase

Interpolation: TypeAlias = Annotated[Literal["pchip", "linear", "spline", "smoothed"], AnyCase]


class Curves:
    """Curves through `values` (knots, curves) or (knots, designs, curves), level past the ends."""

    def __init__(self, knots: Real, values: Real, method: str) -> None:
        self.knots, values = np.asarray(knots, float), np.asarray(values, float)
        self._pieces = _pieces(self.knots.tobytes(), values.tobytes(), values.shape, method)

    def __call__(self, at: Value) -> Real:
        """Return (..., curves) at one number, or at one number a design."""
        knots, pieces = self.knots, self._pieces
        inside = np.minimum(np.maximum(at, knots[0]), knots[-1])
        piece = knots[1:-1].searchsorted(inside, side="right")
        each = pieces.ndim > 3 and np.ndim(at)
        powers = pieces[:, piece, np.arange(pieces.shape[2])] if each else pieces[:, piece]
        offset = (inside - knots[piece])[..., None]
        total = powers[0]
        for power in powers[1:]:
            total = total * offset + power
        return total


@lru_cache(maxsize=128)
def _pieces(knot_bytes: bytes, value_bytes: bytes, shape: tuple[int, ...], method: str) -> Real:
    """Return each interval's polynomial, highest power first: (powers, intervals, ...)."""
    knots, values = np.frombuffer(knot_bytes), np.frombuffer(value_bytes).reshape(shape)
    if len(knots) == 1:
        return np.array([0 * values, values])
    if method == "linear" or len(knots) == 2:
        return np.array([(np.diff(values, axis=0).T / np.diff(knots)).T, values[:-1]])
    from scipy.interpolate import CubicSpline, PchipInterpolator

    if method == "smoothed" and len(knots) > 4:
        return np.apply_along_axis(_smoothing_spline, 0, values, knots)
    return (PchipInterpolator if method == "pchip" else CubicSpline)(knots, values).c


def _smoothing_spline(column: Real, knots: Real) -> Real:
    """FITPACK's smoothing spline, as ROSS 1 and 2 use it: about one SI unit off at each knot."""
    from scipy.interpolate import splev, splrep

    spline = splrep(knots, column, s=len(knots), full_output=True)[0]
    return np.array([splev(knots[:-1], spline, der=n) / factorial(n) for n in (3, 2, 1, 0)])
