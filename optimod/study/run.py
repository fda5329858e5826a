"""Runs one study: compile, solve, verify, correct, extend."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from optimod.common.arguments import explains_arguments
from optimod.common.errors import InputError, warn
from optimod.common.fields import QuantityLike
from optimod.common.repeatable import repeatable
from optimod.common.stages import begin_stage
from optimod.linalg.shared_factors import sharing_factors
from optimod.results.result import Result, SolverRecord
from optimod.solvers.solver import refuse_unfit
from optimod.solvers.task import Executor, Findings, Task, run_serially
from optimod.study.compiled import CompiledStudy
from optimod.study.correction import correct
from optimod.study.diagnosis import explain_misses
from optimod.study.extension import compile_study, extensions_of
from optimod.study.front import verify_front
from optimod.study.objective import Objective
from optimod.study.post_processing import build_result, search_result
from optimod.study.ranking import rank_designs
from optimod.study.solve import Attempt, alternatives, solve, verify_best
from optimod.study.solver_hints import solver_hints
from optimod.study.steering import search_until_stable
from optimod.study.study import Study
from optimod.study.verification import VerifiedDesign, verify

Progress = Callable[[Task], None]


@sharing_factors()
def run_study(study: Study, progress: Progress | None = None) -> Result:
    """Run a study in this process."""
    return predict(study) if study.needs_no_search else search(compile_search(study), progress)


@sharing_factors()
def compile_search(study: Study) -> Objective:
    """Check a study, and build the batched function that its solver will call."""
    with repeatable() as warnings:
        begin_stage("Reading")
        compiled = _compile(study)
        if not study.goals:
            raise InputError("a search needs at least one goal.", "goals", compiled.file)
        begin_stage("Finding modes")
        objective = Objective(compiled)
    objective.warnings = warnings
    return objective


def _compile(study: Study) -> CompiledStudy:
    compiled = compile_study(study)
    compiled.written = study  # an extension may have compiled a revision in its place
    return compiled


@sharing_factors()
def search(
    objective: Objective, progress: Progress | None = None, executor: Executor = run_serially
) -> Result:
    """Search for a design; again, if that one is unstable. Then let the extensions add theirs."""
    compiled = objective.compiled
    with repeatable() as warnings:
        task = objective.make_task(progress)
        task.hints, task.executor = partial(solver_hints, objective), executor
        refuse_unfit(compiled.study.solver, task, compiled.file)
        if compiled.is_barred_everywhere():
            result = _predict(compiled, compiled.variants.start)
        else:
            attempt = search_until_stable(objective, task, _solve_verify_correct)
            result = _extend(
                search_result(attempt, task.seconds), compiled, attempt.ranked[0][1], attempt
            )
    return result.copy_with(warnings=tuple(dict.fromkeys(objective.warnings + warnings)))


def _solve_verify_correct(objective: Objective, task: Task) -> Attempt:
    begin_stage("Searching")
    attempt = solve(objective, task)
    begin_stage("Verifying")
    try:
        positions = attempt.findings.front
        if positions is not None and (front := verify_front(objective, positions)):
            return replace(attempt, front=front, ranked=front.ranked)
        best = verify_best(attempt)
        best = correct(attempt, best)
        return replace(attempt, ranked=rank_designs(objective, task, best, alternatives(attempt)))
    except KeyboardInterrupt:
        if attempt.interrupted:
            raise  # the second one
        warn("The verification was interrupted; only the best design is reported.")
        objective.clear_corrections()
        return Attempt(objective, task, Findings(), interrupted=True, ranked=[verify_best(attempt)])


def _extend(
    result: Result,
    compiled: CompiledStudy,
    verified: VerifiedDesign,
    attempt: Attempt | None = None,
) -> Result:
    for extension in extensions_of(compiled):
        if attempt:
            result = extension.verify(result, attempt)
        result = extension.annotate(result, compiled, verified)
    return result


@explains_arguments
def predict(study: Study, design: Mapping[str, QuantityLike] | None = None) -> Result:
    """Verify one given design against the goals of a study.

    Parameters
    ----------
    study
        The study.
    design
        Variable -> a quantity or a point. One that is left out keeps its `start`.

    Returns
    -------
    Result
        As from `run`, without a search.

    Examples
    --------
    >>> import optimod as om
    >>> study = om.load_study("studies/five_masses_node.toml")
    >>> om.predict(study, {"m": "100 g", "k": "1 kN/m"}).met
    False
    """
    with repeatable() as warnings, sharing_factors():
        begin_stage("Reading")
        result = _predict(_compile(study), design or {})
    return result.copy_with(warnings=tuple(warnings))


def _predict(compiled: CompiledStudy, given: Mapping[str, QuantityLike]) -> Result:
    begin_stage("Verifying")
    started = time.perf_counter()
    design = compiled.design_space.read_design(given)
    compiled.variants.system(design)  # with the user's units, which the elements check
    verified = verify(
        compiled, {k: v if isinstance(v, str) else float(v) for k, v in design.items()}
    )
    seconds = time.perf_counter() - started
    record = SolverRecord(kind="predict", seed=compiled.study.seed, evaluations=1, seconds=seconds)
    reasons = explain_misses(compiled, verified, searched=False)
    result = build_result(compiled, [verified], record, reasons, verified.design)
    return _extend(result, compiled, verified)
