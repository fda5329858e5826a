"""NSGA-II from pymoo, which keeps the objectives apart; its front is then polished."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from optimod.common.arrays import Real
from optimod.common.fields import Count
from optimod.solvers.neighbours import neighbours
from optimod.solvers.pareto import non_dominated, spread_evenly
from optimod.solvers.polish import levenberg_marquardt, polish, slsqp
from optimod.solvers.scores import Scores, join_scores
from optimod.solvers.solver import Solver
from optimod.solvers.task import Findings, Task

_ENUMERABLE = 20_000
_ARCHIVE = 600  # designs
_EVOLVING = 0.7  # of a budget; the rest is for the polish
_OVERSHOOT = 0.03  # past the cube, so that a child can land on a bound


class Nsga2(Solver):
    """NSGA-II, which finds the Pareto front: the designs that no other beats in every objective.

    Each measure with a `sense` is an objective, and so is each target that is no constraint. The
    result's design is the compromise nearest to the ideal, with each objective scaled from its best
    on the front to its worst, and multiplied by its `weight`. It takes any variables.
    """

    kind = "nsga2"
    population: Annotated[Count, Field(ge=4, le=2000)] = 80
    """The number of designs in a generation."""
    generations: Count = 60
    """The number of generations."""
    front: Annotated[Count, Field(ge=2, le=1000)] = 33
    """The most designs to verify and report, spread evenly along the front."""
    polish: bool = True
    """Whether to finish the front by local searches, which get the last 30 % of any budget."""

    def solve(self, task: Task) -> Findings:
        space, archive = task.space, _Archive(task, self.front)
        discrete = not space.continuous.any()
        if discrete and space.combinations <= min(_ENUMERABLE, task.max_evaluations or np.inf):
            task.method = f"all {space.combinations:,} combinations"
            archive.evaluate(space.settings(0, space.combinations))
            return task.findings
        task.method = f"{self.population} designs a generation"
        self._evolve(task, archive)
        if self.polish:
            task.method += ", then a polish of the front"
            (_search_neighbours if discrete else _polish)(task, archive)
        return task.findings

    def _evolve(self, task: Task, archive: "_Archive") -> None:
        from pymoo.algorithms.moo.nsga2 import NSGA2
        from pymoo.config import Config
        from pymoo.core.problem import Problem
        from pymoo.core.repair import Repair

        Config.warnings["not_compiled"] = False
        space, rng = task.space, task.rng
        ordered = np.array([axis.ordered for axis in space.axes])

        class Cube(Problem):
            def _evaluate(self, positions: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
                scores = archive.evaluate(positions)
                out["F"], out["G"] = _costs(scores), scores.violation

        class Settle(Repair):
            """pymoo's small mutations seldom reach the next level, so levels get their own."""

            def _do(self, problem: Any, positions: Any, **_: Any) -> Real:
                moved = ~space.continuous & (rng.random(positions.shape) < 0.5 / space.size)
                step = rng.choice([-1, 1], positions.shape) / np.maximum(space.counts, 1)
                other = np.where(ordered, positions + step, rng.random(positions.shape))
                return space.settled(np.where(moved, other, positions))

        first = archive.evaluate(np.vstack([space.start, space.sample(rng, 2 * self.population)]))
        starts = first.positions[np.argsort(first.violation, kind="stable")[: self.population]]
        edge = _OVERSHOOT * space.continuous
        cube = Cube(
            n_var=space.size, n_obj=_costs(first).shape[1], n_ieq_constr=1, xl=-edge, xu=1 + edge
        )
        genetic = NSGA2(pop_size=self.population, sampling=starts, repair=Settle())
        genetic.mating.n_max_iterations = 3  # a small discrete space soon has no new children
        genetic.setup(cube, termination=("n_gen", self.generations), seed=int(rng.integers(2**31)))
        share = _EVOLVING if self.polish else 1.0
        while genetic.has_next() and not (
            task.evaluations >= share * (task.max_evaluations or np.inf)
            or task.seconds >= share * (task.max_seconds or np.inf)
        ):
            genetic.next()


