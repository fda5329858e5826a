"""What a solver is given: a space, a batched function and a budget. It remembers the best."""

import time
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from optimod.common.arrays import Index, Real
from optimod.solvers.scores import ScoreFunction, Scores, Step, join_scores
from optimod.solvers.space import Space

# A search for targets ends this far inside their tolerances.
WELL_WITHIN = 0.01
# Tolerances by which the search's model may be off. A search of discrete designs alone admits
# those so little past a constraint, and leaves the verdict to the verification.
DOUBT = 0.01


class BudgetSpent(Exception):
    """Raised through the solver by `Task.evaluate`; the search then goes on to verification."""


@dataclass(frozen=True)
class Hints:
    """What the study knows about its function, for solvers that model it or bound it."""

    # For each column c of the residuals, then of the excess: the b that makes (1 + b c)⁻² nearly
    # linear in the values. Zero, or no array at all, where c itself is the best guess.
    bends: Real | None = None
    # The measures as values @ prices + a constant, if they are exactly that.
    prices: Real | None = None
    # Given the lowest and the highest values (boxes, axes) of boxes of designs: scores that no
    # design in its box beats in any term. Each box costs about two evaluations.
    best_case: Callable[[Real, Real], Scores] | None = None


@dataclass(frozen=True)
class Findings:
    """What a solver knows beyond the best designs, which the task has kept."""

    # Only if no design is better on the true objective.
    proven_optimal: bool = False
    # Positions of further designs to verify and rank.
    alternatives: Real | None = None
    # No design that keeps the constraints, and was not evaluated, has an objective below this.
    bound: float | None = None
    # Positions of the designs that no other beats in every objective.
    front: Real | None = None


class Task:
    """What a solver is given. Call `evaluate` until `done`; the task keeps the best designs.

    Parameters
    ----------
    space
        The unit cube, with one axis a variable.
    function
        Scores positions (designs, axes).
    has_measures
        Whether something is to be made small or large, so that hitting the targets is no end.
    seed
        Of `rng`, from which a solver draws its random numbers.
    max_evaluations, max_seconds
        The budget.
    progress
        Is called with the task after each batch.

    Examples
    --------
    >>> import optimod as om
    >>> class Darts(om.Solver):
    ...     kind = "darts"
    ...
    ...     def solve(self, task):
    ...         scores = task.evaluate(task.rng.random((50, task.space.size)))
    ...         print(scores.objective.shape, task.evaluations)
    >>> study = om.load_study("studies/five_masses_node.toml")
    >>> result = om.run(study, solver=Darts())
    (50,) 50
    """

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
        self._shortcuts = function if isinstance(function, ScoreFunction) else None
        self.screen = self._shortcuts.screen if self._shortcuts else None
        self.fitting = bool(self._shortcuts and self._shortcuts.fitting)
        self.gradients = self._shortcuts.gradients if self._shortcuts else None
        self._payer: Task | None = None  # of a side task
        self.iterates: list[Scores] = []  # the path of a descent, where a solver keeps it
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
        self.hints: Callable[[], Hints] = Hints  # made only when asked for
        self.findings = Findings()  # those that stand if the solver is cut short
        self.executor: Executor = run_serially
        self._leaders: Scores | None = None
        self._seconds_each = np.inf  # that the last designs took
        self._progress, self._started = progress, time.perf_counter()

    def anew(self) -> "Task":
        """Return the task with no design known, for a changed function. Its budget runs on."""
        task = copy(self)
        task._leaders, task.history, task.iterates, task.findings = None, [], [], Findings()
        task.executor = run_serially  # workers have the function as it was
        return task

    def side_task(self, recorded: bool = True) -> "Task":
        """Return a task for a search within this one. It never counts as solved, and so goes on.

        Its designs are charged to this budget. Unless `recorded`, they cannot displace the best.
        """

        def charged(positions: Real) -> Scores:
            self.count(len(positions))
            return self.function(positions)

        side = Task(self.space, self.evaluate if recorded else charged, has_measures=True)
        side.gradients, side._payer = self.gradients, self
        return side

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float | None:
        """The `max_seconds` for a task that carries on from here; never 0, which means no limit."""
        return self.max_seconds and max(self.max_seconds - self.seconds, 1e-9)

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
        return not (self.has_measures or self.fitting) and self.within(WELL_WITHIN)

    @property
    def spent(self) -> bool:
        if self.max_evaluations is not None and self.evaluations >= self.max_evaluations:
            return True
        return bool(self.evaluations) and self.out_of_time

    @property
    def out_of_time(self) -> bool:
        return bool(self.max_seconds and self.seconds >= self.max_seconds)

    @property
    def done(self) -> bool:
        """Whether the targets are hit or the budget is spent."""
        return self.solved or self.spent

    def order(self, scores: Scores) -> Index:
        """Return the designs' indices, best first: feasible, then on target, then cheapest."""
        missed = np.zeros(len(scores)) if self.has_measures or self.fitting else scores.miss > 1
        return np.lexsort((scores.objective, missed, scores.violation))

    def evaluate(self, positions: Real, settle: bool = True) -> Scores:
        """Score positions (designs, axes). The scores hold them as they were settled."""
        if self.spent and self._leaders is not None:
            raise BudgetSpent
        left = max((self.max_evaluations or np.inf) - self.evaluations, 1)
        afforded = positions[: int(min(left, len(positions)))]
        scores = self._in_time(self.space.settled(afforded) if settle else afforded)
        self.record(scores)
        if len(scores) < len(positions):
            raise BudgetSpent
        return scores

    def _in_time(self, positions: Real) -> Scores:
        """Score as many of the positions, from the first, as `max_seconds` leaves time for."""
        if not self.max_seconds:
            return self.function(positions)
        parts: list[Scores] = []
        done = 0
        while done < len(positions) and (not parts or self.seconds < self.max_seconds):
            # The first slice is one design, whose cost sizes the next.
            affordable = (self.max_seconds - self.seconds) / (2 * self._seconds_each)
            count, started = int(np.clip(affordable, 1, len(positions) - done)), self.seconds
            parts.append(self.function(positions[done : done + count]))
            done, self._seconds_each = done + count, max(self.seconds - started, 1e-9) / count
        return join_scores(parts) if parts else self.function(positions)

    def evaluate_near(self, positions: Real, bases: Real) -> Scores:
        """Score the tiny steps of finite differences: an equal number from each base, in order."""
        afforded = self.evaluations + len(positions) <= (self.max_evaluations or np.inf)
        if self.max_seconds:
            afforded &= self.seconds + len(positions) * self._seconds_each < self.max_seconds
        if self._shortcuts is None or self.spent or not afforded:
            return self.evaluate(positions)
        scores = self._shortcuts.nearby(self.space.settled(positions), bases)
        self.record(scores)
        return scores

    def sift(self, positions: Real) -> None:
        """Evaluate those of the settled positions that may be feasible. All of them count."""
        if self.spent:
            raise BudgetSpent
        left = (self.max_evaluations or np.inf) - self.evaluations
        afforded = positions[: int(min(left, len(positions)))]
        passed = afforded[self.screen(afforded)] if self.screen else afforded
        passed = passed if len(passed) else afforded[:1]
        scores = self._in_time(passed)
        self.record(scores, len(afforded) - len(passed) + len(scores))
        if len(afforded) < len(positions) or len(scores) < len(passed):
            raise BudgetSpent

    def count(self, evaluations: int) -> None:
        """Charge work that gives no design to the budget."""
        if self._payer:
            self._payer.count(evaluations)
        if self.spent or self.evaluations + evaluations > (self.max_evaluations or np.inf):
            raise BudgetSpent
        self.evaluations += evaluations

    def record(self, scores: Scores, evaluations: int | None = None) -> None:
        """Count designs that were scored elsewhere, and keep the best of them."""
        self.evaluations += len(scores) if evaluations is None else evaluations
        pool = scores if self._leaders is None else join_scores([self._leaders, scores])
        order = self.order(pool)
        if len(pool) and not self.space.continuous.any():
            # A discrete search meets the same designs again and again.
            order = order[: 2 * self.kept]
            rows = np.ascontiguousarray(pool.positions[order])
            order = order[np.sort(np.unique(rows.view(f"V{rows[0].nbytes}"), return_index=True)[1])]
        self._leaders = pool[order[: self.kept]]
        if len(pool):
            top = self._leaders[:1]
            figures = (float(top.objective[0]), float(top.violation[0]), float(top.miss[0]))
            last = self.history[-1] if self.history else None
            if last is None or figures != (last.objective, last.violation, last.miss):
                self.history.append(Step(self.evaluations, self.seconds, *figures))
        if self._progress:
            self._progress(self)


