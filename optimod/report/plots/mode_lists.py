"""Figures of a list of modes, which knows nothing of the structure's geometry."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from optimod.analysis.modal.mode_shapes import ModeShape
from optimod.analysis.modal.modes import Mode
from optimod.report.plots.figures import COLOURS, literal, new_figure, panel_grid

_MOST_SHAPES, _MOST_LABELS = 6, 12
_STILL = 1e-3  # of the largest motion: a direction that moves less is not drawn


def frequencies_figure(modes: Sequence[Mode]) -> Figure:
    """A bar for each frequency, coloured by family and whirl; and any damping below."""
    damped = any(abs(mode.damping_ratio) > 1e-9 for mode in modes)
    figure, axes = new_figure(1 + damped, height=3.6 + 1.8 * damped, sharex=True)
    classes: dict[str, dict[int, Mode]] = {}
    for number, mode in enumerate(modes, 1):
        classes.setdefault(_class_of(mode), {})[number] = mode
    for label, members in classes.items():
        hertz = [mode.frequency_hz for mode in members.values()]
        bars = axes[0].bar(list(members), hertz, label=label or "other")
        if len(modes) <= 2 * _MOST_LABELS:
            axes[0].bar_label(bars, fmt="%.4g", fontsize="x-small")
        if damped:
            axes[1].bar(list(members), [100 * mode.damping_ratio for mode in members.values()])
    axes[0].set_ylabel("Frequency [Hz]")
    if any(classes):
        axes[0].legend(frameon=False, loc="upper left")
    if damped:
        axes[1].set_ylabel("Damping ratio [%]")
    axes[-1].set_xlabel("Place in the list, from 1")
    axes[-1].xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


def vectors_figure(modes: Sequence[ModeShape]) -> Figure:
    """The lowest modes at the named points, each when its largest motion is at its top."""
    shown = modes[:_MOST_SHAPES]
    places = [dof.partition(":")[::2] for dof in shown[0].right]
    points = {point: i for i, point in enumerate(dict.fromkeys(point for point, _ in places))}
    directions = np.array([direction for _, direction in places])
    across = np.array([points[point] for point, _ in places])
    colours = dict(zip(dict.fromkeys(directions), COLOURS, strict=False))
    turning = np.char.startswith(directions, "r")
    one_part = len({point.partition(".")[0] for point in points}) == 1
    labels = [literal(point.partition(".")[2] if one_part else point, 16) for point in points]
    figure, panels = panel_grid(len(shown), min(len(shown), 2), 2.4, 9.0, 0.4)
    for panel, mode in zip(panels, shown, strict=True):
        vector = np.array(list(mode.right.values()))
        # Metres and radians share no scale, so only one of them is drawn.
        still = abs(vector[~turning]).max(initial=0) <= _STILL**2 * abs(vector).max()
        twists = still or (mode.family == "torsion" and turning.any())
        vector = np.where(turning == twists, vector, 0)
        motion = vector / (vector[abs(vector).argmax()] or 1)
        # Stems, since neighbours in the list of points need not be neighbours in space.
        for direction in dict.fromkeys(directions[abs(motion) > _STILL]):
            along, colour = directions == direction, colours[direction]
            x, y = across[along], motion[along].real
            panel.vlines(x, 0, y, colour, lw=0.6)
            panel.plot(x, y, "o", ms=4, color=colour, label=direction or "motion")
        step = -(-len(points) // _MOST_LABELS)
        panel.set_xticks(range(0, len(points), step), labels[::step], rotation=45, ha="right")
        panel.set_ylim(-1.1, 1.1)
        panel.set_title(f"{mode.frequency_hz:.5g} Hz {_class_of(mode)}", loc="left", size="medium")
        if panel.lines:
            panel.legend(frameon=False, fontsize="small")
    figure.supylabel("Motion, relative to the largest", fontsize="medium")
    if len(shown) < len(modes):
        figure.suptitle(f"The lowest {len(shown)} of {len(modes)} modes", fontsize="medium")
    return figure


def _class_of(mode: Mode) -> str:
    return " ".join(filter(None, (mode.whirl, mode.family)))
