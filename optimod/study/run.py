"""Runs one study: search, verify, and correct the search where the two disagree."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from optimod.common.arguments import explains_arguments
from optimod.common.errors import (
    ImpossibleDesign,
    InputError,
    collected_warnings,
    located,
    singular_refused,
    warn,
)
from optimod.measurement.coverage import barred_reasons
from optimod.results.lazy_views import LazyViews
from optimod.results.result import Result, SolverRecord
from optimod.solvers.solver import SOLVERS, Solver
from optimod.solvers.subtasks import Spreader
from optimod.solvers.task import Task
from optimod.study.compile import Prepared
from optimod.study.diagnosis import bounds_in_the_way, misses
from optimod.study.objective import Objective
from optimod.study.post_processing import completed
from optimod.study.proof import proof, proves_infeasible
from optimod.study.provenance import provenance
from optimod.study.solver_hints import hints
from optimod.study.steering import search_until_stable
from optimod.study.study import Study
from optimod.study.verification import Verified, modes_before_and_after, verify

Progress = Callable[[Task], None]


@explains_arguments
def run(
    study: Study,
    *,
    solver: Solver | Mapping[str, Any] | str | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Result:
    """Search for a design and verify it. The same seed gives the same design, on any workers."""
    from optimod.parallel.run import run_one

    return run_one(overridden(study, solver, seed), progress, jobs, scheduler)


@explains_arguments
def predict(study: Study, design: Mapping[str, Any] | None = None) -> Result:
    """Verify one given design, such as {"m1": "100 g", "where": "p5"}."""
    with repeatable() as warnings:
        result = _predict(Prepared(study), design or {})
    return result.model_copy(update={"warnings": tuple(warnings)})


def overridden(
    study: Study, solver: Solver | Mapping[str, Any] | str | None, seed: int | None
) -> Study:
    """Return the study with another solver or seed. A solver given by name keeps the budget."""
    Study.require(study)
    with located("solver"):
        if isinstance(solver, str):
            kind, own = SOLVERS.find(solver), study.solver
            budget = {key: getattr(own, key) for key in Solver.model_fields if getattr(own, key)}
            solver = own if type(own) is kind else kind(**budget)
        elif solver is not None:
            solver = SOLVERS.parse(solver)
    if seed is not None:
        seed = study.changed("seed", seed).seed
    changes = {"solver": solver, "seed": seed}
    return study.model_copy(update={k: v for k, v in changes.items() if v is not None})


def task_for(objective: Objective, progress: Progress | None = None) -> Task:
    study = objective.prepared.study
    task = Task(
        objective.space,
        objective,
        has_measures=objective.has_measures,
        seed=study.seed,
        max_evaluations=study.solver.max_evaluations,
        max_seconds=study.solver.max_seconds,
        progress=progress,
    )
    task.hints = partial(hints, objective)
    return task


def refuse_unfit(solver: Solver, task: Task, file: Any) -> None:
    """Raise if the solver cannot take the task, naming those that can."""
    if objection := solver.objection(task):
        able = [kind for kind in SOLVERS.kinds() if _can_take(kind, task)]
        raise InputError(
            f"{solver.kind} {objection}. Use {' or '.join(able)}.", "solver.kind", file
        )


def _can_take(kind: str, task: Task) -> bool:
    try:
        return not SOLVERS.parse(kind).objection(task)
    except InputError:
        return False  # it needs options


@contextmanager
def repeatable() -> Iterator[list[str]]:
    # The matrices are small, so threads gain nothing, and they would change the last digits.
    with threadpool_limits(1), singular_refused(), collected_warnings() as warnings:
        yield warnings


def _predict(prepared: Prepared, given: Mapping[str, Any]) -> Result:
    started = time.perf_counter()
    design = prepared.design_space.given(given)
    prepared.variants.system(design)  # with the user's units, which the elements check
    verified = verify(
        prepared, {k: v if isinstance(v, str) else float(v) for k, v in design.items()}
    )
    seconds = time.perf_counter() - started
    record = SolverRecord(kind="predict", seed=prepared.study.seed, evaluations=1, seconds=seconds)
    return _result(prepared, [verified], record, misses(prepared, verified, searched=False))


def search(
    objective: Objective, progress: Progress | None = None, spreader: Spreader | None = None
) -> Result:
    """Run the study's solver on its objective, and verify what it finds."""
    prepared = objective.prepared
    started, solver = time.perf_counter(), prepared.study.solver
    task = task_for(objective, progress)
    task.spreader = spreader
    refuse_unfit(solver, task, prepared.file)
    if _nowhere_to_design(prepared):
        return _predict(prepared, prepared.variants.start)
    task, findings, interrupted, front, ranked = search_until_stable(objective, task)
    position, verified = ranked[0]
    record = SolverRecord(
        kind=solver.kind,
        seed=task.seed,
        evaluations=task.evaluations,
        seconds=time.perf_counter() - started,
        interrupted=interrupted,
        method=task.method,
        history=tuple(task.history),
        **proof(objective, task, findings, ranked),
    )
    reasons = misses(prepared, verified, searched=True)
    if not verified.met and proves_infeasible(objective, task, findings):
        reasons.append("No design keeps all the constraints: every one was tried or ruled out.")
    if not all(outcome.met for outcome in verified.candidate.goals):
        reasons += bounds_in_the_way(objective, position)
    result = _result(prepared, [one for _, one in ranked], record, reasons)
    if objective.fitting:
        from optimod.extensions.updating.assessment import assessed

        result = assessed(result, objective, task, position, verified)
    if not front:
        return result
    if front.lost:
        warn(f"{front.lost} designs of the front failed verification and are left out.")
    designs = tuple(one.candidate for _, one in front.entries)
    return result.model_copy(update={"front": designs, "front_goals": tuple(objective.objectives)})


def _nowhere_to_design(prepared: Prepared) -> bool:
    """Whether every design acts on a DOF whose measurement allows none."""
    places, barred = prepared.variants.places, prepared.barred_places
    usable = {n: next((p for p in places[n] if p not in barred[n]), places[n][0]) for n in barred}
    with suppress(ImpossibleDesign):
        system = (
            prepared.variants.system({**prepared.reference, **usable})
            if usable
            else prepared.system
        )
        return bool(barred_reasons(system))
    return False


def _result(
    prepared: Prepared, ranked: list[Verified], record: SolverRecord, reasons: list[str]
) -> Result:
    chosen, study = ranked[0].candidate, prepared.study
    shown = {
        name: f.shown_unit for name, f in prepared.design_space.freedoms.items() if not f.places
    }
    modes = modes_before_and_after(prepared, ranked[0])
    result = Result(
        title=study.title,
        status=chosen.status,
        design=chosen.design,
        units={name: (unit.symbol, unit.size) for name, unit in shown.items()},
        goals=chosen.goals,
        reasons=tuple(reasons),
        modes=modes,
        views=LazyViews.of(prepared, ranked[0], modes.speed_rpm * np.pi / 30),
        solver=record,
        ranking=tuple(one.candidate for one in ranked),
        provenance=provenance(study, prepared.system.measured),
    )
    return completed(result, prepared, ranked[0])
