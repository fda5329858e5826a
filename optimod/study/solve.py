"""One run of the solver: its designs are verified, corrected and ranked."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from optimod.common.arrays import Real
from optimod.common.errors import (
    ImpossibleDesign,
    InputError,
    located,
    warn,
)
from optimod.solvers.polish import polish
from optimod.solvers.solver import Solver
from optimod.solvers.task import BudgetSpent, Findings, Task
from optimod.study.front import Front, verified_front
from optimod.study.objective import Objective
from optimod.study.ranking import Entry, ranking
from optimod.study.verification import verify

_CORRECTIONS = 4


class Attempt(NamedTuple):
    task: Task
    findings: Findings
    interrupted: bool
    front: Front | None
    ranked: list[Entry]


def search_once(objective: Objective, task: Task) -> Attempt:
    """Run the study's solver on a task, and verify what it finds."""
    prepared = objective.prepared
    with located(file=prepared.file):
        findings, interrupted = _solved(prepared.study.solver, task)
    try:
        front = None if findings.front is None else verified_front(objective, findings.front)
        ranked = front.ranked if front else _ranked(objective, task, findings, interrupted)
    except KeyboardInterrupt:
        if interrupted:
            raise  # the second one
        warn("The verification was interrupted; only the best design is reported.")
        objective.corrections = [0.0] * len(objective.goals)
        findings, interrupted, front = Findings(alternatives=task.leaders.positions[:0]), True, None
        ranked = _ranked(objective, task, findings, interrupted)
    return Attempt(task, findings, interrupted, front, ranked)


def _solved(solver: Solver, task: Task) -> tuple[Findings, bool]:
    """Return what the solver found, and whether the user stopped it."""
    try:
        return solver.solve(task) or task.findings, False
    except BudgetSpent:
        if not task.solved:
            warn("The solver's budget ran out; this is the best design found until then.")
        return task.findings, False
    except KeyboardInterrupt:
        if not task.evaluations:
            raise
        warn("The search was interrupted; this is the best design found until then.")
        return task.findings, True


def _ranked(objective: Objective, task: Task, findings: Findings, interrupted: bool) -> list[Entry]:
    leaders, others = task.leaders, findings.alternatives
    if others is None and not task.space.continuous.any():
        others = leaders.positions[(leaders.violation == 0) | (leaders.violation[0] > 0)]
    elif others is None:
        # Of a continuous search's trail, only the hits are designs in their own right.
        hits = (
            (leaders.violation == 0)
            & (leaders.miss <= 1)
            & (not task.has_measures and not task.fitting)
        )
        others = leaders.positions[hits]
    try:
        best = _corrected(objective, task, leaders.positions[0], interrupted or task.spent)
    except ImpossibleDesign as error:
        raise InputError(
            f"no design that was tried can be built: {error}", file=objective.prepared.file
        ) from None
    return ranking(objective, task, best, others)


def _corrected(objective: Objective, task: Task, position: Real, cut_short: bool) -> Entry:
    """Verify a design. If only the condensed model meets the goals, close the gap between them."""
    prepared = objective.prepared
    first = (position, verify(prepared, prepared.design_space.design(position)))
    position, verified = first
    promising = not cut_short if task.fitting else task.within(1)
    for turn in range(_CORRECTIONS if promising and task.space.continuous.any() else 0):
        # A fit always takes one correction, since its last digits are its answer.
        if (verified.met and (turn or not task.fitting)) or verified.faults or task.out_of_time:
            break
        objective.correct(position, verified.analysis)
        left = task.max_seconds and max(task.max_seconds - task.seconds, 1e-9)
        local = Task(
            task.space,
            objective,
            has_measures=task.has_measures,
            max_evaluations=2000,
            max_seconds=left,
        )
        with suppress(BudgetSpent):
            polish(local, local.evaluate(position[None]))
        task.evaluations += local.evaluations
        if np.array_equal(local.leaders.positions[0], position):
            break
        position = local.leaders.positions[0]
        verified = verify(prepared, prepared.design_space.design(position))
    objective.corrections = [0.0] * len(objective.goals)
    return (position, verified) if verified.met or task.fitting else first
