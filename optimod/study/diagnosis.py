"""Says why a design falls short: how near it came, and what was in the way."""

import numpy as np

from optimod.common import units
from optimod.common.arrays import Mask, Real
from optimod.common.tolerances import ROUNDING
from optimod.common.units import Unit
from optimod.goals.goal import Goal, RestFrequency
from optimod.goals.measure import Measure
from optimod.goals.outcome import Outcome
from optimod.goals.selection import OnMode
from optimod.measurement.coverage import barred_reasons
from optimod.results.digits import AS_TYPED, judged, quantity, span
from optimod.solvers.scores import Scores, join_scores
from optimod.study.compiled import CompiledStudy
from optimod.study.extension import extensions_of
from optimod.study.modes_in_the_way import explain_by_modes
from optimod.study.objective import Objective
from optimod.study.stability import instability_of_original
from optimod.study.verification import VerifiedDesign

NOT_PROVEN = "was not found, which does not prove that there is none"
_BOUNDS_NAMED = 8


def explain_misses(compiled: CompiledStudy, verified: VerifiedDesign, searched: bool) -> list[str]:
    """Return a sentence for each goal that is missed, and for each fault."""
    sentences = [*verified.faults, *instability_of_original(compiled.original, verified.stability)]
    if barred_reasons(verified.analysis.system):
        return sentences  # its figures mean nothing
    goals, advice = [goal.bound(verified.design) for goal in compiled.goals], []
    for goal, bound, outcome in zip(compiled.goals, goals, verified.candidate.goals, strict=True):
        if not outcome.met and not any(f'"{outcome.name}"' in fault for fault in verified.faults):
            modes = explain_by_modes(bound, outcome, goals, verified.analysis, compiled.shown_units)
            if modes and _is_band(outcome):  # they give the figures themselves
                head = f'"{outcome.name}" is missed.'
            else:
                why_none = _why_no_figure(goal, verified, compiled.shown_units.of_frequency)
                head = _shortfall(outcome, searched, why_none)
            sentences.append(" ".join([head, *modes]))
            if _wants_higher(compiled, goal, outcome) and _only_adds_mass(compiled):
                sentences.append(
                    "Adding mass never raises a natural frequency, and mass is all that this "
                    "study adds. Stiffen the structure, or take mass away."
                )
            for extension in extensions_of(compiled):
                advice += extension.explain_miss(compiled, goal, verified, searched)
    return list(dict.fromkeys(sentences + advice))


def bounds_in_the_way(objective: Objective, position: Real) -> list[str]:
    """Return a sentence on the bounds that the design presses against."""
    space, variables = objective.space, objective.compiled.design_space.variables
    shares = np.where(space.continuous, 2e-3, 1 / np.maximum(space.counts, 1))
    inwards = np.where(position < shares, 1, 0) - np.where(position > 1 - shares, 1, 0)
    scores = objective(space.settled(position[None]))
    worse = _worse_after(objective, scores, inwards * shares)
    pressed = []
    for i, (name, variable) in enumerate(variables.items()):
        is_switch = space.counts[i] == 2
        if inwards[i] and worse[i] and not (variable.places or is_switch):
            side, bound = (
                ("lower", variable.axis.low) if inwards[i] > 0 else ("upper", variable.axis.high)
            )
            shown = quantity(bound, variable.shown_unit, AS_TYPED)
            pressed.append(f"{name} is at its {side} bound, {shown}")
    if len(pressed) > _BOUNDS_NAMED + 1:
        pressed[_BOUNDS_NAMED:] = [f"and {len(pressed) - _BOUNDS_NAMED:,} more are at a bound"]
    sentences = [f"In the way: {'; '.join(pressed)}. Try a wider range."] if pressed else []
    tight = np.flatnonzero(scores.excess[0, : len(space.sums)] > -1e-3)
    sentences += [f"The design is at the limit of constraints[{i}]." for i in tight]
    return sentences or [
        "No bound is in the way. The variables may have too little hold on the goals, "
        "or the goals may conflict: try another kind of change or another place, or relax a goal."
    ]


