"""Says why a design falls short: how near it came, and what was in the way."""

from contextlib import suppress
from typing import Any

import numpy as np

from optimod.common import units
from optimod.common.arrays import Real
from optimod.common.errors import InputError
from optimod.common.units import Unit
from optimod.extensions.feedback.assignability import shortcomings
from optimod.goals.goal import Goal, Outcome, RestFrequency
from optimod.goals.selection import OnMode
from optimod.measurement.coverage import barred_reasons
from optimod.study.compile import Prepared
from optimod.study.objective import Objective
from optimod.study.stability import of_the_original
from optimod.study.verification import Verified


def misses(prepared: Prepared, verified: Verified, searched: bool) -> list[str]:
    """Return a sentence for each goal that is missed, and for each fault."""
    sentences = [*verified.faults, *of_the_original(prepared.original, verified.stability)]
    if barred_reasons(verified.analysis.system):
        return sentences  # its figures mean nothing
    for goal, outcome in zip(prepared.goals, verified.candidate.goals, strict=True):
        if not outcome.met and not any(f'"{outcome.name}"' in fault for fault in verified.faults):
            sentences.append(_shortfall(outcome, searched, _why_no_figure(goal, verified)))
            if _wants_higher(prepared, goal, outcome) and _only_adds_mass(prepared):
                sentences.append(
                    "Adding mass never raises a natural frequency, and mass is all that this "
                    "study adds. Stiffen the structure, or take mass away."
                )
            sentences += _advice(prepared, goal, verified, searched)
    if prepared.loop and not all(o.met for o in verified.candidate.goals):
        sentences += shortcomings(
            prepared.loop, verified.design, verified.analysis, verified.candidate.goals
        )
    return list(dict.fromkeys(sentences))


def _advice(prepared: Prepared, goal: Goal, verified: Verified, searched: bool) -> list[str]:
    """Say whether a missed goal is proven impossible, what sits at a node, and what would help."""
    from optimod.extensions.advice.candidates import base_of, node_sentence, nodes
    from optimod.extensions.advice.proofs import proof
    from optimod.extensions.advice.subjects import subjects_of

    if not searched or prepared.loop:
        return []
    sentences = []
    with suppress(InputError, np.linalg.LinAlgError), np.errstate(all="ignore"):
        base = base_of(prepared)[0]
        subjects = subjects_of(goal.bound(verified.design), prepared, base)
        for subject in subjects[:1] if goal.kind != "keep_modes" else ():
            proven = proof(prepared, subject)
            if proven and proven.impossible:
                sentences.append(f'"{goal.name}" is impossible: {proven.impossible}.')
            else:
                sentences.append(
                    f'A design that meets "{goal.name}" was not found, which does not prove that '
                    "there is none. `optimod advise` shows how far each target can move."
                )
            sentences += [
                node_sentence(key, place, share, subject.label)
                for key, place, share in nodes(prepared, subject, base)
                if _is_at(prepared, key, place, verified)
            ]
            sentences += _best_point(prepared, subject, base)
    return sentences


def _is_at(prepared: Prepared, key: str, place: str, verified: Verified) -> bool:
    values = {**prepared.study.problem.parameters, **verified.design}
    element: Any = prepared.variants.modifications[key].bound(values)
    return bool(element.at.partition(":")[0] == place)


def _best_point(prepared: Prepared, subject: Any, base: Any) -> list[str]:
    """Name the point at which a mass, or else a spring, moves a mode most towards its target."""
    from optimod.extensions.advice.advise import point_advice

    if subject.kind != "mode" or subject.target is None or prepared.system.size > 5000:
        return []
    lower = subject.figure(base)[0] > subject.target
    key, sign = ("per_mass", -1) if lower else ("per_stiffness", 1)
    points = [p for p in point_advice(subject, prepared, base) if not p.node and getattr(p, key)]
    points = [p for p in points if p.rotational == all(q.rotational for q in points)]
    if not points:
        return []
    best = max(points, key=lambda point: sign * getattr(point, key))
    what, per = [
        [("A spring", "N/m"), ("A rotational spring", "N*m/rad")],
        [("A mass", "kg"), ("An inertia", "kg*m^2")],
    ][int(lower)][best.rotational]
    slope = getattr(best, key)
    return [f"{what} moves {subject.label} most at {best.point}: {slope:+.3g} Hz per {per}."]


