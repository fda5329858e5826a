"""Judges the runs of one study against each other."""

import math
from collections.abc import Sequence
from statistics import median
from typing import Any, cast

import numpy as np

from optimod.campaigns.statistics import hypervolume_shares, wilson_interval
from optimod.common.arrays import Real
from optimod.goals.goal import Goal
from optimod.goals.measure import Measure
from optimod.goals.outcome import Outcome
from optimod.results.comparison import Curve, Standing, Trial, figures_by_name
from optimod.results.result import Result
from optimod.solvers.scores import Step
from optimod.study.study import Study

GAP = 0.01  # from the best known objective, or else from any run's, within which a run is on target
_NOUGHT = 1e-3  # an objective is about 1 in size; a gap from less than this is taken from this
_CORNERS = 60  # of a convergence curve


def score_runs(
    study: Study,
    has_measures: bool,
    results: Sequence[Result],
    known: tuple[int, float] | None = None,
) -> list[dict[str, Any]]:
    """Return the keys of each result's `Trial`. `known` is `Objective.best_known`."""
    best = known[1] if known else _best_objective(results) if has_measures else None
    keys = []
    for result in results:
        record = result.solver
        distances = np.minimum.accumulate([_distance(step, best) for step in record.history] or [0])
        steps = list(zip(record.history, distances.tolist(), strict=False))
        arrival = next(((s.evaluations, s.seconds) for s, far in steps if far <= 1), None)
        if arrival is None and best is None:
            arrival = record.evaluations, record.seconds  # met only after verification, if at all
        evaluations, seconds = arrival if arrival and result.met else (None, None)
        keys.append(
            {
                "status": result.status,
                "design": result.design,
                "goals": figures_by_name(result.goals),
                "gap": _gap(study, result, known[0]) if known and result.met else None,
                "evaluations": record.evaluations,
                "seconds": record.seconds,
                "evaluations_to_target": evaluations,
                "seconds_to_target": seconds,
                "convergence": _thin_curve([(step.evaluations, far) for step, far in steps]),
            }
        )
    if columns := objective_columns(results):
        fronts = [_figures(study, result, columns) for result in results]
        signs = np.array([-1 if study.goals[i].maximizes else 1 for i in columns])
        shares = hypervolume_shares([signs * front for front in fronts])
        for trial, front, share in zip(keys, fronts, shares, strict=True):
            trial |= {"front": front.tolist(), "hypervolume": share}
    return keys


def objective_columns(results: Sequence[Result]) -> tuple[int, ...]:
    """Return the places of the goals that are traded off; none unless a run has a front."""
    columns = next((result.front_goals for result in results if result.front), ())
    return columns if len(columns) > 1 else ()


def objective_names(study: Study, results: Sequence[Result]) -> tuple[str, ...]:
    def name(goal: Goal, outcome: Outcome) -> str:
        unit = goal.quantity.unit if isinstance(goal, Measure) else "relative error"
        return f"{outcome.name} [{unit}]" if unit else outcome.name

    return tuple(name(study.goals[i], results[0].goals[i]) for i in objective_columns(results))


def summarise_trials(trials: Sequence[Trial]) -> Standing:
    """Sum up one solver's trials on one study. A failed run counts as a miss."""
    names: dict[str, Any] = {"study": trials[0].study, "solver": trials[0].solver}
    if trials[0].status == "not_applicable":
        return Standing(**names, applicable=False, message=trials[0].message)
    met = sum(trial.status == "met" for trial in trials)
    failed = [trial for trial in trials if trial.status == "failed"]
    reached = sum(trial.evaluations_to_target is not None for trial in trials)
    spent = sum(trial.evaluations_to_target or trial.evaluations for trial in trials)

    def typical(key: str) -> Any:
        values = [getattr(trial, key) for trial in trials if trial.status != "failed"]
        known = [value for value in values if value is not None]
        return median(known) if known else None

    medians = ("evaluations_to_target", "seconds_to_target", "seconds", "hypervolume")
    gap = median(math.inf if trial.gap is None else trial.gap for trial in trials)
    return Standing(
        **names,
        runs=len(trials),
        met=met,
        failed=len(failed),
        on_target=reached,
        success_rate=met / len(trials),
        success_interval=wilson_interval(met, len(trials)),
        expected_evaluations=spent / reached if reached else None,
        gap=gap if gap < math.inf else None,
        message=failed[0].message if failed else "",
        **{key: typical(key) for key in medians},
    )


def _gap(study: Study, result: Result, goal: int) -> float:
    """Return the share by which the verified figure is worse than the best known."""
    achieved, best = cast(float, result.goals[goal].achieved), cast(float, study.best_known)
    above = (achieved - best) / abs(best)
    return -above if study.goals[goal].maximizes else above


def _best_objective(results: Sequence[Result]) -> float:
    """Return the least objective of an acceptable design, by a verified run if there is one."""
    counted = [result for result in results if result.met] or results
    steps = [step for result in counted for step in result.solver.history]
    acceptable = [step for step in steps if _distance(step, None) <= 1] or steps
    return min((step.objective for step in acceptable), default=0.0)


def _distance(step: Step, best: float | None) -> float:
    """Return the worst of target error, broken constraint and gap, each in its tolerances."""
    gap = 0.0 if best is None else (step.objective - best) / (GAP * max(abs(best), _NOUGHT))
    broken = math.nextafter(1 + step.violation, math.inf) if step.violation > 0 else 0.0
    return max(step.miss, broken, gap)


def _thin_curve(curve: list[tuple[int, float]]) -> Curve:
    """Keep corners that are evenly spread on a logarithmic axis, and the arrival on target."""
    if len(curve) <= _CORNERS:
        return tuple(curve)
    counts = [count for count, _ in curve]
    marks = np.geomspace(counts[0], counts[-1], _CORNERS)
    kept = {0, len(curve) - 1, *(np.searchsorted(counts, marks, "right") - 1).clip(0).tolist()}
    kept.add(next((i for i, (_, far) in enumerate(curve) if far <= 1), 0))
    return tuple(curve[i] for i in sorted(kept))


def _figures(study: Study, result: Result, columns: Sequence[int]) -> Real:
    """Return a run's front; or its one design, if that keeps the constraints."""
    rows = [
        [_figure(study.goals[i], goals[i]) for i in columns]
        for goals in [entry.goals for entry in result.front] or [result.goals]
        if all(outcome.met for i, outcome in enumerate(goals) if i not in columns)
    ]
    table = np.reshape(rows, (-1, len(columns)))
    return table[np.isfinite(table).all(axis=1)]


def _figure(goal: Goal, outcome: Outcome) -> float:
    """Return a measure as it is, and a target's relative error, which is nought once it is met."""

    def numbers(figure: Any) -> Real:
        return np.ravel(
            np.array(list(figure.values()) if isinstance(figure, dict) else figure, float)
        )

    achieved = numbers(outcome.achieved)
    if isinstance(goal, Measure):
        return float(achieved[0])
    if outcome.met:
        return 0.0
    target = np.nan_to_num(numbers(outcome.target))
    return float(np.linalg.norm(achieved - target) / (np.linalg.norm(target) or 1))
