"""Successive mixed-integer linear programmes, closed by an exact branch and bound."""

import numpy as np

from optimod.common.arrays import Index
from optimod.common.errors import located
from optimod.common.fields import Count, Whole
from optimod.solvers.branch_and_bound import BranchAndBound
from optimod.solvers.milp import Programme, find_backend, linearise
from optimod.solvers.neighbours import hill_climb
from optimod.solvers.polish import polish
from optimod.solvers.scores import Scores, has_improved, join_scores
from optimod.solvers.sizing import size_candidates
from optimod.solvers.solver import Solver
from optimod.solvers.task import Findings, Hints, Task

# The programmes of one round: how far along an axis each may go, and how many axes it may change.
_REGIONS = ((1.0, 1000), (0.3, 8), (0.15, 6), (0.1, 4), (0.3, 4), (0.1, 4), (0.1, 3))
_PROVABLE = 1_200_000  # designs, up to which the proof is always carried through
_CLOSING, _CLOSING_MIXED = 20_000, 4000  # evaluations that it is given otherwise


class MixedInteger(Solver):
    """Searches large discrete spaces, with or without continuous variables, for a proof or a bound.

    Pyomo chooses designs from linear models, each choice is evaluated exactly, and branch and bound
    closes the search.
    """

    kind = "mixed_integer"
    backend: str = "highs"
    """The name of an installed Pyomo solver. HiGHS comes with optimod."""
    rounds: Count | None = None
    """The number of chains of linear programmes. By default 1 up to 1.2 million designs; else up to
    8, while they gain."""
    proof_evaluations: Whole | None = None
    """The effort of the branch and bound; 0 skips it. By default no limit up to 1.2 million
    designs; else 20,000, or 4000 with continuous variables."""
    ranking: Count = 10
    """How many designs to verify and report."""

    def objection(self, task: Task) -> str | None:
        if task.space.continuous.all() and not task.space.cardinalities:
            return "needs a variable with a `step` or `values`, or a `count` constraint"
        return None

    def solve(self, task: Task) -> Findings:
        space = task.space
        with located("solver.backend"):
            find_backend(self.backend)
        mixed = bool(space.continuous.any())
        provable = not mixed and space.combinations <= _PROVABLE
        task.method = f"linear programmes by {self.backend}, then branch and bound"
        task.ranked, task.kept = self.ranking, max(task.kept, 50 * self.ranking)
        centre = task.evaluate(space.start[None])
        hints = task.hints()
        tried: list[Index] = []
        idle = 0
        for _ in range(self.rounds or (1 if provable else 8)):
            before = task.best
            self._run_round(task, hints, centre, tried)
            idle = 0 if has_improved(before, task.best) else idle + 1
            if task.solved or (not self.rounds and idle >= (2 if task.within(1) else 4)):
                break
            samples = task.evaluate(space.sample(task.rng, 200))
            centre = samples[task.order(samples)[:1]] if idle else task.leaders[:1]
        if mixed:
            task.method += ", with sizing"
            size_candidates(task)

        effort: float = _CLOSING_MIXED if mixed else np.inf if provable else _CLOSING
        if self.proof_evaluations is not None:
            effort = self.proof_evaluations
        elif not (provable or task.has_measures) and task.within(1):
            effort = 0  # every target is met, and no proof could add to that
        branching = BranchAndBound(task, hints, ties=provable and task.has_measures)
        if effort:
            branching.run(effort)
        closed = not mixed and not len(branching.open)
        return Findings(closed, task.findings.alternatives, branching.bound)

    def _run_round(self, task: Task, hints: Hints, centre: Scores, tried: list[Index]) -> None:
        """Follow the programmes from one centre, each on a smaller region than the last."""
        space, trail = task.space, [centre]
        for reach, changes in _REGIONS:
            programme = Programme(space, linearise(task, centre, reach, hints.bends))
            programme.exclude(tried)
            programme.limit_changes(changes)
            position = programme.solve(self.backend)
            if position is None or task.solved:
                break
            tried.append(space.levels(position))
            centre = task.evaluate(position[None])
            if space.continuous.any():
                centre = _size_continuous(task, centre)
            trail.append(centre)
        if not space.continuous.any():
            ends = join_scores(trail)
            hill_climb(task, ends[task.order(ends)[:1]])


def _size_continuous(task: Task, start: Scores) -> Scores:
    """Return the design with its continuous variables polished."""
    sizing = Task(task.space, task.evaluate, has_measures=task.has_measures)
    sizing.record(start)
    polish(sizing, start)
    return sizing.leaders[:1]
