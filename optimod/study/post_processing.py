"""Puts what a search and its verification found into a result."""

import weakref
from collections import deque
from collections.abc import Callable

from optimod.common.errors import warn
from optimod.common.units import from_rpm
from optimod.results.lazy_views import LazyViews
from optimod.results.result import Result, SolverRecord
from optimod.study.compiled import Prepared
from optimod.study.diagnosis import bounds_in_the_way, misses
from optimod.study.extension import compile_study
from optimod.study.proof import proof, proves_infeasible
from optimod.study.provenance import provenance
from optimod.study.solve import Attempt
from optimod.study.verification import Verified, modes_before_and_after, verify


def search_result(attempt: Attempt, seconds: float) -> Result:
    objective, task, front = attempt.objective, attempt.task, attempt.front
    position, verified = attempt.ranked[0]
    record = SolverRecord(
        kind=objective.prepared.study.solver.kind,
        seed=task.seed,
        evaluations=task.evaluations,
        seconds=seconds,
        interrupted=attempt.interrupted,
        method=task.method,
        history=tuple(task.history),
        **proof(attempt),
    )
    reasons = misses(objective.prepared, verified, searched=True)
    if not verified.met and proves_infeasible(attempt):
        reasons.append("No design keeps all the constraints: every one was tried or ruled out.")
    if not all(outcome.met for outcome in verified.candidate.goals):
        reasons += bounds_in_the_way(objective, position)
    result = build_result(objective.prepared, [each for _, each in attempt.ranked], record, reasons)
    if not front:
        return result
    if front.lost:
        warn(f"{front.lost} designs of the front failed verification and are left out.")
    designs = tuple(each.candidate for _, each in front.entries)
    return result.copy_with(front=designs, front_goals=tuple(objective.objectives))


def build_result(
    prepared: Prepared, ranked: list[Verified], record: SolverRecord, reasons: list[str]
) -> Result:
    chosen, study = ranked[0].candidate, prepared.study
    shown = {
        name: f.shown_unit for name, f in prepared.design_space.freedoms.items() if not f.places
    }
    modes = modes_before_and_after(prepared, ranked[0])
    for message in ranked[0].warnings:
        warn(message)
    return Result(
        title=study.title,
        status=chosen.status,
        design=chosen.design,
        units={name: (unit.symbol, unit.size) for name, unit in shown.items()},
        goals=chosen.goals,
        reasons=tuple(reasons),
        modes=modes,
        views=LazyViews.of_design(_recall(prepared, ranked[0]), from_rpm(modes.speed_rpm)),
        solver=record,
        ranking=tuple(one.candidate for one in ranked),
        provenance=provenance(study, prepared.system.measured),
    )


# Only the latest run's analyses are kept alive: a list of results must not hold every model.
_latest: deque[tuple[Prepared, Verified]] = deque(maxlen=1)


def _recall(prepared: Prepared, verified: Verified) -> Callable[[], tuple[Prepared, Verified]]:
    """Return what gives the run's own analyses while they last, and else repeats them."""
    _latest.append((prepared, verified))
    study, design = prepared.study, verified.design
    study_alive, design_alive = weakref.ref(prepared), weakref.ref(verified)

    def analyses() -> tuple[Prepared, Verified]:
        ready = study_alive() or compile_study(study)
        return ready, design_alive() or verify(ready, design)

    return analyses
