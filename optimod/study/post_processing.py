"""Puts what a search and its verification found into a result."""

import weakref
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from itertools import repeat

from optimod.common.errors import InputError, collected_warnings, warn
from optimod.common.units import convert
from optimod.receptance.variants import Design
from optimod.results.lazy_views import LazyViews, Subject
from optimod.results.presentable import DesignValues
from optimod.results.result import Result, SolverRecord
from optimod.study.changes import list_changes
from optimod.study.compiled import CompiledStudy
from optimod.study.diagnosis import NOT_PROVEN, bounds_in_the_way, explain_misses
from optimod.study.extension import compile_study
from optimod.study.original_figures import with_original_figure
from optimod.study.proof import prove_optimality, proves_infeasible
from optimod.study.provenance import provenance
from optimod.study.rounding import rounded_design
from optimod.study.solve import Attempt
from optimod.study.verification import VerifiedDesign, modes_before_and_after, verify


def search_result(attempt: Attempt, seconds: float) -> Result:
    objective, task, front = attempt.objective, attempt.task, attempt.front
    position, verified = attempt.ranked[0]
    record = SolverRecord(
        kind=objective.compiled.study.solver.kind,
        seed=task.seed,
        evaluations=task.evaluations,
        seconds=seconds,
        interrupted=attempt.interrupted,
        method=task.method,
        history=tuple(task.history),
        **prove_optimality(attempt),
    )
    reasons = explain_misses(objective.compiled, verified, searched=True)
    if not verified.met and proves_infeasible(attempt):
        reasons = [reason for reason in reasons if NOT_PROVEN not in reason]
        reasons.append("No design keeps all the constraints: every one was tried or ruled out.")
    if not all(outcome.met for outcome in verified.candidate.goals):
        reasons += bounds_in_the_way(objective, position)
    rounded = verified.design
    # Warnings and refusals would be about designs that are not reported.
    with collected_warnings(), suppress(InputError):
        rounded = rounded if attempt.interrupted else rounded_design(objective, verified)
    ranked = [each for _, each in attempt.ranked]
    result = build_result(objective.compiled, ranked, record, reasons, rounded)
    if not front:
        return result
    if front.lost:
        warn(f"{front.lost} designs of the front failed verification and are left out.")
    designs = tuple(each.candidate for _, each in front.entries)
    return result.copy_with(front=designs, front_goals=tuple(objective.objectives))


def build_result(
    compiled: CompiledStudy,
    ranked: list[VerifiedDesign],
    record: SolverRecord,
    reasons: list[str],
    rounded: Design,
) -> Result:
    chosen, study = ranked[0].candidate, compiled.study
    shown = {
        name: f.shown_unit for name, f in compiled.design_space.variables.items() if not f.places
    }
    goals = (goal.bound(ranked[0].design) for goal in compiled.goals)
    outcomes = map(with_original_figure, chosen.goals, goals, repeat(compiled.original))
    chosen = chosen.copy_with(goals=tuple(outcomes))
    sources = provenance(study, compiled.system.measured)
    written = compiled.written.model_copy(update={"solver": study.solver, "seed": study.seed})
    modes = modes_before_and_after(compiled, ranked[0])
    subject = Subject(written, sources.inputs, record.searched, rounded, chosen.goals, modes)
    for message in ranked[0].warnings:
        warn(message)
    return Result(
        title=study.title,
        status=chosen.status,
        design=chosen.design,
        units={name: (unit.symbol, unit.size) for name, unit in shown.items()},
        design_rounded=compiled.design_space.as_written(rounded),
        design_before=_values_in_the_problem(compiled),
        changes=list_changes(compiled, rounded, ranked[0].analysis.system),
        shown_units=compiled.shown_units,
        goals=chosen.goals,
        reasons=tuple(reasons),
        modes=modes,
        views=LazyViews.of_design(_recall(compiled, ranked[0]), subject),
        solver=record,
        ranking=(chosen, *(verified.candidate for verified in ranked[1:])),
        provenance=sources,
    )


def _values_in_the_problem(compiled: CompiledStudy) -> DesignValues:
    """Where the problem uses a variable but gives it no value, "before" has its start value."""
    problem = compiled.study.problem
    without_value = problem.names() - problem.parameters.keys()
    parameters = {n: v for n, v in compiled.variants.start.items() if n in without_value}
    for name, value in parameters.items():
        variable = compiled.written.variables[name]
        if variable.start is None and (variable.catalogue or variable.rows):
            warn(
                f'The problem has no present "{name}", so "before" means the first row, "{value}". '
                f"Give the fitted one under [parameters.{name}], or as the variable's `start`."
            )
    parameters |= compiled.written.problem.parameters
    return {
        name: value
        if isinstance(value, str)
        else float(convert(value, variable.shown_unit.dimension))
        for name, variable in compiled.design_space.variables.items()
        if (value := parameters.get(name)) is not None
    }


# Only the latest run's analyses are kept alive: a list of results must not hold every model.
_latest: deque[tuple[CompiledStudy, VerifiedDesign]] = deque(maxlen=1)


def _recall(
    compiled: CompiledStudy, verified: VerifiedDesign
) -> Callable[[], tuple[CompiledStudy, VerifiedDesign]]:
    """Return what gives the run's own analyses while they last, and else repeats them."""
    _latest.append((compiled, verified))
    study, design = compiled.study, verified.design
    study_alive, design_alive = weakref.ref(compiled), weakref.ref(verified)

    def analyses() -> tuple[CompiledStudy, VerifiedDesign]:
        ready = study_alive() or compile_study(study)
        return ready, design_alive() or verify(ready, design)

    return analyses
