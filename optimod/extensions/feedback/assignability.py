"""Why gains cannot meet their goals: modes that the loop does not reach, or too few sensors."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from optimod.analysis.modal.mode_table import Wanted
from optimod.common.errors import InputError, located
from optimod.extensions.feedback.controllability import cosines, count_reached_modes
from optimod.extensions.feedback.element import FeedbackLoop
from optimod.goals.goal import Goal
from optimod.goals.modal.frequencies import Pole
from optimod.goals.modal.keep_modes import KeepModes
from optimod.goals.receptances import Zero
from optimod.goals.selection import AmongModes
from optimod.receptance.designs import Designs
from optimod.study.compiled import CompiledStudy

_UNCONTROLLABLE = "uncontrollable: no actuator excites it, so no gains move it. Move or add one."
_UNOBSERVABLE = "unobservable: every sensor is at a node, so no gains can move it. Move or add one."


def refuse_the_unreachable(compiled: CompiledStudy, wiring: FeedbackLoop, opened: Designs) -> None:
    """Raise if the goals must move a mode that no gains can move."""
    for i, goal in enumerate(compiled.goals):
        if isinstance(goal, Zero) and (why := _why_zero_is_fixed(opened, goal, wiring)):
            raise InputError(why[0], f"goals[{i}].excitation", compiled.file)
        if isinstance(goal, Pole):
            with located(f"goals[{i}]", compiled.file):
                stuck = _why_pole_is_fixed(compiled.goals, opened, goal, wiring)
                if stuck:
                    raise InputError(" ".join(stuck), "mode" if goal.mode else "frequency")


def obstacles(
    goals: Sequence[Goal], goal: Goal, wiring: FeedbackLoop, opened: Designs, closed: Designs
) -> list[str]:
    """Say what keeps the gains from meeting one of the `goals`."""
    if isinstance(goal, Zero):
        return _why_zero_is_fixed(opened, goal, wiring)
    if not (isinstance(goal, Pole) and goal.mode):
        return []
    sentences = _why_pole_is_fixed(goals, opened, goal, wiring)
    table = opened.modes(goal.wanted(), goal.speed)
    twins = np.count_nonzero(table.numbers(goal.family, goal.whirl) == goal.mode)
    if 0 < min(reach(opened, wiring, goal, goal.mode)[1:]) < twins:
        sentences.append(
            f"{goal.which_mode().capitalize()} is {twins} modes of one frequency, and the "
            "loop cannot move them all: it needs actuators and sensors in each direction."
        )
    if abs(goal.copy_with(mode=None).evaluate(closed)).max() <= 1:
        sentences.append(
            f"There is a pole at {goal.frequency:g} Hz, but it is not mode {goal.mode} of the "
            "closed loop. Leave out `mode` to let it pass the others."
        )
    return sentences


def _why_zero_is_fixed(opened: Designs, goal: Zero, wiring: FeedbackLoop) -> list[str]:
    """Feedback through the excitation itself only scales the force, and so moves no zero."""
    layout = opened.system.layout
    pushed = {layout.row(dof) for dof in wiring.distribution(layout)[0]}
    if pushed != {layout.row(goal.excitation)} or abs(goal.evaluate(opened)).max() <= 1:
        return []
    return [
        f"The {goal.describe()} cannot be moved by an actuator at its own excitation. "
        "Put the actuator at another DOF."
    ]


def _why_pole_is_fixed(
    goals: Sequence[Goal], opened: Designs, goal: Pole, wiring: FeedbackLoop
) -> list[str]:
    if abs(goal.evaluate(opened)).max() <= 1:
        return []
    numbers, needed = [goal.mode or 0], 1
    if not goal.mode:
        # Any mode may serve, so count those that are left; a large model always has more.
        if opened.system.size > 60:
            return []
        alike = [g for g in goals if isinstance(g, Pole | KeepModes) and _same_modes(g, goal)]
        kept = {mode for g in alike if isinstance(g, KeepModes) for mode in g.modes}
        table = opened.modes(Wanted(mode=opened.system.size), goal.speed)
        last = table.numbers(goal.family, goal.whirl).max()
        numbers = [number for number in range(1, last + 1) if number not in kept]
        poles = [g for g in alike if isinstance(g, Pole)]
        needed = sum(not abs(g.evaluate(opened)).max() <= 1 for g in poles)
    sentences, movable = [], 0
    for number in numbers:
        hertz, pushed, seen = reach(opened, wiring, goal, number)
        movable += min(pushed, seen)
        if np.isfinite(hertz) and not min(pushed, seen):
            sentences.append(
                f"{goal.which(f'mode {number}')} ({hertz:.5g} Hz) is "
                + (_UNOBSERVABLE if pushed else _UNCONTROLLABLE)
            )
    return sentences if movable < needed else []


def _same_modes(first: AmongModes, other: AmongModes) -> bool:
    return (first.family, first.whirl, first.speed) == (other.family, other.whirl, other.speed)


def reach(opened: Designs, wiring: FeedbackLoop, goal: Pole, number: Any) -> tuple[float, int, int]:
    """Return a mode's frequency, and how many of its twins the actuators and the sensors reach."""
    table = opened.modes(Wanted(0.0, number, goal.family, goal.whirl), goal.speed, shapes=True)
    columns = np.flatnonzero(table.numbers(goal.family, goal.whirl)[0] == number)
    if not len(columns):
        return np.nan, 0, 0
    angles = cosines(opened.system, wiring, table, columns, goal.speed)
    pushed, seen = (
        count_reached_modes(each, opened.system) for each in (angles.actuators, angles.sensors)
    )
    return float(table.frequencies[0, columns[0]]), pushed, seen
