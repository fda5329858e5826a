"""Compares solvers: studies × solvers × seeds, under equal budgets."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any

from optimod.common.errors import InputError, Mistakes, located
from optimod.search.batch import Order, Tally, run_all
from optimod.search.cases import cases
from optimod.search.checkpoint import checkpoint_in
from optimod.search.comparison import Comparison, Entrant, Trial
from optimod.search.judging import judged, objective_names, standing
from optimod.search.model_choice import candidates
from optimod.search.provenance import fingerprint
from optimod.search.result import Result
from optimod.search.run import overridden, task_for
from optimod.search.statistics import data_profiles, performance_profiles
from optimod.search.study import Study
from optimod.search.workers.pool import Pool
from optimod.solvers.solver import SOLVERS, Solver

BUDGET = 50_000  # evaluations, where neither the caller nor the study sets a limit
_MOST_RUNS = 1_000_000

Studies = Study | Sequence[Study] | Mapping[str, Study]
Solvers = str | Sequence[Solver | str] | Mapping[str, Solver | str]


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
    progress: Tally | None = None,
) -> Comparison:
    """Run every solver (by default all) on every study, once for each seed, counted from 0.

    A mapping gives the studies or the solvers names of your own. The folder `out` gets each run as
    it ends, and the tables and plots at the end; `resume` does only the runs that it lacks.
    """
    entered = _budgeted(_named_studies(studies), max_evaluations, max_seconds)
    rivals, numbers = _named_solvers(solvers), _seeds(seeds, len(entered))
    own = [solver for solver in rivals.values() if isinstance(solver, Solver)]
    kinds = [SOLVERS.parse(solver) for solver in rivals.values() if isinstance(solver, str)]
    pool = Pool(list(entered.values()), jobs, scheduler, extras=own + kinds)

    trials: dict[tuple[str, str, int], dict[str, Any]] = {}
    orders, has_measures, mistakes = {}, {}, Mistakes()
    for i, (name, study) in enumerate(entered.items()):
        with mistakes.at():
            task = task_for(pool.bench.objective(i)) if study.variables else None
            has_measures[name] = bool(task and task.has_measures)
            for label, given in rivals.items():
                solver = _with_budget(study, given)
                objection = solver.objection(task) if task else "has no variable to search"
                for seed in numbers:
                    trials[name, label, seed] = {"status": "not_applicable", "message": objection}
                    if not objection:
                        orders[name, label, seed] = Order(i, solver, seed)
    mistakes.raise_any()

    plan = {
        f"the study {name} (with its data and budget)": fingerprint(s)
        for name, s in entered.items()
    }
    saved = checkpoint_in(out, "comparison", plan, resume)
    answers = run_all(pool, list(orders.values()), saved, progress)

    results: dict[str, dict[Any, Result]] = {name: {} for name in entered}
    for key, answer in zip(orders, answers, strict=True):
        if isinstance(answer, Result):
            results[key[0]][key] = answer
        else:
            trials[key] = {"status": "failed", "message": answer.message}
    for name, found in results.items():
        verdicts = judged(entered[name], has_measures[name], list(found.values()))
        trials.update(zip(found, verdicts, strict=True))
    runs = [Trial(study=s, solver=k, seed=n, **keys) for (s, k, n), keys in trials.items()]
    finished = [answer for answer in answers if isinstance(answer, Result)]
    comparison = Comparison(
        studies={name: _entrant(entered[name], list(results[name].values())) for name in entered},
        summary=tuple(
            standing(list(own)) for _, own in groupby(runs, attrgetter("study", "solver"))
        ),
        runs=tuple(runs),
        profiles=_profiles(runs, entered),
        warnings=tuple(_shared_warnings(results)),
        versions=finished[0].provenance.versions if finished else {},
        fingerprint=fingerprint([plan, rivals, numbers]),
    )
    if out is not None:
        comparison.save(out)
    return comparison


def _named_studies(given: Studies) -> dict[str, Study]:
    """Name each study after its file; each case of a sweep, and each model, enters alone."""
    single = isinstance(given, Study | str | Path)
    listed: list[Any] = [given] if single else list(getattr(given, "values", lambda: given)())
    if not listed or not all(isinstance(study, Study) for study in listed):
        raise InputError("expected one or more studies, as load_study gives them.", "studies")
    if isinstance(given, Mapping):
        names = list(map(str, given))
    else:
        stems = [s.file.stem if s.file else s.title or "study" for s in listed]
        names = [
            stem if stems.count(stem) == 1 else str(s.file or f"{stem} {i + 1}")
            for i, (stem, s) in enumerate(zip(stems, listed, strict=True))
        ]
    _refuse_twice(names, "studies")
    return {
        " / ".join(filter(None, (name, case.label, model))): one
        for name, study in zip(names, listed, strict=True)
        for case in cases(study)
        for model, one in (candidates(case.study) if study.models else {"": case.study}).items()
    }


def _named_solvers(given: Solvers | None) -> dict[str, Solver | str]:
    if isinstance(given, Mapping):
        labels, listed = list(map(str, given)), list(given.values())
    else:
        if isinstance(given, str):
            given = [word.strip() for word in given.split(",") if word.strip()]
        listed = list(SOLVERS.kinds() if given is None else given)
        labels = []
    if not listed:
        raise InputError(f"name at least one of {', '.join(SOLVERS.kinds())}.", "solvers")
    with located("solvers"):
        parsed = [SOLVERS.parse(solver) for solver in listed]
    labels = labels or [solver.kind for solver in parsed]
    _refuse_twice(labels, "solvers")
    # A name stays a name, so that a study which uses that solver keeps its own options.
    kept = [s.kind if isinstance(g, str) else s for g, s in zip(listed, parsed, strict=True)]
    return dict(zip(labels, kept, strict=True))


def _seeds(given: int | Sequence[int], studies: int) -> list[int]:
    seeds = range(given) if isinstance(given, int) else given
    if not 0 < len(seeds) * studies <= _MOST_RUNS:
        raise InputError(f"must be from 1 to {_MOST_RUNS // studies:,}.", "seeds")
    if any(seed < 0 or seed != int(seed) for seed in seeds):
        raise InputError("must be whole numbers, and not negative.", "seeds")
    _refuse_twice(list(map(str, seeds)), "seeds")
    return [int(seed) for seed in seeds]


def _refuse_twice(names: list[str], key: str) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f'"{name}" is given twice.', key)


def _budgeted(studies: dict[str, Study], evaluations: int | None, seconds: Any) -> dict[str, Study]:
    """Put into each study's own solver the budget that all solvers get on that study."""
    asked = Solver(
        max_evaluations=evaluations, **({} if seconds is None else {"max_seconds": seconds})
    )

    def limited(study: Study) -> Study:
        budget = {
            "max_evaluations": asked.max_evaluations or study.solver.max_evaluations or BUDGET,
            "max_seconds": asked.max_seconds or study.solver.max_seconds,
        }
        return study.model_copy(update={"solver": study.solver.model_copy(update=budget)})

    return {name: limited(study) for name, study in studies.items()}


def _with_budget(study: Study, solver: Solver | str) -> Solver:
    budget = {key: getattr(study.solver, key) for key in ("max_evaluations", "max_seconds")}
    return overridden(study, solver, None).solver.model_copy(update=budget)


def _entrant(study: Study, results: list[Result]) -> Entrant:
    return Entrant(
        variables=len(study.variables),
        max_evaluations=study.solver.max_evaluations or BUDGET,
        max_seconds=study.solver.max_seconds,
        objectives=objective_names(study, results),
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


def _shared_warnings(results: dict[str, dict[Any, Result]]) -> list[str]:
    """Return what every run of a study warned of: that is about the study, not about a run."""
    return [
        f"{name}: {message}"
        for name, found in results.items()
        for first in list(found.values())[:1]
        for message in first.warnings
        if all(message in result.warnings for result in found.values())
    ]
