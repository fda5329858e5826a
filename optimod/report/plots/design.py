"""A design before and after: its responses, its mode shapes and its natural frequencies."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from optimod.common.arrays import Real
from optimod.common.units import Unit, to_rpm
from optimod.report.plots.animation import STILL, Swing
from optimod.report.plots.figures import (
    AFTER,
    BEFORE,
    COLOURS,
    TARGET,
    Margins,
    animate,
    literal,
    logarithmic,
    new_figure,
    panel_grid,
)
from optimod.results.digits import number, quantity
from optimod.results.plot_data import Mark, Response, Shape, ShapePair
from optimod.results.shown_units import ShownUnits

BEFORE_STYLE = {"color": BEFORE, "linestyle": (0, (4, 1.5)), "linewidth": 1.2}
AFTER_STYLE = {"color": AFTER, "linewidth": 1.6}
_TARGET = {"color": TARGET, "linestyle": ":", "linewidth": 1.4}
_FIGURE: dict[str, Any] = {"marker": "^", "linestyle": "", "markersize": 7}
_DEPTH = 3e5  # the ratio that a plot spans at most: undamped peaks and notches have no end
_MOST_LABELS = 12
_PARTS = (AFTER, *COLOURS[2:5])


def responses_figure(responses: Sequence[Response], shown: ShownUnits) -> Figure:
    margins = Margins(top=0.35, bottom=0.9)
    figure, panels = new_figure(len(responses), 1, 0.5 + 3.1 * len(responses), margins=margins)
    for axes, response in zip(panels, responses, strict=True):
        _draw_response(axes, response, shown)
    marks = [mark for response in responses for mark in response.marks]
    keys = legend_keys(any(response.before for response in responses))
    if any(response.figures for response in responses):
        keys.append(Line2D([], [], color="black", label="the goal's figure", **_FIGURE))
    if any(mark.low == mark.high and not mark.limit for mark in marks):
        keys.append(Line2D([], [], label="target", **_TARGET))  # type: ignore[arg-type]
    if any(mark.low < mark.high for mark in marks):
        keys.append(Patch(color=TARGET, alpha=0.15, linewidth=0, label="a goal's range"))
    if any(mark.limit for mark in marks):
        keys.append(Line2D([], [], color=TARGET, label="limit"))
    figure.legend(handles=keys, loc="lower center", ncols=len(keys), frameon=False, columnspacing=1)
    return figure


def _draw_response(axes: Any, response: Response, shown: ShownUnits) -> None:
    over_speed = response.over == "speed"
    across = Unit(shown.speed[0], to_rpm(shown.speed[1])) if over_speed else shown.of_frequency
    usual = ("um", 1e-6) if over_speed else (response.unit, 1.0)
    up = Unit(*response.shown_in) if response.shown_in else shown.instead_of(*usual)

    def height(values: Any) -> Real:
        sizes = np.array(values, float) / up.size
        return np.where(sizes > 0, sizes, np.nan)

    at = np.divide(response.at, across.size)
    curves = [(height(response.after), AFTER_STYLE)]
    curves = [(height(response.before), BEFORE_STYLE), *curves] if response.before else curves
    for values, style in curves:
        axes.plot(at, values, **style)
    for side, hertz in response.figures:
        colour, place = BEFORE if side == "before" else AFTER, axes.get_xaxis_transform()
        axes.plot(hertz / across.size, 0.025, color=colour, transform=place, **_FIGURE)
    limits = height([mark.limit for mark in response.marks])
    known = np.concatenate([values[np.isfinite(values)] for values, _ in curves])
    known = known if len(known) else np.ones(1)
    top = np.nanmax([*limits, known.max()])
    # A run-up starts from nothing, and a notch may reach it.
    foot = min(top / _DEPTH, np.quantile(known, 0.03)) if not over_speed else top / _DEPTH**0.6
    foot = np.nanmin([*limits / 3, max(known.min(), foot), top / 2])
    axes.set(
        xlim=(at[0] * (at[0] > 0.05 * at[-1]), at[-1]),
        ylim=(foot * (foot / top) ** 0.06, top * (top / foot) ** 0.2),
        xlabel=f"{'Speed' if over_speed else 'Frequency'} [{literal(across.symbol)}]",
        ylabel=f"{'Zero to peak' if over_speed else 'Receptance'} [{literal(up.symbol)}]",
    )
    logarithmic(axes.yaxis)
    axes.set_title(literal(response.title, 80), loc="left", fontsize="medium", y=1)
    ends = [{"low": m.low / across.size, "high": m.high / across.size} for m in response.marks]
    marks = [mark.copy_with(**end) for mark, end in zip(response.marks, ends, strict=True)]
    _mark(axes, marks, limits, literal(across.symbol))


def _mark(axes: Any, marks: Sequence[Mark], limits: Real, unit: str) -> None:
    """Labels take the first of two lines that has room, or else are left off."""
    left, right = axes.get_xlim()
    letter = (right - left) * 0.075 / (axes.get_position().width * axes.figure.get_figwidth())
    taken = [-np.inf, -np.inf]
    named = bool(letter * sum(len(mark.label) + 10 for mark in marks) < right - left)
    for mark, limit in sorted(zip(marks, limits, strict=True), key=lambda p: p[0].low + p[0].high):
        if mark.low == mark.high:
            axes.axvline(mark.low, zorder=1.5, **_TARGET)
        else:
            axes.axvspan(mark.low, mark.high, color=TARGET, alpha=0.15, linewidth=0)
        if np.isfinite(limit):
            wider = 0.025 * (right - left) * (mark.low == mark.high)
            axes.plot([mark.low - wider, mark.high + wider], [limit, limit], color=TARGET)
        ends = " to ".join(f"{end:.5g}" for end in dict.fromkeys([mark.low, mark.high]))
        text = f"{literal(mark.label, 24)} " * named + f"{ends} {unit}"
        half = letter * len(text) / 2
        middle = np.clip((mark.low + mark.high) / 2, left + half, right - half)
        for line in [i for i, end in enumerate(taken) if end < middle - half][:1]:
            taken[line] = middle + half
            box = (
                {"facecolor": "white", "edgecolor": "none", "pad": 1}
                if mark.low == mark.high
                else None
            )
            style = {"ha": "center", "va": "top", "color": TARGET, "fontsize": 9, "bbox": box}
            axes.text(
                middle, 0.99 - 0.08 * line, text, transform=axes.get_xaxis_transform(), **style
            )


def shapes_figure(
    pairs: Sequence[ShapePair], unit: tuple[str, float], hertz: Unit, speed: str
) -> Figure:
    longest = max((min(len(name), 14) for pair in pairs for name in pair.points), default=0)
    turned = longest * max(min(len(pair.points), _MOST_LABELS) for pair in pairs) > 34
    more = 0.08 * longest * turned
    margins = Margins(left=0.65, top=0.6, bottom=0.9 + more, across=0.7, down=0.9 + more)
    figure, panels = panel_grid(
        len(pairs), min(len(pairs), 2), 2.25 + more, 8, 0.6, margins=margins
    )
    figure.suptitle(literal(f"Mode shapes {speed}"), y=1 - 0.08 / figure.get_figheight(), size=10)
    colours = _colours(max((pair.after for pair in pairs), key=lambda shape: len(shape.parts)))
    for axes, pair in zip(panels, pairs, strict=False):
        _draw_shapes(axes, pair, unit, hertz, colours)
        axes.tick_params("x", labelrotation=90 * bool(turned and pair.points))
    keys = legend_keys(any(pair.before for pair in pairs))
    if colours:
        keys[-1:] = [
            Line2D([], [], color=c, label=literal(part, 12)) for part, c in colours.items()
        ]
    figure.legend(handles=keys, loc="lower center", ncols=len(keys), frameon=False)
    return figure


def _draw_shapes(
    axes: Any, pair: ShapePair, unit: tuple[str, float], hertz: Unit, colours: dict[str, str]
) -> None:
    size = 1.0 if pair.points else unit[1]
    for shape, style in ((pair.before, BEFORE_STYLE), (pair.after, AFTER_STYLE)):
        for part, (along, motion) in shape.parts.items() if shape else ():
            sparse = {"marker": "o", "markersize": 3.5} if pair.points or len(along) < 5 else {}
            (line,) = axes.plot(np.divide(along, size), motion, **style, **sparse)
            if shape is pair.after and part in colours:
                line.set_color(colours[part])
            if shape is pair.after:
                _swing(axes, line)
        pieces = [] if pair.points or not shape else sorted(shape.parts.values())
        for (left, before), (right, after) in pairwise(pieces):
            if left[-1] < right[0]:  # a joint
                ends = [left[-1] / size, right[0] / size], [before[-1], after[0]]
                (line,) = axes.plot(*ends, **style)
                if shape is pair.after:
                    _swing(axes, line)
    earlier = f"{number(pair.before.frequency_hz / hertz.size, 4)} → " if pair.before else ""
    title = f"{pair.name.capitalize()}: {earlier}{quantity(pair.after.frequency_hz, hertz, 4)}"
    axes.set_title(literal(title), loc="left", fontsize=9.5, y=1)
    axes.set(ylim=(-1.15, 1.15), yticks=(-1, 0, 1), ylabel=f"{pair.motion} [–]")
    if pair.points:
        shown = range(0, len(pair.points), -(-len(pair.points) // _MOST_LABELS))
        axes.set_xticks(shown, [literal(pair.points[i], 14) for i in shown], fontsize=9)
        axes.set_xlabel("Point")
    else:
        axes.locator_params("x", nbins=5)
        axes.set_xlabel(f"Axial position [{unit[0]}]")


def _swing(axes: Any, line: Any) -> None:
    line.set_gid(STILL)
    points = line.get_xydata()
    animate(Swing(axes, [points], [points * [1, -1]], line.get_color()))


def _colours(shape: Shape) -> dict[str, str]:
    """Tell the parts apart by colour, if any lie side by side."""
    spans = sorted((along[0], along[-1]) for along, _ in shape.parts.values())
    beside = any(right[0] < left[1] - 1e-4 for left, right in pairwise(spans))
    return dict(zip(shape.parts, _PARTS, strict=False)) if beside else {}


def shifts_figure(shifts: Sequence[tuple[str, float, float]], hertz: Unit, speed: str) -> Figure:
    """Return a bar for each mode, from its name and its frequencies before and after."""
    margins = Margins(left=2.6, right=0.3, top=0.1)
    figure, (axes,) = new_figure(height=0.85 + 0.22 * len(shifts), margins=margins)
    changes = np.array([100 * (new / old - 1) for _, old, new in shifts])
    axes.barh(range(len(shifts)), changes, 0.6, color=AFTER)
    axes.axvline(0, color="black", linewidth=0.8)
    names = [literal(f"{name}, {quantity(old, hertz, 4)}") for name, old, _ in shifts]
    axes.set_yticks(range(len(shifts)), names, fontsize=9)
    reach = max(np.ptp([0, *changes]), 0.1)
    axes.set(
        xlim=(min(changes.min(), 0) - 0.04 * reach, max(changes.max(), 0) + 0.04 * reach),
        ylim=(len(shifts) - 0.4, -0.6),
        xlabel=literal(f"Shift in natural frequency {speed} [%]"),
    )
    axes.grid(False, axis="y")
    return figure


def legend_keys(before: bool) -> list[Any]:
    styles: dict[str, Any] = {"before": BEFORE_STYLE, "after": AFTER_STYLE}
    return [Line2D([], [], label=name, **style) for name, style in styles.items()][not before :]
