"""Verifies the alternatives that a solver found, and puts them in their true order."""

from contextlib import suppress
from typing import Any

import numpy as np

from optimod.common.arrays import Real
from optimod.common.errors import ImpossibleDesign
from optimod.receptance.variants import Design
from optimod.search.objective import Objective
from optimod.search.prepared import Prepared
from optimod.search.verification import Verified, verify
from optimod.solvers.task import Task, joined

Entry = tuple[Real, Verified]  # a position, and its design verified


def ranking(objective: Objective, task: Task, best: Entry, others: Real | None) -> list[Entry]:
    """Return `best` and the different designs among `others`, best first by verified figures."""
    prepared, entries = objective.prepared, [best]
    seen = {identity(prepared, best[1].design)}
    # A full analysis of a large model is dear, and alternatives are only a courtesy.
    most = task.ranked if prepared.system.size < 5000 else min(task.ranked, 3)
    for position in () if others is None else others:
        if len(entries) >= most:
            break
        design = prepared.design_space.design(position)
        key = identity(prepared, design)
        if key not in seen and not prepared.design_space.broken_rules(design):
            seen.add(key)
            with suppress(ImpossibleDesign):
                entries.append((position, verify(prepared, design)))
    if len(entries) == 1:
        return entries
    scores = joined([objective.scored(p[None], objective.values(v.analysis)) for p, v in entries])
    order = task.order(scores)
    missed = np.array([not entries[i][1].met for i in order])
    return [entries[i] for i in order[np.argsort(missed, kind="stable")]]


def identity(prepared: Prepared, design: Design) -> Any:
    """Return what two designs share if they only swap identical modifications."""
    study = prepared.study
    values = {**study.problem.parameters, **design}
    elsewhere = study.problem.names().union(*(goal.names() for goal in study.goals))
    added = sorted(repr(element.bound(values)) for element in study.modifications)
    return tuple(added), tuple(value for name, value in design.items() if name in elsewhere)
