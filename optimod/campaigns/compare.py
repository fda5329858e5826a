"""Compares solvers: studies × solvers × seeds, under equal budgets."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import groupby, product
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from optimod.campaigns.batch import RunProgress, RunRequest, run_all, save_outcome
from optimod.campaigns.entrants import (
    BUDGET,
    Solvers,
    Studies,
    apply_budget,
    named_solvers,
    named_studies,
    seed_list,
    with_budget,
)
from optimod.campaigns.metrics import objective_names, score_runs, summarise_trials
from optimod.campaigns.statistics import data_profiles, performance_profiles
from optimod.common.arguments import explains_arguments
from optimod.common.errors import InputError, Mistake
from optimod.parallel.checkpoint import checkpoint_in
from optimod.parallel.pool import Pool
from optimod.parallel.runner import StudyRunner
from optimod.parallel.worker import Failure
from optimod.results.comparison import Comparison, Entrant, Trial
from optimod.results.result import Result
from optimod.solvers.solver import Solver
from optimod.study.provenance import fingerprint
from optimod.study.study import Study


@explains_arguments
def compare(
    studies: Studies,
    solvers: Solvers | None = None,
    seeds: int | Sequence[int] = 10,
    *,
    max_evaluations: int | None = None,
    max_seconds: float | str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | Path | None = None,
    resume: bool = False,
    progress: RunProgress | None = None,
) -> Comparison:
    """Run every solver on every study, once for each seed, under equal budgets.

    Parameters
    ----------
    studies
        One, a list, or a dict that gives them names of your own.
    solvers
        Kinds or `Solver` objects, likewise; by default, all.
    seeds
        A list, or their number, counted from 0.
    max_evaluations, max_seconds
        The budget of a run; by default the study's, or else 50,000 evaluations.
    jobs
        The number of worker processes; -1 is one for each core.
    scheduler
        The address of a dask scheduler, whose workers are then used.
    out
        A folder that gets each run as it ends, and the tables and plots at the end.
    resume
        Whether to do only the runs that `out` lacks.
    progress
        Is called with the number of runs done, and of all.

    Returns
    -------
    Comparison
        Every run, and their statistics.

    Examples
    --------
    >>> import optimod as om
    >>> study = om.load_study("studies/five_masses_node.toml")
    >>> [(row.solver, row.met) for row in om.compare(study, ["auto"], seeds=2).summary]
    [('auto', 2)]
    """
    entered = apply_budget(named_studies(studies), max_evaluations, max_seconds)
    rivals, numbers = named_solvers(solvers), seed_list(seeds, len(entered))
    # Names are looked up here, since a worker does not know the kinds that the user registered.
    fitted = [{k: with_budget(study, s) for k, s in rivals.items()} for study in entered.values()]
    plan = {
        f"the study {name} (with its data and budget)": fingerprint(study)
        for name, study in entered.items()
    }
    saved = checkpoint_in(out, "comparison", plan, resume)
    trials: dict[tuple[str, str, int], dict[str, Any]] = {}
    requests = {}
    with Pool(list(entered.values()), jobs, scheduler, extras=fitted[0].values()) as pool:
        checked = dict(zip(entered, _check_studies(pool, fitted), strict=True))
        for i, name in enumerate(entered):
            for (label, solver), seed in product(fitted[i].items(), numbers):
                objection = checked[name].objections[label]
                trials[name, label, seed] = {"status": "not_applicable", "message": objection}
                if not objection:
                    requests[name, label, seed] = RunRequest(i, solver, seed)
        answers = run_all(pool, list(requests.values()), saved, progress)

    results: dict[str, dict[tuple[str, str, int], Result]] = {name: {} for name in entered}
    for key, answer in zip(requests, answers, strict=True):
        if isinstance(answer, Result):
            results[key[0]][key] = answer
        else:
            trials[key] = {"status": "failed", "message": answer.message}
    for name, finished_runs in results.items():
        verdicts = score_runs(
            entered[name],
            checked[name].has_measures,
            list(finished_runs.values()),
            checked[name].best,
        )
        trials.update(zip(finished_runs, verdicts, strict=True))
    runs = [Trial(study=s, solver=k, seed=n, **keys) for (s, k, n), keys in trials.items()]
    finished = [answer for answer in answers if isinstance(answer, Result)]
    comparison = Comparison(
        studies={name: _entrant(entered[name], list(results[name].values())) for name in entered},
        summary=tuple(
            summarise_trials(list(group))
            for _, group in groupby(runs, attrgetter("study", "solver"))
        ),
        runs=tuple(runs),
        profiles=_profiles(runs, entered),
        warnings=tuple(_shared_warnings(results)),
        versions=finished[0].provenance.versions if finished else {},
        fingerprint=fingerprint([plan, rivals, numbers]),
    )
    save_outcome(comparison, out)
    return comparison


class _Applicability(NamedTuple):
    has_measures: bool
    objections: dict[str, str | None]  # why each solver does not apply
    best: tuple[int, float] | None = None  # see Objective.best_known


def _check_studies(pool: Pool, solvers: list[dict[str, Solver]]) -> list[_Applicability]:
    """Check every study before any run. That builds its model, so the workers do it."""
    answers = dict(
        pool.answers([partial(_check_study, i, entered) for i, entered in enumerate(solvers)])
    )
    checked = [answers[i] for i in range(len(solvers))]
    if faults := [Mistake(answer.message) for answer in checked if isinstance(answer, Failure)]:
        raise InputError(faults)
    return checked


def _check_study(index: int, solvers: dict[str, Solver], runner: StudyRunner) -> _Applicability:
    study = runner.studies[index]
    if not study.variables:
        return _Applicability(False, dict.fromkeys(solvers, "has no variable to search"))
    objective = runner.objective(index)
    task = objective.make_task()
    objections = {label: solver.objection(task) for label, solver in solvers.items()}
    return _Applicability(task.has_measures, objections, objective.best_known)


def _entrant(study: Study, results: list[Result]) -> Entrant:
    return Entrant(
        variables=len(study.variables),
        max_evaluations=study.solver.max_evaluations or BUDGET,
        max_seconds=study.solver.max_seconds,
        objectives=objective_names(study, results),
        best_known=study.best_known,
    )


def _profiles(runs: list[Trial], studies: dict[str, Study]) -> dict[str, Any]:
    """Each study and seed is one problem. A solver never solves those that it cannot take."""
    tried = {run.study for run in runs if run.status != "not_applicable"}
    costs: dict[str, list[float]] = {}
    counted = [run for run in runs if run.study in tried]
    for run in counted:
        costs.setdefault(run.solver, []).append(run.evaluations_to_target or math.inf)
    if not costs:
        return {}
    sizes = [len(studies[run.study].variables) for run in counted if run.solver == runs[0].solver]
    return {"performance": performance_profiles(costs), "data": data_profiles(costs, sizes)}


def _shared_warnings(results: dict[str, dict[tuple[str, str, int], Result]]) -> list[str]:
    """Return what every run of a study warned of: that is about the study, not about a run."""
    return [
        f"{name}: {message}"
        for name, runs in results.items()
        for first in list(runs.values())[:1]
        for message in first.warnings
        if all(message in result.warnings for result in runs.values())
    ]
