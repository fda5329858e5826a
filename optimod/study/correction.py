"""Closes the gap where the condensed model meets the goals and the verification does not."""

from contextlib import suppress

import numpy as np

from optimod.common.errors import (
    ImpossibleDesign,
)
from optimod.solvers.polish import polish
from optimod.solvers.task import BudgetSpent, Task
from optimod.study.ranking import VerifiedPosition
from optimod.study.solve import Attempt
from optimod.study.verification import verify

_CORRECTIONS = 4
_POLISH_BUDGET = 2000  # evaluations; the design is already next to its optimum


def correct(attempt: Attempt, first: VerifiedPosition) -> VerifiedPosition:
    """Shift the goals by what the verification found, and polish the design; a few times over."""
    objective, task, compiled = attempt.objective, attempt.task, attempt.objective.compiled
    position, verified = first
    promising = not (attempt.interrupted or task.spent) if task.fitting else task.within(1)
    for turn in range(_CORRECTIONS if promising and task.space.continuous.any() else 0):
        # A fit always takes one correction, since its last digits are its answer.
        if (verified.met and (turn or not task.fitting)) or verified.faults or task.out_of_time:
            break
        objective.correct(position, verified.analysis)
        local = Task(
            task.space,
            objective,
            has_measures=task.has_measures,
            max_evaluations=_POLISH_BUDGET,
            max_seconds=task.seconds_left,
        )
        with suppress(BudgetSpent):
            polish(local, local.evaluate(position[None]))
        task.evaluations += local.evaluations
        if np.array_equal(local.leaders.positions[0], position):
            break
        position = local.leaders.positions[0]
        try:
            verified = verify(compiled, compiled.design_space.design(position))
        except ImpossibleDesign:
            position, verified = first
            break
    objective.clear_corrections()
    return (position, verified) if verified.met or task.fitting else first
