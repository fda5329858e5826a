"""The goals' own quantities before and after, in the user's units."""

from contextlib import suppress
from itertools import zip_longest
from typing import Any

import numpy as np

from optimod.common.errors import InputError
from optimod.goals.goal import GoalCurve
from optimod.report.plot_data.scene import Scene, round_values
from optimod.results.plot_data import LevelCurve

_MOST_PANELS = 6


def levels(scene: Scene) -> list[tuple[str, LevelCurve]]:
    """Return each panel behind the name of its goal."""
    panels = []
    for goal, outcome in scene.goals:
        # An unstable design has no steady response, and an original may lack the point.
        after, before = (
            [] if scene.verified.stability.growths else goal.level_curves(scene.after),
            [],
        )
        with suppress(InputError):
            before = goal.level_curves(scene.before) if scene.before and after else []
        symbol, size = outcome.unit
        speed = "" if goal.spin_speed() else "no spin"  # any other is in its description
        for curve, earlier in zip_longest(after, before):
            name, unit = curve.axis
            title = ", ".join(filter(None, [outcome.subject, curve.label, speed]))
            panel = LevelCurve(
                title=title[0].upper() + title[1:],
                axes=(f"{name} [{unit.symbol}]", symbol or "ratio"),
                before=earlier and _in_units(earlier, size),
                after=_in_units(curve, size),
                judged=tuple(round_values(np.divide(span, unit.size), 6) for span in curve.judged),
                limits=tuple(limit / size for limit in outcome.limits),
            )
            panels.append((outcome.name, panel))
    return panels[:_MOST_PANELS]


def _in_units(curve: GoalCurve, size: float) -> tuple[Any, Any]:
    return round_values(curve.lines / curve.axis[1].size, 6), round_values(curve.heights / size)
