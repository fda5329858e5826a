"""The views of a design whose goals are at speed: its Campbell diagram and unbalance response."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from optimod.analysis.rotor.campbell import track_modes
from optimod.common.arrays import Real
from optimod.common.errors import InputError
from optimod.common.units import SPEED, from_rpm, to_rpm
from optimod.goals.goal import Goal
from optimod.goals.rotor.separation_margin import SeparationMargin
from optimod.goals.rotor.speed_sweeps import full_response
from optimod.goals.rotor.unbalance import UnbalanceResponse
from optimod.goals.selection import AmongModes
from optimod.receptance.designs import Designs
from optimod.report.plot_data.scene import Scene, round_values
from optimod.results.plot_data import Mark, Response, SpeedMark, Views

_PAST = 1.3  # how far the axis runs, as a multiple of the highest speed that a goal names
_STEPS, _STEPS_BEFORE, _SPEEDS = 21, 11, 160


def top_speed(scene: Scene) -> float:
    """Reach past the goals' speeds, and past the critical speeds that they report."""
    named = [_PAST * (goal.spin_speed() or 0.0) for goal, _ in scene.goals]
    for goal, outcome in scene.goals:
        if goal.figure_kind == SPEED:
            named += [1.05 * (speed or 0.0) for speed in (outcome.achieved, outcome.before)]
        if isinstance(goal, SeparationMargin):
            named.append(1.05 * goal.spin_speed() * (1 + goal.reach * (not outcome.details)))
            named.append(1.05 * goal.spin_speed() * (1 + (goal.at_least or 0.0)))
        if critical := outcome.details.get("critical_speed_rpm"):
            named.append(1.05 * from_rpm(critical["achieved"] or 0.0))
    return max(named, default=0.0)


def campbell_views(scene: Scene) -> Views:
    goals, top = [goal for goal, _ in scene.goals], top_speed(scene)
    orders = sorted(
        {o for goal in goals for o in map(float, goal.excitation_orders(scene.after.system))}
    )
    named = [frequency for goal in goals for frequency in goal.frequencies_of_interest()]
    named += scene.modes.frequencies[0, scene.aimed_at or [0]].tolist()
    up_to = 1.25 * np.nanmax([orders[-1] * top / (2 * np.pi), *named])
    diagram = track_modes(scene.after.system, np.linspace(0, top, _STEPS), up_to, orders)
    earlier = None
    if scene.before:
        with suppress(InputError):  # only the design need be able to spin
            speeds = np.linspace(0, top, _STEPS_BEFORE)
            earlier = track_modes(scene.before.system, speeds, up_to, orders)
    ranges = scene.speed_ranges
    shaded = tuple(to_rpm(float(speed)) for speed in ranges[0]) if ranges else None
    return Views(
        campbell=diagram.copy_with(operating_range_rpm=shaded),
        campbell_before=earlier,
        campbell_marks=tuple(dict.fromkeys(mark for goal in goals for mark in _marks(goal))),
    )


def _marks(goal: Goal) -> Iterator[SpeedMark]:
    low, high = (to_rpm(float(speed)) for speed in goal.spin_range())
    if isinstance(goal, SeparationMargin) and goal.rule == "fixed" and goal.at_least:
        yield SpeedMark(speeds_rpm=(low * (1 - goal.at_least), high * (1 + goal.at_least)))
    if isinstance(goal, AmongModes) and high:
        for mark in goal.frequency_marks():
            yield SpeedMark(speeds_rpm=(high, high), hertz=(mark.low, mark.high))


def run_ups(scene: Scene, spinning: Views) -> list[Response]:
    """Return, for each goal on unbalance, the largest amplitude among its probes."""
    top, curves = top_speed(scene), []
    diagrams = filter(None, (spinning.campbell, spinning.campbell_before))
    criticals = [from_rpm(each.speed_rpm) for d in diagrams for each in d.critical_speeds]
    for goal, outcome in scene.goals:
        if isinstance(goal, UnbalanceResponse):
            speeds = np.union1d(
                np.linspace(top / _SPEEDS, top, _SPEEDS), [*criticals, *goal.speeds]
            )
            before, after = (
                _largest(side, goal, speeds) if side else None
                for side in (scene.before, scene.after)
            )
            low, high = (to_rpm(float(speed)) for speed in goal.speeds)
            label = outcome.name.replace("unbalance_response", "goal")
            curves.append(
                Response(
                    title=f"Unbalance response at {', '.join(goal.response)}",
                    over="speed",
                    unit="m",
                    shown_in=outcome.unit,
                    at=round_values(to_rpm(speeds), 6),
                    before=before,
                    after=after or (),
                    marks=(Mark(label=label, low=low, high=high, limit=goal.at_most),),
                )
            )
    return curves


def _largest(side: Designs, goal: UnbalanceResponse, speeds: Real) -> tuple[float | None, ...]:
    return round_values(
        full_response(side.system, goal.unbalance, goal.response)(speeds).max(axis=1)
    )
