"""What mechanics can tell a solver, as plain numbers: what is linear, and what bounds a box.

Only what a goal or an element declares is used.
"""

from functools import cache, cached_property

import numpy as np

from optimod.analysis.modal.mode_table import Wanted
from optimod.common.arrays import Real
from optimod.goals.goal import Goal, RestFrequency, Weight
from optimod.goals.target import Target
from optimod.receptance.designs import Designs
from optimod.receptance.evaluator import Evaluator
from optimod.solvers.scores import Scores
from optimod.solvers.task import DOUBT, Hints
from optimod.study.frequency_bounds import FrequencyBounds, Intervals, monotone_directions
from optimod.study.objective import Objective

_SLACK = 2e-5  # relative: what two reduced models may differ by
_ABOVE = 1.1  # how far past the goals the frequencies are followed


def solver_hints(objective: Objective) -> Hints:
    known = _DeclaredStructure(objective)
    return Hints(known.bends(), known.prices(), known.best_case)


class _DeclaredStructure:
    def __init__(self, objective: Objective) -> None:
        self.objective, self.compiled = objective, objective.compiled
        self.space, self.system = objective.space, objective.compiled.system
        self.declared = [
            None if goal.names() else goal.monotone_figure(self.system) for goal in objective.goals
        ]
        # Raw numbers and terms of one design, for their shapes.
        self.values = objective.values(self._designs(objective.evaluator, self.space.corners[:1]))
        self.terms = objective.terms(self.values)

    def bends(self) -> Real:
        """1/ω² is nearly linear in added mass."""
        residuals, excess = [np.zeros(0)], [np.zeros(len(self.space.sums))]
        mostly_masses = monotone_directions(self.compiled).sum() < 0
        for goal, term, asked in zip(self.objective.goals, self.terms, self.declared, strict=True):
            width = self.values[len(residuals) - 1].shape[1]
            bends = np.zeros(width)
            if mostly_masses and isinstance(asked, RestFrequency) and asked.role == "target":
                bends[0] = np.ptp(asked.window) / np.sum(asked.window)
            scale = np.sqrt(goal.weight) or 1.0
            residuals.append(bends / scale if term.errors is not None else np.zeros(0))
            if term.excess is not None:
                both = isinstance(goal, Target) and term.excess.shape[1] == 2 * width
                excess.append(np.append(bends, -bends) if both else np.zeros(term.excess.shape[1]))
        return np.concatenate([*residuals, *excess, [0.0]])

    def prices(self) -> Real | None:
        prices = np.zeros(self.space.size)
        each = zip(self.objective.goals, self.terms, self.objective.typical, strict=True)
        for i, (goal, term, typical) in enumerate(each):
            if term.cost is not None and goal.weight:
                if (linear := self._linear[i]) is None:
                    return None
                sign = -1 if goal.maximizes else 1
                prices += sign * goal.weight * linear[0] / typical[0]
        return prices

    def best_case(self, low: Real, high: Real) -> Scores:
        """Return scores that no design between these values beats, term by term."""
        count, blank = len(low), np.zeros((len(low), 0))
        errors, residuals, excess, measures = [blank], [blank], [blank], np.zeros(count)
        spectra: dict[str | None, Intervals] = {}
        each = zip(self.objective.goals, self.terms, self.objective.typical, strict=True)
        for i, (goal, term, typical) in enumerate(each):
            asked, ends = self.declared[i], None
            if (linear := self._linear[i]) is not None:
                ends = low @ linear[0] + linear[1], high @ linear[0] + linear[1]
            elif isinstance(asked, RestFrequency) and asked.role != "forbidden" and self._bounds:
                if asked.family not in spectra:
                    wanted = Wanted(self._top, 0, asked.family)
                    spectra[asked.family] = self._bounds.intervals(low, high, wanted)
                ends = self._ends(asked, spectra[asked.family])
            if ends is None:
                measures += -np.inf if term.cost is not None and goal.weight else 0.0
                continue
            # Each term is monotone between the ends, so its best is at one of them.
            first, last = (goal.terms(end[:, None], typical, self.system) for end in ends)
            if first.errors is not None:
                errors.append(first.errors)
                residuals.append(np.sqrt(goal.weight) * first.errors)
            if first.cost is not None and last.cost is not None:
                measures += goal.weight * np.minimum(first.cost, last.cost)
            if first.excess is not None and last.excess is not None:
                excess.append(np.minimum(first.excess, last.excess) - DOUBT)
        return Scores(
            blank, np.hstack(errors), np.hstack(residuals), measures, blank, np.hstack(excess)
        )

    def _ends(self, asked: RestFrequency, intervals: Intervals) -> tuple[Real, Real]:
        """Return the range of a measure, or twice the least error of a target."""
        assert self._bounds
        able, least, most = (
            self._bounds.candidates(intervals, asked),
            intervals.least,
            intervals.most,
        )
        if asked.role == "figure":
            return np.where(able, least, np.inf).min(axis=1), np.where(able, most, 0).max(axis=1)
        middle, half = np.mean(asked.window), np.ptp(asked.window) / 2
        gaps = np.where(able, np.maximum(least - middle, middle - most), np.inf)
        error = np.maximum(gaps.min(axis=1), 0) / half
        return error, error

    @cached_property
    def _bounds(self) -> FrequencyBounds | None:
        if not monotone_directions(self.compiled).any() or not self.objective.evaluator.reduced:
            return None
        # An evaluator of its own, so that asking for more modes changes no answer of the search.
        evaluator = cache(self.compiled.evaluator)
        bounds = FrequencyBounds(
            self.compiled, self.compiled.variants, lambda batch: evaluator()(batch), _SLACK
        )
        return bounds if bounds.apply else None

    @cached_property
    def _top(self) -> float:
        probes, tops = self.objective.evaluator(self.compiled.probes), [1e-9]
        for goal, asked in zip(self.objective.goals, self.declared, strict=True):
            if isinstance(asked, RestFrequency) and asked.role != "forbidden":
                figure = goal.evaluate(probes) if asked.role == "figure" else np.mean(asked.window)
                tops.append(float(np.nan_to_num(figure).max()))
        return _ABOVE * max(tops)

    def _designs(self, evaluator: Evaluator, values: Real) -> Designs:
        return evaluator(self.compiled.design_space.batch(self.space.positions(values)))

    @cached_property
    def _linear(self) -> list[tuple[Real, float] | None]:
        """Each goal that is a weight as values @ factors + rest, with no factor negative."""
        weighed = self._weighs_linearly() if Weight() in self.declared else False
        each = zip(self.objective.goals, self.declared, strict=True)
        return [
            self._factors(goal) if weighed and asked == Weight() else None for goal, asked in each
        ]

    def _weighs_linearly(self) -> bool:
        """Whether every variable is only ever in an element whose weight is a sum of its keys."""
        study, variables = self.compiled.study, self.compiled.design_space.variables.keys()
        rest = study.problem.copy_with(elements=())
        elements = (*study.problem.elements, *study.modifications)
        uses = [use for element in elements for _, use in element.references()]
        if rest.names() & variables or any(
            use.name in variables and not use.is_direct for use in uses
        ):
            return False
        return all(
            element.weight_keys is not None
            or all(
                element.monotone.get(key)
                for key, ref in element.references()
                if ref.name in variables
            )
            for element in elements
        )

    def _factors(self, goal: Goal) -> tuple[Real, float] | None:
        low, high = self.space.corners[:1], self.space.corners[1:]
        steps = np.vstack([low, np.where(np.eye(self.space.size, dtype=bool), high, low)])
        masses = goal.evaluate(self._designs(self.objective.evaluator, steps))[:, 0]
        spans = (high - low)[0]
        factors = np.round((masses[1:] - masses[0]) / np.where(spans > 0, spans, 1), 9)
        return (factors, masses[0] - low[0] @ factors) if (factors >= 0).all() else None
