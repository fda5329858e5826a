"""The views of a design whose goals are at speed: its Campbell diagram and unbalance response."""

import numpy as np

from optimod.analysis.rotor.campbell import Campbell, track_modes
from optimod.common.arrays import Real
from optimod.common.units import from_rpm, to_rpm
from optimod.goals.rotor.speed_sweeps import full_response
from optimod.goals.rotor.unbalance import UnbalanceResponse
from optimod.receptance.designs import Designs
from optimod.report.plot_data.scene import Scene, round_values
from optimod.results.plot_data import Mark, Response

_PAST = 1.3  # how far the axis runs, as a multiple of the highest speed that a goal names
_STEPS, _SPEEDS = 21, 160


def top_speed(scene: Scene) -> float:
    return _PAST * max((goal.spin_speed() or 0.0 for goal, _ in scene.goals), default=0.0)


def campbell(scene: Scene) -> Campbell:
    goals, top = [goal for goal, _ in scene.goals], top_speed(scene)
    orders = sorted(
        {o for goal in goals for o in map(float, goal.excitation_orders(scene.after.system))}
    )
    named = [frequency for goal in goals for frequency in goal.frequencies_of_interest()]
    named += scene.modes.frequencies[0, scene.aimed_at or [0]].tolist()
    up_to = 1.25 * np.nanmax([orders[-1] * top / (2 * np.pi), *named])
    diagram = track_modes(scene.after.system, np.linspace(0, top, _STEPS), up_to, orders)
    ranges = scene.speed_ranges
    shaded = tuple(to_rpm(float(speed)) for speed in ranges[0]) if ranges else None
    return diagram.copy_with(operating_range_rpm=shaded)


def run_ups(scene: Scene, diagram: Campbell | None) -> list[Response]:
    """Return, for each goal on unbalance, the largest amplitude among its probes."""
    top, curves = top_speed(scene), []
    criticals = (
        [from_rpm(crossing.speed_rpm) for crossing in diagram.critical_speeds] if diagram else []
    )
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
