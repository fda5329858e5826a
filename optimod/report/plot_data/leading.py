"""Which plot shows each goal."""

from optimod.goals.goal import Goal
from optimod.goals.selection import AmongModes, OnReceptance
from optimod.report.plot_data.scene import Scene
from optimod.results.plot_data import Views


def leading_plots(scene: Scene, views: Views, with_levels: set[str]) -> tuple[str, ...]:
    """Return the names of the plots that show the goals, that of a missed goal first."""
    there = {
        "levels": views.levels,
        "responses": views.responses,
        "campbell": views.campbell,
        "shapes": views.shapes,
        "deflections": views.sketch and views.sketch.modes,
    }
    firsts = (
        next((name for name in _choices(goal, outcome.name in with_levels) if there[name]), "")
        for goal, outcome in scene.goals
    )
    return tuple(filter(None, dict.fromkeys(firsts)))


def _choices(goal: Goal, has_levels: bool) -> tuple[str, ...]:
    if has_levels:
        return ("levels",)
    if goal.shape_dofs():
        return ("shapes", "deflections", "responses")
    if goal.steady:
        return ("responses",)
    if goal.spin_speed():
        return ("campbell", "responses")
    return ("responses",) if isinstance(goal, AmongModes | OnReceptance) else ()
