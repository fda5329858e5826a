"""Turns a study's goals into the one batched function that solvers see."""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from optimod.common import units
from optimod.common.arrays import Mask, Real
from optimod.common.errors import InputError, located, warn
from optimod.goals.goal import HOPELESS, Goal, Terms
from optimod.goals.measure import Measure
from optimod.receptance.designs import Designs
from optimod.receptance.variants import group_by_values, select_designs
from optimod.solvers.scores import Jacobians, ScoreFunction, Scores, join_scores
from optimod.solvers.task import DOUBT, Task
from optimod.structure.part import MeshChanged
from optimod.study.compiled import CompiledStudy
from optimod.study.stability import StabilityMonitor
from optimod.study.study import Study

# Tolerances by which a continuous search stays inside a constraint, so that the last digits of
# the reduced model cannot put its optimum on the wrong side.
_MARGIN = 0.02
_IDLE = 1e-9  # of a figure; a smaller change is round-off
_FAR_INSIDE = 1e3  # tolerances: the excess, negated, of a constraint that no solver need heed


def goal_values(goal: Goal, designs: Designs) -> Real:
    """Evaluate a goal, once for each value that the variables in its own keys take."""
    names = sorted(goal.names()) if goal.bound_per_design else []
    if not names:
        return goal.evaluate(designs)
    groups = group_by_values(designs.values, names)
    parts = [goal.bound(setting).evaluate(designs.only(index)) for setting, index in groups]
    return np.concatenate(parts)[np.argsort(np.concatenate([index for _, index in groups]))]