class _Archive:
    """The feasible designs that none so far beats. The task's findings always show them."""

    def __init__(self, task: Task, shown: int) -> None:
        self.task, self.shown = task, shown
        self.scores: Scores | None = None

    def evaluate(self, positions: Real) -> Scores:
        task = self.task
        left = (task.max_evaluations or np.inf) - task.evaluations
        if 0 < left < len(positions):
            self.add(task.evaluate(positions[: int(left)]))
        scores = task.evaluate(positions)
        self.add(scores)
        return scores

    def add(self, scores: Scores) -> None:
        scores = scores[scores.violation == 0]
        if len(scores):
            pool = scores if self.scores is None else join_scores([self.scores, scores])
            pool = pool[non_dominated(_costs(pool))]
            if len(pool) > 2 * max(_ARCHIVE, self.shown):
                pool = pool[spread_evenly(_costs(pool), max(_ARCHIVE, self.shown))]
            self.scores = pool
            self.show(self.even_choice())

    def even_choice(self) -> Scores:
        assert self.scores is not None
        return self.scores[spread_evenly(_costs(self.scores), self.shown)]

    def show(self, scores: Scores) -> None:
        self.task.findings = Findings(front=scores.positions)


def _costs(scores: Scores) -> Real:
    return scores.costs if scores.costs.shape[1] else np.zeros((len(scores), 1))


def _search_neighbours(task: Task, archive: _Archive) -> None:
    """Try the neighbours of each design on a discrete front, until the front stands still."""
    seen: set[bytes] = set()
    for _ in range(12):
        members = (task.leaders[:3] if archive.scores is None else archive.even_choice()).positions
        new = [position for position in members if position.tobytes() not in seen]
        seen.update(position.tobytes() for position in new)
        around = [neighbours(task.space, position, task.rng, 60) for position in new]
        if not sum(map(len, around)):
            return
        archive.evaluate(np.unique(np.vstack(around), axis=0))


def _polish(task: Task, archive: _Archive) -> None:
    """Find each objective's own best, then push an even choice of designs on to the true front."""
    if not task.has_measures:
        # Targets may not conflict at all, and least squares finds the design that meets them.
        polish(task, task.leaders[:2])
        archive.add(task.leaders)
    if archive.scores is None:
        # Narrow constraints are found by descent, seldom by chance.
        archive.add(levenberg_marquardt(task.side_task(), task.leaders[:20]))
    if archive.scores is None:
        return
    for column, only_this in enumerate(np.eye(_costs(archive.scores).shape[1])):
        costs = _costs(archive.scores)
        start = archive.scores[[costs[:, column].argmin()]]
        archive.add(_improve_design(task, start, (only_this + 1e-3) / _spans(costs), capped=False))
    chosen = archive.even_choice()
    weights = 1 / _spans(_costs(chosen))
    members = [chosen[i : i + 1] for i in range(len(chosen))]
    ends = _costs(chosen).argmin(axis=0)
    for i in np.setdiff1d(range(len(members)), ends):
        members[i] = _improve_design(task, members[i], weights, capped=True)
        archive.show(join_scores(members))


def _spans(costs: Real) -> Real:
    spans = np.ptp(costs, axis=0)
    return np.where(spans > 1e-9, spans, 1.0)


def _improve_design(task: Task, start: Scores, weights: Real, capped: bool) -> Scores:
    """Lower the weighted costs from one design; if `capped`, without raising any of them."""
    visited, caps = [start], _costs(start)

    def scalarised(scores: Scores) -> Scores:
        blank, gains = np.zeros((len(scores), 0)), (_costs(scores) - caps) * weights
        excess = np.hstack([scores.excess, 1e3 * gains - 1e-3 if capped else blank])
        return replace(
            scores, errors=blank, residuals=blank, measures=gains.sum(axis=1), excess=excess
        )

    def function(positions: Real) -> Scores:
        visited.append(task.evaluate(positions))
        return scalarised(visited[-1])

    slsqp(Task(task.space, function, has_measures=True), start.positions[0], iterations=20)
    pool = join_scores(visited)
    weighed = scalarised(pool)
    # The caps only hold a design near its place on the front, so they may give a little.
    allowed = (pool.violation == 0) & (weighed.violation < 1)
    return pool[[np.where(allowed, weighed.measures, np.inf).argmin()]]
