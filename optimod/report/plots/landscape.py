"""The landscape of a study with two variables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from optimod.common.arrays import Real
from optimod.receptance.variants import Design
from optimod.report.plots.figures import COLOURS, literal, logarithmic, new_figure
from optimod.results.landscape import Landscape, LandscapeAxis

_JUMP = 4  # times the usual step between neighbours


def landscape_figure(
    landscape: Landscape, design: Design, units: Mapping[str, tuple[str, float]]
) -> Figure:
    """Draw the objective, the curve on which each target is hit, the start and the solution.

    `design` and `units` are those of the result.
    """
    figure, (axes,) = new_figure(height=5.4, width=7.2)
    axes.grid(False)
    sides = (landscape.x, landscape.y)
    x, y = (_place(side, side.values, units) for side in sides)
    height = np.array(landscape.objective, float)
    known = height[np.isfinite(height)]
    wide = len(known) and known.min() >= 0 and known.max() > 100 * max(known.min(), 1e-2)
    norm = LogNorm(max(known.min(), 1e-2), known.max(), clip=True) if wide else Normalize()
    smooth = all(len(side.values) > 8 and not _is_named(side) for side in sides)
    shown = np.ma.masked_invalid(np.maximum(height, 1e-2) if wide else height)
    shading = "gouraud" if smooth else "nearest"
    mesh = axes.pcolormesh(x, y, shown, norm=norm, cmap="Blues_r", shading=shading, rasterized=True)
    bar = figure.colorbar(mesh, label="Objective [-], lower is better")
    if wide:
        logarithmic(bar.ax.yaxis)

    if smooth:
        for i, (name, errors) in enumerate(landscape.errors.items()):
            error, colour = _continuous(np.array(errors, float)), COLOURS[1 + i % 4]
            if error.count() and error.min() < 0 < error.max():
                axes.contour(x, y, error, [0], colors=colour, linewidths=1.6, corner_mask=False)
                axes.plot([], [], color=colour, label=literal(f"{name} on target", 40))
    rows, columns = np.nonzero(~np.array(landscape.feasible))
    if len(rows):
        axes.plot(x[columns], y[rows], "x", color="0.45", ms=3, label="breaks a constraint")
    marks = {"start": [side.start for side in sides], "solution": [design[s.name] for s in sides]}
    for (label, values), marker, size in zip(marks.items(), "o*", (9, 17), strict=True):
        if None not in values:
            at = (_place(side, [value], units) for side, value in zip(sides, values, strict=True))
            style = {"mfc": "white", "mec": "black", "ms": size, "clip_on": False, "zorder": 5}
            axes.plot(*at, marker, label=label, **style)

    for side, axis, scale in zip(
        sides, (axes.xaxis, axes.yaxis), (axes.set_xscale, axes.set_yscale), strict=True
    ):
        symbol = units.get(side.name, ("", 1.0))[0] or "-"
        axis.set_label_text(literal(side.name if _is_named(side) else f"{side.name} [{symbol}]"))
        if _is_named(side):
            axis.set_ticks(range(len(side.values)), [literal(str(v), 16) for v in side.values])
        elif side.log:
            scale("log")
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize="small")
    return figure


def _is_named(side: LandscapeAxis) -> bool:
    return isinstance(side.values[0], str)


def _place(
    side: LandscapeAxis, values: Sequence[float | str], units: Mapping[str, tuple[str, float]]
) -> Real:
    if _is_named(side):
        names = list(map(str, side.values))
        return np.array([names.index(str(v)) if str(v) in names else np.nan for v in values])
    return np.array(values, float) / units.get(side.name, ("", 1.0))[1]


def _continuous(error: Real) -> Any:
    """Hide where the error changes sign by a jump, as when another mode becomes the nearest."""
    hidden = ~np.isfinite(error)
    for grid, mask in ((error, hidden), (error.T, hidden.T)):
        steps = abs(np.diff(grid, axis=0))
        padded = np.pad(steps, ((1, 1), (0, 0)), constant_values=np.nan)
        jumps = (grid[1:] * grid[:-1] < 0) & (steps > _JUMP * np.fmax(padded[2:], padded[:-2]))
        mask[1:] |= jumps
    return np.ma.array(error, mask=hidden)
