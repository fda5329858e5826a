"""An element's matrices as a function of speed, prepared once for many speeds."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from optimod.common.arrays import Real, Value
from optimod.linalg.matrices import Matrices
from optimod.structure.interpolation import Curves


@dataclass(frozen=True)
class SpeedTable:
    """`constant`, plus each of the `curves` times its matrix in `patterns` (curves, m, m)."""

    rows: Sequence[int]
    constant: Matrices
    curves: Curves | None = None
    patterns: Matrices = field(default_factory=Matrices)

    def at(self, speed: Value) -> Matrices:
        if self.curves is None:
            return self.constant
        return self.constant + weighted_sum(self.patterns, self.curves(speed))


def weighted_sum(patterns: Matrices, weights: Real) -> Matrices:
    """Return the sum of `patterns` (n, m, m) with `weights` (..., n)."""
    return patterns.map(
        lambda each: (weights @ each.reshape(len(each), -1)).reshape(
            weights.shape[:-1] + each.shape[1:]
        )
    )
