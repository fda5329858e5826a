"""Verifies a Pareto front, and suggests a compromise on it."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from optimod.common.arrays import Real
from optimod.common.errors import ImpossibleDesign, warn
from optimod.solvers.pareto import distances_from_ideal, non_dominated
from optimod.study.objective import Objective
from optimod.study.ranking import VerifiedPosition, verified_scores
from optimod.study.stability import Growth
from optimod.study.verification import verify

_RANKED = 10


@dataclass(frozen=True)
class Front:
    entries: list[VerifiedPosition]  # from the best in the first objective to the worst
    ranked: list[VerifiedPosition]  # the compromise, then the next nearest to the ideal
    lost: int  # designs that failed verification
    growths: list[Growth]  # of those among them that are unstable


def verify_front(objective: Objective, positions: Real) -> Front | None:
    """Return the designs that keep the constraints and stay unbeaten in their verified figures."""
    compiled, entries = objective.compiled, []
    growths: list[Growth] = []
    for position in positions:
        with suppress(ImpossibleDesign):
            verified = verify(compiled, compiled.design_space.design(position))
            growths += verified.stability.growths
            outcomes = zip(objective.soft, verified.candidate.goals, strict=True)
            if not verified.faults and all(soft or outcome.met for soft, outcome in outcomes):
                entries.append((position, verified))
    lost = len(positions) - len(entries)
    if not entries:
        warn(f"All {lost} designs of the front failed verification.")
        return None
    if not objective.objectives:
        return Front(entries, entries, lost, growths)
    costs = verified_scores(objective, entries).costs
    # Rounded, so that a design and its mirror image count once.
    kept = non_dominated(costs.round(9))
    entries = [entries[i] for i in kept]
    weights = np.array([objective.goals[i].weight for i in objective.objectives])
    missed = np.array([not verified.met for _, verified in entries])
    order = np.lexsort((distances_from_ideal(costs[kept], weights), missed))
    return Front(entries, [entries[i] for i in order[:_RANKED]], lost, growths)
