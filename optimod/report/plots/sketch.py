"""A structure in space and its mode shapes, in a parallel projection with z upwards."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from optimod.common.arrays import Real
from optimod.report.plots.animation import STILL, Swing
from optimod.report.plots.figures import (
    AFTER,
    BEFORE,
    TARGET,
    Margins,
    animate,
    literal,
    new_figure,
    panel_grid,
)
from optimod.results.plot_data import Sketch, Triple

_AZIMUTH, _ELEVATION = np.radians([-58, 22])  # off the diagonals, along which members overlap
_SWING = 0.12  # of the structure's size: how far the largest motion is drawn
_LINES = {"member": (1.8, "-"), "shaft": (4.0, "-"), "body": (1.2, ":")}
_SYMBOLS = {
    "point": ".",
    "support": "^",
    "bearing": "^",
    "mass": "s",
    "disk": "o",
    "spring": "D",
    "damper": "D",
}
_INK = "#444444"


def sketch_figure(sketch: Sketch) -> Figure:
    changes = [stroke for stroke in sketch.strokes if stroke.change]
    notes = [
        textwrap.fill(
            literal(f"{i}  {stroke.change}", 300),
            105,
            subsequent_indent="    ",
            break_long_words=False,
        )
        for i, stroke in enumerate(changes, 1)
    ]
    foot = 0.1 + 0.19 * sum(note.count("\n") + 1 for note in notes)
    figure, (axes,) = new_figure(height=4.4 + foot, margins=Margins(0.2, 0.2, 0.1, foot))
    view = _view(np.array([point for stroke in sketch.strokes for point in stroke.points]))
    labels: dict[tuple[Triple, ...], list[str]] = {}
    for stroke in (stroke for stroke in sketch.strokes if stroke.points):
        flat, colour = (
            np.array(stroke.points) @ view,
            TARGET if stroke.change or stroke.in_changed_part else _INK,
        )
        width, style = _LINES.get(stroke.kind, (1.0, "--"))
        axes.plot(*flat.T, color=colour, linewidth=width + bool(stroke.change), linestyle=style)
        middle = flat.mean(axis=0)
        if stroke.kind not in _LINES:
            axes.plot(
                *middle,
                _SYMBOLS.get(stroke.kind, "p"),
                color=colour,
                markersize=7,
                fillstyle="none" if stroke.kind in ("spring", "damper", "disk") else "full",
            )
        if stroke.label:
            labels.setdefault(stroke.points, []).append(literal(stroke.label, 20))
        if stroke.change:
            number = str(1 + next(i for i, each in enumerate(changes) if each is stroke))
            box = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": TARGET}
            axes.annotate(
                number,
                middle,
                (-13, -13),
                textcoords="offset points",
                fontsize=8,
                color=TARGET,
                bbox=box,
            )
    for (point,), names in labels.items():
        axes.annotate(
            ", ".join(names),
            point @ view,
            (6, 5),
            textcoords="offset points",
            fontsize=8,
            color=AFTER,
        )
    _frame(axes, view)
    figure.text(
        0.03, 0.08 / figure.get_figheight(), "\n".join(notes), fontsize=9, color=TARGET, va="bottom"
    )
    return figure


def deflections_figure(sketch: Sketch, speed: str) -> Figure:
    has_before = any(before for before, _ in sketch.modes)
    modes = [mode for pair in sketch.modes for mode in pair[not has_before :]]
    margins = Margins(0.1, 0.1, 0.75, 0.05, 0.2, 0.5)
    figure, panels = panel_grid(len(modes), 2, 2.7, 8, 0.3, margins=margins)
    figure.suptitle(literal(f"Mode shapes {speed}"), y=1 - 0.08 / figure.get_figheight(), size=10)
    points = np.concatenate([line for mode in modes if mode for line in mode.lines])
    swing = _SWING * np.linalg.norm(np.ptp(points, axis=0))
    for axes, mode in zip(panels, modes, strict=True):
        axes.set_axis_off()
        if mode:
            moved, opposite = (
                [
                    np.array(line) + side * swing * np.array(motion)
                    for line, motion in zip(mode.lines, mode.motions, strict=True)
                ]
                for side in (1, -1)
            )
            view = _view(np.concatenate([points, *moved]))
            # Every other node draws a member well enough while it moves.
            ends = [[line[:: 1 + len(line) % 2] @ view for line in e] for e in (moved, opposite)]
            animate(Swing(axes, ends[0], ends[1], AFTER))
            axes.update_datalim(np.concatenate(ends[1]))
            axes.add_collection(
                LineCollection(
                    [np.array(line)[[0, -1]] @ view for line in mode.lines],
                    colors="#C8C8C8",
                    linewidths=1,
                )
            )
            axes.add_collection(
                LineCollection(
                    [line @ view for line in moved], colors=AFTER, linewidths=1.5, gid=STILL
                )
            )
            axes.set_title(
                "\n".join(map(literal, mode.title.split("\n"))), loc="left", fontsize=9.5, y=1
            )
            _frame(axes, view)
    return figure


def _view(points: Real) -> Real:
    """Return (3, 2), from space to paper. What lies in one plane of the axes is seen face on."""
    flat = np.ptp(points, axis=0) <= 1e-4 * np.ptp(points, axis=0).max()
    for normal in (1, 2, 0):
        if flat[normal]:
            return np.delete(np.eye(3), normal, axis=1)
    right = np.array([-np.sin(_AZIMUTH), np.cos(_AZIMUTH), 0])
    towards = np.array([np.cos(_AZIMUTH), np.sin(_AZIMUTH), 0]) * np.cos(_ELEVATION)
    towards[2] = np.sin(_ELEVATION)
    return np.column_stack([right, np.cross(towards, right)])


def _frame(axes: Any, view: Real) -> None:
    """Draw to scale, with the three axes in a corner."""
    axes.set_axis_off()
    axes.margins(0.1)
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale_view()
    corner = {
        "xycoords": "axes fraction",
        "textcoords": "offset points",
        "ha": "center",
        "va": "center",
    }
    arrow = {"arrowstyle": "<-", "color": BEFORE, "shrinkA": 0, "shrinkB": 0}
    for name, direction in zip("xyz", view, strict=True):
        if direction.any():
            axes.annotate(
                name,
                (0.04, 0.1),
                30 * direction,
                arrowprops=arrow,
                color=BEFORE,
                fontsize=8,
                **corner,
            )
