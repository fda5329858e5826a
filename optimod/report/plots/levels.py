"""Each goal's own quantity, before and after, beside its limit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from optimod.report.plots.design import AFTER_STYLE, BEFORE_STYLE, legend_keys
from optimod.report.plots.figures import TARGET, Margins, literal, logarithmic, new_figure
from optimod.results.plot_data import LevelCurve

_LOG_FROM = 30  # a ratio of the ends of an axis, above which it is logarithmic
_DEPTH = 1e-4  # of the highest value: how far down a logarithmic axis reaches


def levels_figure(curves: Sequence[LevelCurve]) -> Figure:
    figure, panels = new_figure(
        len(curves), 1, 0.5 + 3.0 * len(curves), margins=Margins(bottom=0.9)
    )
    for axes, curve in zip(panels, curves, strict=True):
        _draw(axes, curve)
    keys = legend_keys(any(curve.before for curve in curves))
    if any(curve.limits for curve in curves):
        keys.append(Line2D([], [], color=TARGET, label="limit"))
    if any(low == high for curve in curves for low, high in curve.judged):
        keys.append(Line2D([], [], color=TARGET, linestyle=":", label="the load's frequency"))
    figure.legend(handles=keys, loc="lower center", ncols=len(keys), frameon=False)
    return figure


def _draw(axes: Any, curve: LevelCurve) -> None:
    sides = [
        (side, style)
        for side, style in ((curve.before, BEFORE_STYLE), (curve.after, AFTER_STYLE))
        if side
    ]
    single = [low for low, high in curve.judged if low == high]
    for (lines, heights), style in sides:
        values = np.array(heights, float)
        axes.plot(lines, values, **style)
        axes.plot(single, np.interp(single, lines, values), "o", color=style["color"], markersize=5)
    for line in single:
        axes.axvline(line, color=TARGET, linestyle=":", linewidth=1.2)
    left, right = curve.after[0][0], curve.after[0][-1]
    inside = [(low, high) for low, high in curve.judged if 1.01 * left < low < high]
    for span in inside:
        axes.axvspan(*span, color=TARGET, alpha=0.15, linewidth=0)
    # A limit across the whole axis would seem to be broken where nothing excites the structure.
    reach = (right / left) ** 0.04 if left > 0 else 1.04
    beside = [(low / reach, high * reach) for low, high in curve.judged if low == high]
    for limit in curve.limits:
        for ends in inside + beside or [(left, right)]:
            axes.hlines(limit, *ends, color=TARGET, zorder=3)
    axes.set(xlim=(left, right), xlabel=literal(curve.axes[0]), ylabel=literal(curve.axes[1]))
    axes.set_title(literal(curve.title, 95), loc="left", fontsize="medium", y=1)
    if right > _LOG_FROM * left > 1e-3 * _LOG_FROM * right:  # but not a run-up from rest
        logarithmic(axes.xaxis)
    every = np.concatenate([np.array(side[1], float) for side, _ in sides])
    tops = [np.nanmax(np.array(side[1], float)) for side, _ in sides] + list(curve.limits)
    if np.nanmin(every) < 0:
        return
    if max(tops) > _LOG_FROM / 3 * min(tops) > 0:
        axes.set_ylim(max(np.nanmin(every), _DEPTH * max(tops), min(tops) / 100) / 2, 2 * max(tops))
        logarithmic(axes.yaxis)
    else:
        axes.set_ylim(bottom=0)
