"""Verifies the alternatives that a solver found, and puts them in their true order."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from optimod.common.arrays import Real
from optimod.common.errors import ImpossibleDesign, collected_warnings
from optimod.receptance.variants import Design
from optimod.solvers.scores import Scores, join_scores
from optimod.solvers.task import Task
from optimod.study.compiled import CompiledStudy
from optimod.study.objective import Objective
from optimod.study.verification import VerifiedDesign, verify

VerifiedPosition = tuple[Real, VerifiedDesign]  # a position, and its design verified
_SPARE = 15  # further designs that are verified while none has passed


def rank_designs(
    objective: Objective, task: Task, best: VerifiedPosition, others: Real
) -> list[VerifiedPosition]:
    """Return `best` and the different designs among `others`, best first by verified figures."""
    compiled, entries = objective.compiled, [best]
    seen = DistinctDesigns(compiled)
    seen.is_new(best[1].design)
    # A full analysis of a large model is dear, and alternatives are only a courtesy.
    most = task.ranked
    if compiled.system.is_large and "ranking" not in compiled.study.solver.model_fields_set:
        most = 1 if task.space.continuous.all() or compiled.screened else min(most, 10)
    for position in others:
        hopeful = task.within(1) and not any(verified.met for _, verified in entries)
        if len(entries) >= most + _SPARE * hopeful or task.out_of_time:
            break
        design = compiled.design_space.design(position)
        if not compiled.design_space.broken_rules(design) and seen.is_new(design):
            with suppress(ImpossibleDesign):
                entries.append((position, verify(compiled, design)))
    if len(entries) == 1:
        return entries
    with collected_warnings():  # those of the chosen design are told when it is known
        scores = verified_scores(objective, entries)
    if task.space.continuous.any() and not task.has_measures:
        # Exact hits differ only in where their descents stopped, so they keep their order.
        hit = scores.miss[:, None] < 0.1
        scores = replace(scores, residuals=np.where(hit, 0, scores.residuals))
    order = task.order(scores)
    missed = np.array([(not entries[i][1].met) + bool(entries[i][1].faults) for i in order])
    return [entries[i] for i in order[np.argsort(missed, kind="stable")]][:most]


def verified_scores(objective: Objective, entries: Sequence[VerifiedPosition]) -> Scores:
    return join_scores(
        [objective.score_values(p[None], objective.values(v.analysis)) for p, v in entries]
    )


class DistinctDesigns:
    """Tells designs apart. Those that swap identical modifications, move one that is nothing, or
    differ little in their continuous variables count once.
    """

    def __init__(self, compiled: CompiledStudy) -> None:
        self._study, variables = compiled.study, compiled.design_space.variables
        self._spans = {
            name: f.axis.high - f.axis.low for name, f in variables.items() if f.axis.levels is None
        }
        self._elsewhere = self._study.copy_with(modifications=()).names()
        # Variables that only fill a goal's list whose order means nothing, such as its sensors.
        self._lists = [(g, key) for g in self._study.goals for key in g.unordered]
        uses = [reference.name for _, reference in self._study.references()]
        listed = [
            r.name for g, key in self._lists for at, r in g.references() if at.startswith(key)
        ]
        self._elsewhere -= {name for name in listed if listed.count(name) == uses.count(name)}
        self._known: dict[Any, list[Real]] = {}

    def is_new(self, design: Design) -> bool:
        """Whether the design differs from all that were asked about before."""
        key, (values, spans) = self._identity(design)
        known = self._known.setdefault(key, [])
        for other in known:
            # On a range of several decades, a small share of it can be a large change.
            near = np.clip(0.25 * np.maximum(abs(values), abs(other)), 2e-3 * spans, 0.05 * spans)
            if (abs(values - other) <= near).all():
                return False
        known.append(values)
        return True

    def _identity(self, design: Design) -> tuple[Any, Real]:
        """Return what must be equal, and the values and spans of what must be near."""
        values = {**self._study.problem.parameters, **design}
        blanked = {**values, **dict.fromkeys(self._spans, 1.0)}
        added = []
        for element in self._study.modifications:
            amounts = [getattr(element.bound(values), key) for key in element.removable]
            if not amounts or any(np.any(amount) for amount in amounts):
                names = [ref.name for _, ref in element.references() if ref.name in self._spans]
                added.append((repr(element.bound(blanked)), [design[n] for n in names], names))
        added.sort()
        shared = [name for name in design if name in self._elsewhere]
        loose = [n for *_, names in added for n in names] + [n for n in shared if n in self._spans]
        sets = [sorted(map(str, getattr(g.bound(blanked), key) or ())) for g, key in self._lists]
        key = (
            *(text for text, *_ in added),
            *map(tuple, sets),
            *(blanked[name] for name in shared),
        )
        return key, np.array([[design[n] for n in loose], [self._spans[n] for n in loose]])