class Objective(ScoreFunction):
    """Call it with positions in the unit cube."""

    def __init__(self, compiled: CompiledStudy) -> None:
        self.compiled, self.goals = compiled, compiled.goals
        self.space = compiled.design_space.space
        self.evaluator = compiled.model.evaluator()
        self.warnings: list[str] = []  # that were given while it was compiled
        # What verification found that the condensed model lacks, for each goal.
        self.corrections: list[Real | float] = [0.0] * len(self.goals)
        # Stability costs solves of its own, so passive designs are watched once one has failed.
        self.watch: StabilityMonitor | None = (
            compiled.watch() if compiled.model.system.controllers else None
        )
        # Asking every goal once builds the bases, so later answers do not depend on their order.
        count = None if self.evaluator.reduced else 3 if self.evaluator.has_gradients else 6
        probes = select_designs(compiled.probes, slice(count))
        values = self.values(self.evaluator(probes))
        self.typical = [_typical(each) for each in values]
        terms = self.terms(values)
        self.has_measures = any(
            term.cost is not None and goal.weight > 0
            for goal, term in zip(self.goals, terms, strict=True)
        )
        # The goal of each column of the costs; and which goals a feasible design may miss.
        self.objectives = [
            i for i, t in enumerate(terms) for part in (t.errors, t.cost) if part is not None
        ]
        self.soft = [term.errors is not None and term.excess is None for term in terms]
        self.fitting = any(g.fits and s for g, s in zip(self.goals, self.soft, strict=True))
        self._warn_of_idle_objectives(values, terms)
        self.best_known = self._best_known()
        hard = zip(self.goals, terms, strict=True)
        self._screened = [g for g, term in hard if term.excess is not None and not g.names()]

    def for_study(self, study: Study) -> Self:
        """Return a copy for the same study with another solver or seed. It shares the model."""
        objective = copy(self)
        objective.compiled = copy(self.compiled)
        objective.compiled.study = self.compiled.study.copy_with(
            solver=study.solver, seed=study.seed
        )
        return objective

    def _best_known(self) -> tuple[int, float] | None:
        """Return the goal that the study's `best_known` is about, and the objective."""
        study = self.compiled.study
        if study.best_known is None:
            return None
        with located("best_known", self.compiled.file):
            figure = study.best_known
            goal = self.goals[self.objectives[0]] if len(self.objectives) == 1 else None
            if not isinstance(goal, Measure) or not (isinstance(figure, float) and figure):
                raise InputError(
                    "needs one goal with a `sense`, no other objective, and not to be 0."
                )
            units.require(figure, *goal.quantities_on(self.compiled.system))
        (place,) = self.objectives
        terms = goal.terms(np.array([[figure]]), self.typical[place], self.compiled.system)
        return place, goal.weight * float(np.asarray(terms.cost)[0])

    def make_task(self, progress: Callable[[Task], None] | None = None) -> Task:
        study = self.compiled.study
        return Task(
            self.space,
            self,
            has_measures=self.has_measures,
            seed=study.seed,
            max_evaluations=study.solver.max_evaluations,
            max_seconds=study.solver.max_seconds,
            progress=progress,
        )

    def _warn_of_idle_objectives(self, values: list[Real], terms: list[Terms]) -> None:
        if self.space.combinations == 1 and not self.space.continuous.any():
            return
        for goal, column, term in zip(self.goals, values, terms, strict=True):
            column = column[np.isfinite(column).all(axis=1)]
            idle = len(column) > 1 and np.ptp(column, axis=0).max() <= _IDLE * abs(column).max()
            if idle and term.cost is not None:
                warn(
                    f'No variable moves the objective "{goal.name}": it is the same for all the '
                    "designs tried across the bounds, so it cannot choose between them."
                )

    def values(self, designs: Designs) -> list[Real]:
        values = []
        for i, goal in enumerate(self.goals):
            with located(f"goals[{i}]", self.compiled.file), np.errstate(all="ignore"):
                values.append(goal_values(goal, designs))
        return values

    def terms(self, values: list[Real]) -> list[Terms]:
        each = zip(self.goals, values, self.typical, self.corrections, strict=True)
        system = self.compiled.system
        return [goal.terms(raw + shift, typical, system) for goal, raw, typical, shift in each]

    def __call__(self, positions: Real) -> Scores:
        size = self.evaluator.batch_size
        parts = [self._scores(positions[i : i + size]) for i in range(0, len(positions), size)]
        return parts[0] if len(parts) == 1 else join_scores(parts)

    def nearby(self, positions: Real, bases: Real) -> Scores:
        each = len(positions) // len(bases)
        size = max(1, self.evaluator.batch_size // each)
        starts = range(0, len(bases), size)
        return join_scores(
            [
                self._scores(positions[i * each : (i + size) * each], bases[i : i + size])
                for i in starts
            ]
        )

    @property
    def gradients(self) -> Self | None:
        return self if self.evaluator.has_gradients else None

    def jacobians(self, position: Real, steps: Real) -> Jacobians:
        space, design = self.space, self.compiled.design_space.design(position)
        values, stepped = space.values(np.array([position, position + steps]))
        designs = self.evaluator.neighbours(design, stepped - values)
        totals = space.sums @ values + np.pad(space.sums * (stepped - values), ((0, 0), (1, 0))).T
        scores = self._score(
            np.zeros((len(totals), 0)),
            self.values(designs),
            space.excess_of_sums(totals),
            ~designs.possible,
            self.watch.instability(designs) if self.watch else -_FAR_INSIDE,
        )
        implied = self._implied_limits(designs)
        slopes = Jacobians.of(scores[:1], scores[1:], steps[None])
        return replace(slopes, implied=(implied[1:] - implied[0]).T[None] / steps)

    def implied_limits(self, position: Real) -> Real:
        designs = self.evaluator(self.compiled.design_space.batch(position[None]))
        return self._implied_limits(designs)[0]

    def _implied_limits(self, designs: Designs) -> Real:
        with np.errstate(all="ignore"):
            each = [goal.implied_limits(designs) for goal in self._screened]
        limits = np.hstack([np.zeros((len(designs), 0)), *each]) + _MARGIN
        return np.where(np.isfinite(limits), limits, -_FAR_INSIDE)

    def screen(self, positions: Real) -> Mask:
        passed = self.space.allows(positions)
        left, size = np.flatnonzero(passed), self.evaluator.batch_size
        for first in range(0, len(left), size) if self.evaluator.reduced and self._screened else ():
            index = left[first : first + size]
            with suppress(MeshChanged), np.errstate(all="ignore"):
                designs = self.evaluator(self.compiled.design_space.batch(positions[index]))
                for goal in self._screened:
                    held = np.broadcast_to(goal.may_hold(designs), len(index))
                    passed[index] = held
                    if not held.any():
                        break
                    if not held.all():
                        designs, index = designs.only(held), index[held]
        return passed

    def correct(self, position: Real, verified: Designs) -> None:
        """Shift each goal so that the search agrees with the verification at this design."""
        batch = self.compiled.design_space.batch(position[None])
        pairs = zip(self.values(verified), self.values(self.evaluator(batch)), strict=True)
        self.corrections = [np.where(np.isfinite(a - b), a - b, 0.0) for a, b in pairs]

    def clear_corrections(self) -> None:
        self.corrections = [0.0] * len(self.goals)

    def _scores(self, positions: Real, bases: Real | None = None) -> Scores:
        batch_at = self.compiled.design_space.batch
        batch = batch_at(positions)
        designs, values = self.evaluator.ask(
            lambda designs: (designs, self.values(designs)),
            batch,
            None if bases is None else batch_at(bases),
        )
        ruled_out = ~designs.possible
        for name, places in self.compiled.barred_places.items():
            ruled_out |= np.isin(batch[name], places)
        unstable = self.watch.instability(designs) if self.watch else -_FAR_INSIDE
        return self.score_values(positions, values, ruled_out, unstable)

    def score_values(
        self,
        positions: Real,
        values: list[Real],
        impossible: Real | float = 0.0,
        unstable: Real | float = -_FAR_INSIDE,
    ) -> Scores:
        """Return the scores of designs whose goals have these raw values."""
        blank = positions[:, :0]
        sums = self.space.excess(positions) if len(self.space.sums) else blank
        ruled_out = impossible + self.space.breaches(positions)
        return self._score(positions, values, sums, ruled_out, unstable)

    def _score(
        self,
        positions: Real,
        values: list[Real],
        sums: Real,
        ruled_out: Real,
        unstable: Real | float,
    ) -> Scores:
        count, blank, excess = len(positions), positions[:, :0], [sums]
        errors, residuals, costs, measures = [blank], [blank], [blank], np.zeros(count)
        margin = _MARGIN if self.space.continuous.any() else -DOUBT
        for goal, term in zip(self.goals, self.terms(values), strict=True):
            if term.errors is not None:
                errors.append(term.errors)
                residuals.append(np.sqrt(goal.weight) * term.errors)
                # The worst error, so that a design that meets the goal beats one that misses it.
                order = 2 if goal.fits else np.inf
                costs.append(np.linalg.norm(term.errors, order, axis=1, keepdims=True))
            if term.cost is not None:
                measures += goal.weight * term.cost
                costs.append(term.cost[:, None])
            if term.excess is not None:
                excess.append(term.excess + margin)
        excess.append(np.maximum(HOPELESS * 10 * ruled_out - _FAR_INSIDE, unstable)[:, None])
        stacks = (np.hstack(each) for each in (costs, excess))
        return Scores(positions, np.hstack(errors), np.hstack(residuals), measures, *stacks)


def _typical(values: Real) -> Real:
    usable = [abs(column[np.isfinite(column) & (column != 0)]) for column in values.T]
    return np.array([np.median(column) if len(column) else 1.0 for column in usable])
