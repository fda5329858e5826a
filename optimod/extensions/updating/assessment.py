"""Judges a finished fit: whether it converged, and how far each fitted value can be trusted."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from optimod.common.arrays import Index, Real
from optimod.common.errors import InputError
from optimod.extensions.updating.covariance import Dataset
from optimod.extensions.updating.estimates import Minimum
from optimod.extensions.updating.statements import on_data, on_variables
from optimod.goals.fitting.fit import Fit
from optimod.goals.outcome import plain
from optimod.results.fit import Curve, Estimate, FitRecord, Iteration
from optimod.results.result import Result
from optimod.solvers.polish import levenberg_marquardt, slsqp
from optimod.solvers.task import BudgetSpent, Task
from optimod.study.compiled import CompiledStudy
from optimod.study.objective import Objective
from optimod.study.verification import VerifiedDesign


def assess_fit(
    result: Result, objective: Objective, task: Task, position: Real, verified: VerifiedDesign
) -> Result:
    """Return the result with its `uncertainty` and `fit`; not met if the fit has not converged."""
    compiled = objective.compiled
    fits = {i: g for i, g in enumerate(compiled.goals) if isinstance(g, Fit) and objective.soft[i]}
    fits = {i: goal for i, goal in fits.items() if goal.weight > 0}
    if not fits:
        return result
    objective.correct(position, verified.analysis)
    bound = [goal.bound(verified.design) for goal in fits.values()]
    try:
        minimum = Minimum(objective, fits, position)
        covariance, residuals = minimum.covariance(_datasets(bound)), minimum.residuals
        intervals, determined = minimum.intervals(covariance)
        converged = _has_converged(objective, position, residuals)
    finally:
        objective.clear_corrections()

    names = [name for name, f in compiled.design_space.variables.items() if f.axis.levels is None]
    start = compiled.design_space.design(objective.space.start)
    estimates = {
        name: Estimate(
            start=start[name],
            value=verified.design[name],
            standard_deviation=covariance.deviations[i] if determined[i] else None,
            interval_95=tuple(intervals[i]) if determined[i] else None,
        )
        for i, name in enumerate(names)
    }
    statements = [
        *on_variables(compiled, names, minimum.values, covariance, determined),
        *on_data([str(goal.name) for goal in bound], covariance),
    ]
    record = FitRecord(
        converged=converged,
        data_points=len(residuals),
        sum_of_squares=float(residuals @ residuals),
        estimates=estimates,
        correlations=plain(covariance.correlations),
        statements=tuple(statements),
        iterations=tuple(_iterations(compiled, task)),
        curves=tuple(_curves(compiled, list(fits.values()), verified, objective.space.start)),
    )
    uncertainty = {name: estimate.standard_deviation for name, estimate in estimates.items()}
    result = result.copy_with(uncertainty=uncertainty, fit=record)
    if converged:
        return result
    reason = "The fit has not converged: a few more steps lower its misfit. Raise the budget."
    first = result.ranking[0].copy_with(status="not_met")
    failed = {"reasons": (reason, *result.reasons), "ranking": (first, *result.ranking[1:])}
    return result.copy_with(status="not_met", **failed)


def _has_converged(objective: Objective, position: Real, residuals: Real) -> bool:
    """Whether a fresh descent gains less than moving by half a standard deviation would."""
    if not objective.space.continuous.any():
        return True
    task = Task(objective.space, objective, has_measures=True, max_evaluations=3000)
    first = task.evaluate(position[None])
    with suppress(BudgetSpent):
        slsqp(task, position, 5) if objective.has_measures else levenberg_marquardt(
            task, first, iterations=4
        )
    spare = max(len(residuals) - objective.space.continuous.sum(), 1)
    gain = first.objective[0] - task.best.objective
    return bool(gain <= max(0.25 * (residuals @ residuals) / spare, 1e-4))


def _datasets(fits: list[Fit]) -> list[Dataset]:
    datasets, first = [], 0
    for goal in fits:
        series = goal.series()
        rows: Index = np.arange(first, first := first + len(series))
        stated = goal.noise is not None
        datasets.append(Dataset(rows, series, np.sqrt(goal.weight), stated, goal.along_curves))
    return datasets


def _iterations(compiled: CompiledStudy, task: Task) -> Iterator[Iteration]:
    """Yield the steps that were taken; one that was tried and refused leaves no trace."""
    last, space = np.inf, compiled.design_space
    for scores in task.iterates:
        if len(scores) and scores.objective[0] != last:
            last = scores.objective[0]
            design = space.as_written(space.design(scores.positions[0]))
            yield Iteration(design=design, sum_of_squares=last)


def _curves(
    compiled: CompiledStudy, fits: list[Fit], after: VerifiedDesign, start: Real
) -> Iterator[Curve]:
    first = compiled.design_space.design(start)
    for goal in fits:
        with np.errstate(all="ignore"):
            fitted = goal.bound(after.design).traces(after.analysis)
            earlier = [np.full(len(trace.at), np.nan) for trace in fitted]
            with suppress(InputError):  # the start may be no structure
                earlier = [
                    t.modelled
                    for t in goal.bound(first).traces(compiled.model.analyse_design(first))
                ]
        for trace, before in zip(fitted, earlier, strict=True):
            yield Curve(
                goal=str(goal.name),
                name=trace.name,
                shows=trace.shows,
                unit=trace.unit,
                over=trace.over,
                at=plain(trace.at),
                measured=plain(trace.measured),
                before=plain(before),
                after=plain(trace.modelled),
            )
