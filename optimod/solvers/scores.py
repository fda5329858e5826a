"""What a solver learns of designs, and the function that tells it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any, Protocol

import numpy as np

from optimod.common.arrays import Mask, Real


@dataclass(frozen=True)
class Scores:
    """A row a design, and never NaN."""

    positions: Real
    errors: Real  # of the targets, in tolerances: met within ±1
    residuals: Real  # the errors, times the roots of their weights
    measures: Real  # the weighted sum of the objectives that are no targets
    costs: Real  # each objective apart, unweighted, for trade-offs
    excess: Real  # of the constraints: none may be above zero

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, index: Any) -> "Scores":
        return Scores(*(getattr(self, field.name)[index] for field in fields(self)))

    @property
    def objective(self) -> Real:
        return np.einsum("ij,ij->i", self.residuals, self.residuals) + self.measures

    @property
    def violation(self) -> Real:
        return np.maximum(self.excess, 0).sum(axis=1)

    @property
    def miss(self) -> Real:
        """The worst target's error, in tolerances."""
        return abs(self.errors).max(axis=1, initial=0.0)


def join_scores(parts: list[Scores]) -> Scores:
    return Scores(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Scores)))


@dataclass(frozen=True)
class Jacobians:
    """Jacobians (designs, terms, continuous axes) of the scores of the same names."""

    errors: Real
    residuals: Real
    measures: Real
    excess: Real
    implied: Real  # of `Gradients.implied_limits`

    @classmethod
    def of(cls, at: Scores, around: Scores, steps: Real) -> "Jacobians":
        """Return the differences to designs that lie `steps` (designs, axes) from those `at`."""

        def slope(name: str) -> Real:
            middle = getattr(at, name)
            middle = middle.reshape(len(at), 1, middle.size // len(at))
            beside = getattr(around, name).reshape(*steps.shape, middle.shape[2])
            return ((beside - middle) / steps[:, :, None]).mT

        errors, residuals, measures, excess = map(
            slope, ("errors", "residuals", "measures", "excess")
        )
        return cls(errors, residuals, measures[:, 0], excess, excess[:, :0])


class Gradients(Protocol):
    """Derivatives along all the axes at once, for about the cost of one more evaluation."""

    def jacobians(self, position: Real, steps: Real) -> Jacobians:
        """`steps` says to which side of a kink or a bound each derivative belongs."""

    def implied_limits(self, position: Real) -> Real:
        """Return further excess, which only a design that breaks a constraint has above zero.

        Where a constraint has a kink, as at a repeated root, these are its smooth pieces.
        """


@dataclass(frozen=True)
class Step:
    """The best design after so many evaluations and seconds."""

    evaluations: int
    """The designs tried until then."""
    seconds: float
    """The time searched until then."""
    objective: float
    """The weighted squared errors of the targets, in tolerances, plus the weighted measures."""
    violation: float
    """The summed excess over the constraints; 0 if all hold."""
    miss: float
    """The worst target's error, in tolerances."""


def has_improved(before: Step, after: Step) -> bool:
    """Whether the gain is worth going on for."""
    if before.violation > 0:
        return after.violation < 0.99 * before.violation
    return after.objective < before.objective - 1e-3 * abs(before.objective)


class ScoreFunction(ABC):
    """A function from positions to scores that knows shortcuts. A plain function will do too."""

    # A fit to data has no end but its minimum, however small its errors are.
    fitting = False

    @property
    def gradients(self) -> Gradients | None:
        return None

    @abstractmethod
    def __call__(self, positions: Real) -> Scores: ...

    @abstractmethod
    def nearby(self, positions: Real, bases: Real) -> Scores:
        """Score designs that lie a tiny step from their bases, equally many from each."""

    @abstractmethod
    def screen(self, positions: Real) -> Mask:
        """Return False for designs that surely break a constraint, at less cost than a call."""