def _worse_after(objective: Objective, at: Scores, steps: Real) -> Mask:
    """Return, for each variable, whether its step alone makes a design miss by more."""
    position, broken = at.positions[0], at.violation[0] > 0
    if objective.gradients:
        slopes = objective.jacobians(position, np.where(steps < 0, -1e-7, 1e-7))
        rates = (at.excess[0] > 0) @ slopes.excess[0] if broken else at.errors[0] @ slopes.errors[0]
        return rates * steps > ROUNDING
    scores = join_scores([at, objective(objective.space.settled(position + np.diag(steps)))])
    badness = scores.violation if broken else (scores.errors**2).sum(axis=1)
    return badness[1:] > badness[0] * (1 + ROUNDING)


def _why_no_figure(goal: Goal, verified: VerifiedDesign, unit: Unit) -> str:
    if goal.steady and verified.stability.growths:
        return "an unstable design has no steady response"
    if goal.steady and isinstance(goal, Measure) and not verified.analysis.system.at(0.0).is_damped:
        return "without damping, a resonance has no top. Give a `damping_ratio` or a `loss_factor`"
    low, high = verified.analysis.system.band
    if goal.steady and goal.quantity == units.FREQUENCY:
        return "the design has no antiresonance that makes a dip"
    if isinstance(goal, OnMode) and goal.mode:
        where = (
            f"outside the band of the data, {span(low, high, unit)}"
            if high < np.inf
            else "at 0 Hz, overdamped or not there at all"
        )
        return f"in this design that mode is {where}, so it has no frequency"
    return "the design has no such figure"


def _shortfall(outcome: Outcome, searched: bool, why_none: str) -> str:
    name, subject, unit = outcome.name, outcome.subject, Unit(*outcome.unit)
    head = f'"{name}"{f" ({subject})" * (subject != name)} is missed'
    if not isinstance(outcome.achieved, float):
        return f"{head}: {why_none}." if outcome.achieved is None else f"{head}."
    reached = "the nearest value reached is" if searched else "the design gives"
    against = ""
    if limits := outcome.limits:
        side = outcome.aim.rpartition(", ")[2] if len(limits) == 1 else ""
        wanted = (
            span(limits[0], limits[1], unit)
            if len(limits) == 2
            else quantity(limits[0], unit, AS_TYPED)
        )
        within = f" ± {100 * outcome.tolerance:g} %" if outcome.tolerance and limits[0] else ""
        against = ", against " + f"{side} {wanted}{within}".lstrip()
    # A detail with a target of its own may be what is missed.
    others = [key for key, detail in outcome.details.items() if detail["target"] is not None]
    also = (
        f" See also its {' and '.join(others).replace('_hz', '').replace('_', ' ')}."
        if others
        else ""
    )
    return f"{head}: {reached} {judged(outcome.achieved, outcome)}{against}.{also}"


def _is_band(outcome: Outcome) -> bool:
    return len(outcome.limits) == 2 and not outcome.aim


def _wants_higher(compiled: CompiledStudy, goal: Goal, outcome: Outcome) -> bool:
    """Whether a goal needs a mode higher than it is. One that is followed by its shape can rise."""
    asked = None if goal.names() else goal.monotone_figure(compiled.system)
    if not isinstance(asked, RestFrequency) or asked.role == "forbidden":
        return False
    return (
        isinstance(outcome.achieved, float)
        and outcome.achieved < asked.window[0]
        and bool(asked.mode or not (isinstance(goal, OnMode) and goal.mode))
    )


def _only_adds_mass(compiled: CompiledStudy) -> bool:
    study, variables = compiled.study, compiled.design_space.variables
    if not study.modifications or study.problem.names() & set(variables):
        return False
    if not all(use.is_direct for element in study.modifications for _, use in element.references()):
        return False
    lowest = {**study.problem.parameters, **{name: f.axis.low for name, f in variables.items()}}
    return all(
        set(element.monotone.values()) == {-1}
        and all((getattr(element.bound(lowest), key) or 0) >= 0 for key in element.monotone)
        for element in study.modifications
    )
