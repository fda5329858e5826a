"""What a solver proved on the condensed model, and how much of it holds for the real one."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from optimod.goals.measure import Measure
from optimod.solvers.task import DOUBT, Task
from optimod.study.objective import Objective
from optimod.study.ranking import VerifiedPosition, verified_scores
from optimod.study.solve import Attempt

_SAME = 1e-5  # relative, between objectives
_SAME_COST = 1e-3  # relative, between a measure as it is searched and as it is verified


class Optimality(TypedDict, total=False):
    """The keys of a `SolverRecord` that say what is proven."""

    proven_optimal: bool
    best_possible: float
    best_possible_of: str | None


def prove_optimality(attempt: Attempt) -> Optimality:
    objective, task, findings, ranked = (
        attempt.objective,
        attempt.task,
        attempt.findings,
        attempt.ranked,
    )
    if not findings.proven_optimal and findings.bound is None:
        return {}
    position, verified = ranked[0]
    if not _speaks_for_verification(objective, task, ranked):
        return {}
    chosen = objective(position[None])
    reached = float(chosen.objective[0]) if chosen.violation[0] == 0 else np.inf
    bound = min(reached, np.inf if findings.bound is None else findings.bound)
    # A better design that was evaluated bounds the optimum too, unless it failed verification.
    failed = {p.tobytes() for p, v in ranked if not v.met}
    leaders = task.leaders
    rivals = (leaders.violation == 0) & [p.tobytes() not in failed for p in leaders.positions]
    if not task.has_measures:
        rivals &= leaders.miss <= 1
    bound = min(bound, leaders.objective[rivals].min(initial=np.inf))
    if findings.proven_optimal and bound >= reached - _SAME * (1 + abs(bound)):
        return {"proven_optimal": verified.met}
    return _in_own_unit(objective, bound) if np.isfinite(bound) and objective.objectives else {}


def proves_infeasible(attempt: Attempt) -> bool:
    objective, task, findings = attempt.objective, attempt.task, attempt.findings
    complete = findings.proven_optimal or findings.bound == np.inf
    trusted = _is_fair(objective) and not objective.compiled.system.measured
    return complete and task.best.violation > 0 and trusted


def _is_fair(objective: Objective) -> bool:
    """Whether no design that the search has passed over can be better than it looked."""
    if objective.compiled.screened:
        return False
    goals = (goal.bound(objective.compiled.reference) for goal in objective.goals)
    return all(goal.search_is_fair() for goal in goals) and not (
        objective.watch and objective.watch.margin
    )


def _speaks_for_verification(
    objective: Objective, task: Task, ranked: Sequence[VerifiedPosition]
) -> bool:
    """Whether the search's figures are the verified ones, as near as the search allows for."""
    if objective.compiled.system.measured or not _is_fair(objective):
        # A fit or an estimate is no proof, unless every design there is was verified.
        complete = task.evaluations == task.space.combinations == len(task.leaders)
        return complete and len(ranked) < task.ranked
    searched, true = objective(ranked[0][0][None]), verified_scores(objective, ranked[:1])
    # The last excess is of stability, which the verification has judged for itself.
    pairs = ((searched.errors, true.errors), (searched.excess[:, :-1], true.excess[:, :-1]))
    same_cost = np.allclose(searched.measures, true.measures, rtol=_SAME_COST, atol=_SAME_COST)
    return same_cost and all(np.allclose(a, b, rtol=DOUBT, atol=DOUBT) for a, b in pairs)


def _in_own_unit(objective: Objective, bound: float) -> Optimality:
    counted = [i for i in objective.objectives if objective.goals[i].weight]
    if len(counted) == 1 and isinstance(goal := objective.goals[counted[0]], Measure):
        typical = objective.typical[counted[0]]
        cost = goal.terms(typical[None], typical, objective.compiled.system).cost
        assert cost is not None
        value = bound / goal.weight * typical[0] / cost[0]
        return {"best_possible": float(f"{value:.9g}"), "best_possible_of": goal.name}
    return {"best_possible": float(bound)}
