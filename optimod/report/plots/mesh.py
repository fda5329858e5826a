"""A mesh, coloured by what a mass or a spring at each node does to a mode."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, FigureBase
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from optimod.common.arrays import Real
from optimod.report.plots.figures import BEFORE, TARGET, ShownFigure, literal
from optimod.results.digits import quantity
from optimod.results.mesh_view import MeshView
from optimod.results.shown_units import ShownUnits

WIDTH, ROW_HEIGHT = 10.0, 3.8  # inches
_OUTLINED = 3000  # faces, above which their edges would hide the colours
_THINNEST = 0.02  # of the longest side of the box


def mesh_figure(views: Sequence[MeshView], shown: ShownUnits | None = None) -> Figure:
    rows = sum(len(view.modes) for view in views)
    figure = ShownFigure(figsize=(WIDTH, ROW_HEIGHT * rows))
    draw_meshes(figure, views, shown)
    return figure


def draw_meshes(
    figure: FigureBase, views: Sequence[MeshView], shown: ShownUnits | None = None
) -> None:
    """Draw a row for each mode: the slopes in a mass, and in a spring."""
    hertz, mass, stiffness = map((shown or ShownUnits()).instead_of, ("Hz", "kg", "N/m"))
    rows = [(view, mode) for view in views for mode in view.modes]
    # An automatic layout cannot measure axes in three dimensions.
    cells = figure.subfigures(len(rows), 2, squeeze=False)
    for (view, mode), pair in zip(rows, cells, strict=True):
        spring = f"A spring in {mode.direction}" if mode.direction else "A spring"
        panels = (
            ("A mass", -np.array(mode.per_mass), "Fall", mass),
            (spring, np.array(mode.per_stiffness), "Rise", stiffness),
        )
        for cell, (what, in_si, way, per) in zip(pair, panels, strict=True):
            slopes = in_si * per.size / hertz.size
            label = literal(f"{way} [{hertz.symbol} per {per.symbol}]")
            axis = cell.add_axes((0, 0.06, 0.72, 0.84), projection="3d", computed_zorder=False)
            colours = ScalarMappable(Normalize(0, slopes.max() or 1), colormaps["viridis"])
            _draw_mesh(axis, view, slopes, colours)
            _draw_triad(cell.add_axes((0.01, 0.02, 0.14, 0.18), projection="3d"))
            bar = cell.colorbar(colours, cell.add_axes((0.8, 0.2, 0.025, 0.6)), label=label)
            bar.formatter.set_powerlimits((-2, 4))
            part = f" of {view.part}" * (len(views) > 1)
            title = f"{what}, on the mode{part} at {quantity(mode.frequency_hz, hertz, 4)}"
            cell.suptitle(literal(title), fontsize=10, y=0.96)


def _draw_triad(axis: Any) -> None:
    for name, arm in zip("xyz", np.eye(3), strict=True):
        axis.plot(*np.outer(arm, [0, 1]), color=BEFORE, lw=1)
        axis.text(*(1.3 * arm), name, color=BEFORE, fontsize=8, ha="center", va="center")
    axis.set(xlim=(0, 1), ylim=(0, 1), zlim=(0, 1), box_aspect=(1, 1, 1), facecolor="none")
    axis.set_axis_off()


def _draw_mesh(axis: Any, view: MeshView, slopes: Real, colours: ScalarMappable) -> None:
    places = np.array(view.positions) / view.unit[1]
    faces = np.array(view.faces, int).reshape(-1, 4)
    is_line = faces[:, 1] == faces[:, 2]
    lines, faces = faces[is_line, :2], faces[~is_line]
    if len(faces):
        shades = colours.to_rgba(slopes[faces].mean(axis=1))
        edges = "#00000040" if len(faces) <= _OUTLINED else shades
        surface = Poly3DCollection(places[faces], facecolors=shades, edgecolors=edges, lw=0.3)
        axis.add_collection3d(surface)
        surface.set(rasterized=True, clip_on=False)
    if len(lines):
        shades = colours.to_rgba(slopes[lines].mean(axis=1))
        axis.add_collection3d(Line3DCollection(places[lines], colors=shades, linewidths=3))
    if not view.faces:
        size = float(np.clip(8000 / len(places), 3, 50))
        axis.scatter(
            *places.T, c=colours.to_rgba(slopes), s=size, depthshade=False, rasterized=True
        )
    best = int(slopes.argmax())
    marked = [view.nodes.index(node) for node in view.marks]
    style = {"ls": "", "zorder": 5, "clip_on": False}
    if slopes[best] > 0:
        axis.plot(
            *places[[best]].T,
            "*",
            ms=12,
            mfc="w",
            mec="k",
            label=f"most: node {view.nodes[best]}",
            **style,
        )
    if marked:
        axis.plot(
            *places[marked].T, "o", ms=8, mfc="none", mec=TARGET, mew=2, label="the design", **style
        )
    low, high = places.min(axis=0), places.max(axis=0)
    sides = np.maximum(high - low, _THINNEST * (high - low).max() or 1.0)
    for name, middle, side in zip("xyz", (low + high) / 2, sides, strict=True):
        axis.set(**{f"{name}lim": (middle - side / 2, middle + side / 2)})
    axis.set_box_aspect(sides, zoom=0.9)
    axis.set_axis_off()
    extent = " × ".join(f"{side:.4g}" for side in np.round(high - low, 6))
    axis.text2D(
        0.5, -0.03, f"{extent} {view.unit[0]}", transform=axis.transAxes, ha="center", fontsize=8
    )
    if slopes[best] > 0 or marked:
        axis.legend(loc="upper left", frameon=False, fontsize=8)