Work = Callable[[Task], object]


@dataclass(frozen=True)
class SubtaskResult:
    """What a subtask found."""

    leaders: Scores | None  # None if it evaluated nothing
    evaluations: int
    history: tuple[Step, ...]

    @classmethod
    def of(cls, task: Task) -> "SubtaskResult":
        leaders = task.leaders if task.evaluations else None
        return cls(leaders, task.evaluations, tuple(task.history))


@dataclass(frozen=True)
class Subtask:
    """Work, with all that another process needs to do it but the objective itself."""

    work: Work
    seed: int
    has_measures: bool
    kept: int
    max_evaluations: int | None
    max_seconds: float | None

    def task(self, space: Space, function: Callable[[Real], Scores]) -> Task:
        task = Task(
            space,
            function,
            has_measures=self.has_measures,
            seed=self.seed,
            max_evaluations=self.max_evaluations,
            max_seconds=self.max_seconds,
        )
        task.kept = self.kept
        return task

    def run_on(self, task: Task) -> SubtaskResult:
        with suppress(BudgetSpent):
            self.work(task)
        return SubtaskResult.of(task)


class Executor(Protocol):
    """Decides where subtasks run: in this process, on workers, or not at all if they are saved."""

    def __call__(
        self, subtasks: Sequence[Subtask], here: Callable[[Subtask], SubtaskResult]
    ) -> Generator[SubtaskResult, None, None]:
        """Yield the subtasks' results in their order. `here` does one in this process."""


def run_serially(
    subtasks: Sequence[Subtask], here: Callable[[Subtask], SubtaskResult]
) -> Generator[SubtaskResult, None, None]:
    for subtask in subtasks:
        yield here(subtask)
