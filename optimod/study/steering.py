"""Steers a search away from instability, once it has met some.

Looking for it costs eigen-solves that most studies never need. So the first search ignores it, and
the verification says at which speeds and modes a further one must look.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from optimod.analysis.modal.passivity import is_passive
from optimod.common.errors import (
    ImpossibleDesign,
)
from optimod.receptance.variants import select_designs, split_batch
from optimod.solvers.task import Task, run_serially
from optimod.study.compiled import CompiledStudy
from optimod.study.objective import Objective
from optimod.study.solve import Attempt
from optimod.study.stability import Growth, StabilityMonitor, judge_stability

_STEERED = 3  # further searches


def search_until_stable(
    objective: Objective, task: Task, search_once: Callable[[Objective, Task], Attempt]
) -> Attempt:
    """Search; and while that ends on an unstable design, search again, looking where it fails."""
    if (task.max_evaluations or task.max_seconds) and not objective.watch:
        # A budget may leave no room to search again, so a few designs are looked at first.
        objective.watch = _watch_for(objective, _growths_at_the_bounds(objective.compiled))
        task.executor = run_serially if objective.watch else task.executor
    first_watch = objective.watch
    first = attempt = search_once(objective, task)
    for _ in range(_STEERED):
        growths = attempt.front.growths if attempt.front else _growths(attempt)
        # A search that ends where it knows the design to be unstable has found nothing better.
        knew = attempt.task.leaders.excess[0, -1] > 0
        if not growths or knew or attempt.interrupted or attempt.task.spent:
            break
        objective.watch = _watch_for(objective, growths)
        attempt = search_once(objective, attempt.task.anew())
    if attempt is not first and attempt.ranked[0][1].stability.growths:
        # No stable design was found, so the one that is best but for that says most.
        first.task.evaluations, objective.watch = attempt.task.evaluations, first_watch
        return first
    return attempt


def _watch_for(objective: Objective, growths: list[Growth]) -> StabilityMonitor | None:
    if objective.watch or not growths:
        return objective.watch and objective.watch.with_growths(growths)
    watch = objective.compiled.watch(speed for speed, _ in growths)
    return replace(watch.with_growths(growths), margin=0.0)


def _growths_at_the_bounds(compiled: CompiledStudy) -> list[Growth]:
    growths = []
    if not all(is_passive(compiled.system, speed) for speed in compiled.watch().speeds):
        for design in split_batch(select_designs(compiled.probes, slice(3))):
            with suppress(ImpossibleDesign):
                ranges = compiled.speed_ranges(design)
                growths += judge_stability(compiled.model.analyse_design(design), ranges).growths
    return growths


def _growths(attempt: Attempt) -> list[Growth]:
    """Return how the solver's own best design is unstable, unless a stable one does as well."""
    task, chosen = attempt.task, attempt.ranked[0][1]
    if chosen.met and not task.has_measures:
        return []
    best = task.leaders.positions[0]
    of_best = (verified for position, verified in attempt.ranked if np.array_equal(position, best))
    return next(of_best, chosen).stability.growths
