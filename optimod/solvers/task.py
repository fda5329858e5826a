"""What a solver is given: a space, a batched function and a budget. It remembers the best."""

import time
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from optimod.common.arrays import Index, Real
from optimod.solvers.space import Space

# A search for targets ends this far inside their tolerances.
WELL_WITHIN = 0.01


class BudgetSpent(Exception):
    """Raised through the solver by `Task.evaluate`; the search then goes on to verification."""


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


def joined(parts: list[Scores]) -> Scores:
    return Scores(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Scores)))


@dataclass(frozen=True)
class Step:
    """The best design after so many evaluations and seconds."""

    evaluations: int
    seconds: float
    objective: float
    violation: float
    miss: float


class Task:
    """Call `evaluate` until `done`. The task keeps the best designs, so a solver need not."""

    def __init__(
        self,
        space: Space,
        function: Callable[[Real], Scores],
        *,
        has_measures: bool,
        seed: int = 0,
        max_evaluations: int | None = None,
        max_seconds: float | None = None,
        progress: Callable[["Task"], None] | None = None,
    ) -> None:
        self.space, self.function, self.seed = space, function, seed
        # Without measures there is an end: every target hit and every constraint kept.
        self.has_measures = has_measures
        self.rng = np.random.default_rng(seed)
        self.max_evaluations, self.max_seconds = max_evaluations, max_seconds
        self.expected: int | None = max_evaluations  # evaluations, for the progress bar
        self.evaluations = 0
        self.history: list[Step] = []
        self.method = ""  # in words, what the solver chose to do
        self.kept = 200  # leaders
        self.ranked = 10  # different designs to verify and report, where there are alternatives
        self.spreader: Any = None  # see pieces.py
        self._leaders: Scores | None = None
        self._progress, self._started = progress, time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def leaders(self) -> Scores:
        """The best designs so far, best first."""
        if self._leaders is None:
            self.evaluate(self.space.start[None])
        assert self._leaders is not None
        return self._leaders

    @property
    def best(self) -> Step:
        if not self.history:
            self.evaluate(self.space.start[None])
        return self.history[-1]

    def within(self, share: float) -> bool:
        """Whether a feasible design has each target within this share of its tolerance."""
        return bool(self.history) and self.best.violation == 0 and self.best.miss <= share

    @property
    def solved(self) -> bool:
        return not self.has_measures and self.within(WELL_WITHIN)

    @property
    def spent(self) -> bool:
        if self.max_evaluations is not None and self.evaluations >= self.max_evaluations:
            return True
        return bool(self.evaluations and self.max_seconds and self.seconds >= self.max_seconds)

    @property
    def done(self) -> bool:
        return self.solved or self.spent

    def order(self, scores: Scores) -> Index:
        """Return the designs' indices, best first: feasible, then on target, then cheapest."""
        missed = np.zeros(len(scores)) if self.has_measures else scores.miss > 1
        return np.lexsort((scores.objective, missed, scores.violation))

    def evaluate(self, positions: Real) -> Scores:
        """Score positions (designs, axes). The scores hold them as they were settled."""
        if self.spent:
            raise BudgetSpent
        left = (self.max_evaluations or np.inf) - self.evaluations
        scores = self.function(self.space.settled(positions[: int(min(left, len(positions)))]))
        self.record(scores)
        if len(scores) < len(positions):
            raise BudgetSpent
        return scores

    def record(self, scores: Scores, evaluations: int | None = None) -> None:
        """Count designs that were scored elsewhere, and keep the best of them."""
        self.evaluations += len(scores) if evaluations is None else evaluations
        pool = scores if self._leaders is None else joined([self._leaders, scores])
        self._leaders = pool[self.order(pool)[: self.kept]]
        if len(pool):
            top = self._leaders[:1]
            figures = (float(top.objective[0]), float(top.violation[0]), float(top.miss[0]))
            last = self.history[-1] if self.history else None
            if last is None or figures != (last.objective, last.violation, last.miss):
                self.history.append(Step(self.evaluations, self.seconds, *figures))
        if self._progress:
            self._progress(self)