def bounds_in_the_way(objective: Objective, position: Real) -> list[str]:
    """Return a sentence on the bounds that the design presses against."""
    space, freedoms = objective.space, objective.prepared.design_space.freedoms
    shares = np.where(space.continuous, 2e-3, 1 / np.maximum(space.counts, 1))
    inwards = np.where(position < shares, 1, 0) - np.where(position > 1 - shares, 1, 0)
    nearby = np.vstack([position, position + np.diag(inwards * shares)])
    scores = objective(space.settled(nearby))
    badness = scores.violation if scores.violation[0] > 0 else (scores.errors**2).sum(axis=1)
    pressed = []
    for i, (name, freedom) in enumerate(freedoms.items()):
        if inwards[i] and not freedom.places and badness[i + 1] > badness[0] * (1 + 1e-9):
            side, bound = (
                ("lower", freedom.axis.low) if inwards[i] > 0 else ("upper", freedom.axis.high)
            )
            pressed.append(f"{name} is at its {side} bound, {freedom.shown_unit.show(bound)}")
    sentences = [f"In the way: {'; '.join(pressed)}."] if pressed else []
    tight = np.flatnonzero(scores.excess[0, : len(space.sums)] > -1e-3)
    sentences += [f"The design is at the limit of constraints[{i}]." for i in tight]
    return sentences or [
        "No bound is in the way. The variables may have too little hold on the goals, "
        "or the goals may conflict."
    ]


def _why_no_figure(goal: Goal, verified: Verified) -> str:
    if goal.steady and verified.stability.growths:
        return "an unstable design has no steady response"
    low, high = verified.analysis.system.band
    if goal.steady and goal.quantity == units.FREQUENCY:
        return "the design has no antiresonance that makes a dip"
    if isinstance(goal, OnMode) and goal.mode:
        where = (
            f"outside the band of the data, {low:g} to {high:g} Hz"
            if high < np.inf
            else "at 0 Hz, overdamped or not there at all"
        )
        return f"in this design that mode is {where}, so it has no frequency"
    return "the design has no such figure"


def _shortfall(outcome: Outcome, searched: bool, why_none: str) -> str:
    show = Unit(*outcome.unit).show
    head = f'"{outcome.name}" ({outcome.description}) is missed'
    if not isinstance(outcome.achieved, float):
        return f"{head}: {why_none}." if outcome.achieved is None else f"{head}."
    reached = "the nearest value reached is" if searched else "the design gives"
    wanted = outcome.target if isinstance(outcome.target, list) else [outcome.target]
    target = " to ".join(show(value) for value in wanted if isinstance(value, float))
    against = f", against {target}" if target else ""
    also = f" See also its {' and '.join(outcome.details)}." if outcome.details else ""
    return f"{head}: {reached} {show(outcome.achieved)}{against}.{also}"


def _wants_higher(prepared: Prepared, goal: Goal, outcome: Outcome) -> bool:
    """Whether a goal needs a mode higher than it is. One that is followed by its shape can rise."""
    asked = None if goal.names() else goal.monotone_figure(prepared.system)
    if not isinstance(asked, RestFrequency) or asked.role == "forbidden":
        return False
    return (
        isinstance(outcome.achieved, float)
        and outcome.achieved < asked.window[0]
        and bool(asked.mode or not getattr(goal, "mode", None))
    )


def _only_adds_mass(prepared: Prepared) -> bool:
    study, freedoms = prepared.study, prepared.design_space.freedoms
    if not study.modifications or study.problem.names() & set(freedoms):
        return False
    lowest = {**study.problem.parameters, **{name: f.axis.low for name, f in freedoms.items()}}
    return all(
        set(element.monotone.values()) == {-1}
        and all((getattr(element.bound(lowest), key) or 0) >= 0 for key in element.monotone)
        for element in study.modifications
    )
