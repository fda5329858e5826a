"""Judges a finished fit: whether it converged, and how far each fitted value can be trusted."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations

import numpy as np

from optimod.common.arrays import Index, Mask, Real
from optimod.common.errors import InputError
from optimod.goals.fit import Fit
from optimod.goals.goal import HOPELESS, plain
from optimod.search.covariance import Covariance, Dataset, covariance
from optimod.search.fit_record import Curve, Estimate, FitRecord, Iteration
from optimod.search.objective import Objective
from optimod.search.prepared import Prepared
from optimod.search.result import Result
from optimod.search.verification import Verified
from optimod.solvers.polish import descend, minimise
from optimod.solvers.task import BudgetSpent, Task

# A value counts as determined if it lies so many standard deviations from zero.
_DETERMINED = 3
_STRONG = 0.95  # a correlation worth a sentence
_STEP = 1e-4  # of a value, to each side


def assessed(
    result: Result, objective: Objective, task: Task, position: Real, verified: Verified
) -> Result:
    """Return the result with its `uncertainty` and `fit`; not met if the fit has not converged."""
    prepared = objective.prepared
    fits = {i: g for i, g in enumerate(prepared.goals) if isinstance(g, Fit) and objective.soft[i]}
    fits = {i: goal for i, goal in fits.items() if goal.weight > 0}
    if not fits:
        return result
    objective.correct(position, verified.analysis)
    try:
        residuals, jacobian = _linearised(objective, fits, position)
        converged = _converged(objective, position, residuals)
    finally:
        objective.corrections = [0.0] * len(objective.goals)

    bound = [goal.bound(verified.design) for goal in fits.values()]
    freedoms = prepared.design_space.freedoms
    names = [name for name, f in freedoms.items() if f.axis.levels is None]
    values = np.array([verified.design[name] for name in names], float)
    low, high = (
        np.array([(freedoms[n].axis.low, freedoms[n].axis.high) for n in names]).reshape(-1, 2).T
    )
    found = covariance(jacobian, residuals, high - low, _datasets(bound))
    # Zero is nothing special to a value that may have either sign: its range is the yardstick.
    sizes = np.where(low * high < 0, (high - low) / 2, abs(values))
    determined = _DETERMINED * found.deviations < sizes
    start = prepared.design_space.design(objective.space.start)
    floors = np.where(low < 0, -np.inf, 0.0)
    estimates = {
        name: Estimate(
            start=start[name],
            value=value,
            standard_deviation=sd if known else None,
            interval_95=(max(value - factor * sd, least), value + factor * sd) if known else None,
        )
        for name, value, sd, factor, known, least in zip(
            names, values, found.deviations, found.factors, determined, floors, strict=True
        )
    }
    statements = [
        *_on_variables(prepared, names, values, found, determined),
        *_on_data([str(goal.name) for goal in bound], found),
    ]
    record = FitRecord(
        converged=converged,
        data_points=len(residuals),
        sum_of_squares=residuals @ residuals,
        estimates=estimates,
        correlations=plain(found.correlations),
        statements=tuple(statements),
        iterations=tuple(_iterations(prepared, task)),
        curves=tuple(_curves(prepared, list(fits.values()), verified, objective.space.start)),
    )
    uncertainty = {name: one.standard_deviation for name, one in estimates.items()}
    result = result.model_copy(update={"uncertainty": uncertainty, "fit": record})
    if converged:
        return result
    reason = "The fit has not converged: a few more steps lower its misfit. Allow it more of them."
    first = result.ranking[0].model_copy(update={"status": "not_met"})
    failed = {"reasons": (reason, *result.reasons), "ranking": (first, *result.ranking[1:])}
    return result.model_copy(update={"status": "not_met", **failed})


def _linearised(objective: Objective, fits: dict[int, Fit], position: Real) -> tuple[Real, Real]:
    """Return the weighted residuals, and their slopes in the SI values of the variables.

    These are central differences over a wide step: a weak variable's slope must stand clear of
    rounding, or it would seem to be independent of the others.
    """
    space = objective.space
    free, values = np.flatnonzero(space.continuous), space.values(position[None])[0]
    nearby, widths = np.tile(position, (1 + 2 * len(free), 1)), np.zeros(len(free))
    for k, i in enumerate(free):
        axis = space.axes[i]
        step = _STEP * max(abs(values[i]), 0 if axis.log else 1e-4 * (axis.high - axis.low))
        ends = np.clip(values[i] + np.array([-step, step]), axis.low, axis.high)
        nearby[1 + 2 * k : 3 + 2 * k, i], widths[k] = axis.position(ends), ends[1] - ends[0]
    raw = objective.values(objective.evaluator(objective.prepared.design_space.batch(nearby)))
    found = np.hstack(
        [np.sqrt(g.weight) * (raw[i] + objective.corrections[i]) for i, g in fits.items()]
    )
    slopes = np.nan_to_num((found[2::2] - found[1::2]).T / widths, posinf=0, neginf=0)
    return np.where(np.isfinite(found[0]), found[0], HOPELESS), slopes


def _converged(objective: Objective, position: Real, residuals: Real) -> bool:
    """Whether a fresh descent gains less than moving by half a standard deviation would."""
    if not objective.space.continuous.any():
        return True
    task = Task(objective.space, objective, has_measures=True, max_evaluations=3000)
    first = task.evaluate(position[None])
    with suppress(BudgetSpent):
        minimise(task, position, 5) if objective.has_measures else descend(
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


def _on_variables(
    prepared: Prepared, names: list[str], values: Real, found: Covariance, determined: Mask
) -> Iterator[str]:
    def listed(chosen: Mask) -> str:
        own = [name for name, wanted in zip(names, chosen, strict=True) if wanted]
        return " and ".join(filter(None, [", ".join(own[:-1]), *own[-1:]]))

    if not determined.all():
        yield (
            f"The data do not determine {listed(~determined)}. Do not rely on what is fitted "
            "there: fix it, or add data that depend on it."
        )
    if found.entangled.any():
        yield f"The data fix only a combination of {listed(found.entangled)}, not each alone."
    if (idle := np.isinf(found.deviations) & ~found.entangled).any():
        yield f"No measured figure changes with {listed(idle)}."
    for i, j in combinations(range(len(names)), 2):
        if abs(both := found.correlations[i, j]) > _STRONG:
            yield f"{names[i]} and {names[j]} can stand in for each other: correlation {both:+.3f}."
    for name, value, known in zip(names, values, determined, strict=True):
        freedom = prepared.design_space.freedoms[name]
        for side, edge in (("lower", freedom.axis.low), ("upper", freedom.axis.high)):
            if known and abs(value - edge) <= 1e-9 * abs(edge):
                yield (
                    f"{name} is at its {side} bound, {freedom.shown_unit.show(edge)}. The best fit "
                    "lies beyond, so the intervals do not hold."
                )


def _on_data(goals: list[str], found: Covariance) -> Iterator[str]:
    for i in found.assumed:
        yield (
            f'"{goals[i]}" has no points to spare for estimating its noise, so a usual one is '
            "assumed. Give `noise`."
        )
    for i in found.exceeding:
        yield f'The residuals of "{goals[i]}" are far above its `noise`; the intervals use them.'
    for i in found.trending:
        yield (
            f'The misfit of "{goals[i]}" follows a trend, which noise would not: the model lacks '
            "something. The intervals are widened, but cannot allow for the bias."
        )


def _iterations(prepared: Prepared, task: Task) -> Iterator[Iteration]:
    """Yield the steps that were taken; one that was tried and refused leaves no trace."""
    last, space = np.inf, prepared.design_space
    for scores in task.iterates:
        if len(scores) and scores.objective[0] != last:
            last = scores.objective[0]
            design = space.as_written(space.design(scores.positions[0]))
            yield Iteration(design=design, sum_of_squares=last)


def _curves(prepared: Prepared, fits: list[Fit], after: Verified, start: Real) -> Iterator[Curve]:
    first = prepared.design_space.design(start)
    for goal in fits:
        with np.errstate(all="ignore"):
            fitted = goal.bound(after.design).traces(after.analysis)
            earlier = [np.full(len(trace.at), np.nan) for trace in fitted]
            with suppress(InputError):  # the start may be no structure
                earlier = [t.modelled for t in goal.bound(first).traces(prepared.verified(first))]
        for trace, before in zip(fitted, earlier, strict=True):
            yield Curve(
                goal=goal.name,
                name=trace.name,
                shows=trace.shows,
                unit=trace.unit,
                over=trace.over,
                at=plain(trace.at),
                measured=plain(trace.measured),
                before=plain(before),
                after=plain(trace.modelled),
            )
