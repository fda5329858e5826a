"""One run of the solver, and the designs that come of it."""

from collections.abc import Sequence
from dataclasses import dataclass

from optimod.common.arrays import Real
from optimod.common.errors import ImpossibleDesign, InputError, located, warn
from optimod.solvers.task import BudgetSpent, Findings, Task
from optimod.study.front import Front
from optimod.study.objective import Objective
from optimod.study.ranking import VerifiedPosition
from optimod.study.verification import verify


@dataclass(frozen=True)
class Attempt:
    objective: Objective
    task: Task
    findings: Findings
    interrupted: bool = False
    front: Front | None = None
    ranked: Sequence[VerifiedPosition] = ()  # verified, best first


def solve(objective: Objective, task: Task) -> Attempt:
    """Run the study's solver until it ends, its budget does, or the user stops it."""
    findings, interrupted = None, False
    try:
        with located(file=objective.compiled.file):
            findings = objective.compiled.study.solver.solve(task)
    except BudgetSpent:
        if not task.solved:
            warn("The solver's budget ran out; this is the best design found until then.")
    except KeyboardInterrupt:
        if not task.evaluations:
            raise
        warn("The search was interrupted; this is the best design found until then.")
        interrupted = True
    return Attempt(objective, task, findings or task.findings, interrupted)


def verify_best(attempt: Attempt) -> VerifiedPosition:
    compiled, position = attempt.objective.compiled, attempt.task.leaders.positions[0]
    try:
        return position, verify(compiled, compiled.design_space.design(position))
    except ImpossibleDesign as error:
        cause = f"no design that was tried can be built: {error}"
        raise InputError(cause, file=compiled.file) from None


def alternatives(attempt: Attempt) -> Real:
    """Return the positions of the further designs that are worth verifying."""
    task, leaders = attempt.task, attempt.task.leaders
    if attempt.findings.alternatives is not None:
        return attempt.findings.alternatives
    if not task.space.continuous.any():
        return leaders.positions[(leaders.violation == 0) | (leaders.violation[0] > 0)]
    # Of a continuous search's trail, only the hits are designs in their own right.
    hits = (leaders.violation == 0) & (leaders.miss <= 1)
    return leaders.positions[hits & (not task.has_measures and not task.fitting)]
