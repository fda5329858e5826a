"""The Campbell diagram, and the unbalance response with its orbits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from optimod.analysis.rotor.campbell import Campbell, Track
from optimod.analysis.rotor.orbits import Orbit
from optimod.analysis.rotor.runup import ForcedResponse
from optimod.common.arrays import Real
from optimod.common.units import to_rpm
from optimod.report.plots.figures import BEFORE, COLOURS, TARGET, literal, new_figure
from optimod.results.plot_data import SpeedMark
from optimod.results.shown_units import ShownUnits

_MARKERS = {"forward": "^", "backward": "v"}
_RANGE, _UNSTABLE = "#009E731F", "#D55E001F"
_EARLIER: dict[str, Any] = {"color": BEFORE, "linestyle": (0, (4, 1.5)), "linewidth": 1.0}
_MOST_MARKERS, _MOST_ORBITS = 14, 4


def campbell_figure(
    diagram: Campbell,
    title: str = "",
    shown: ShownUnits | None = None,
    before: Campbell | None = None,
    marks: Sequence[SpeedMark] = (),
    with_damping: bool = True,
) -> Figure:
    """Return frequency over speed, and under it the log decrement if any mode is damped."""
    shown = shown or ShownUnits()
    rpm, hertz = to_rpm(shown.speed[1]), shown.frequency[1]  # in one unit of each axis
    speeds, top = np.divide(diagram.speeds_rpm, rpm), diagram.up_to_hz / hertz
    damped = with_damping and any(any(track.log_decrement) for track in diagram.tracks)
    figure, axes = new_figure(
        1 + damped, height=4.6 + 2 * damped, sharex=True, height_ratios=[5, 2][: 1 + damped]
    )
    for side in filter(None, (before, diagram)):
        for i, track in enumerate(side.tracks):
            curves = (
                np.array(track.frequency_hz, float) / hertz,
                np.array(track.log_decrement, float),
            )
            for each, values in zip(axes, curves, strict=False):
                if side is diagram:
                    _draw_track(each, speeds, values, track, i)
                else:
                    each.plot(np.divide(side.speeds_rpm, rpm), values, **_EARLIER)
    for order in diagram.orders:
        slope = order * rpm / 60 / hertz
        axes[0].plot(speeds, slope * speeds, color="black", linewidth=0.8)
        end = min(speeds[-1], 0.96 * top / slope)
        axes[0].annotate(
            f"{order:.4g}×", (end, slope * end), (-3, 3), textcoords="offset points", ha="right"
        )
    ring = {"linestyle": "", "marker": "o", "markerfacecolor": "none", "color": "black"}
    cross = {"linestyle": "", "marker": "X", "color": TARGET, "markeredgecolor": "black"}
    keys = [
        Line2D([], [], color=BEFORE, marker=marker, label=f"{whirl} whirl")
        for whirl, marker in _MARKERS.items()
        if any(whirl in track.whirl for track in diagram.tracks)
    ]
    if before:
        keys.append(Line2D([], [], label="before", **_EARLIER))
    if any(track.family in ("torsion", "axial") for track in diagram.tracks):
        keys.append(Line2D([], [], color=BEFORE, linestyle=":", label="torsion or axial"))
    for label, crossings, style in (
        ("critical speed", diagram.critical_speeds, ring),
        (
            "critical speed before",
            before.critical_speeds if before else (),
            ring | {"color": BEFORE},
        ),
        ("onset of instability", diagram.instability_onsets, cross),
    ):
        if crossings:
            at = [crossing.speed_rpm / rpm for crossing in crossings]
            keys += axes[0].plot(
                at, [crossing.frequency_hz / hertz for crossing in crossings], label=label, **style
            )
            if damped:
                axes[1].plot(at, [crossing.log_decrement for crossing in crossings], **style)
    if diagram.operating_range_rpm:
        spans = [
            each.axvspan(*np.divide(diagram.operating_range_rpm, rpm), color=_RANGE)
            for each in axes
        ]
        spans[0].set_label("operating range")
        keys.append(spans[0])
    keys += {
        key.get_label(): key for key in (_mark(axes[0], m, rpm, hertz) for m in marks)
    }.values()
    axes[0].set(ylabel=literal(f"Damped natural frequency [{shown.frequency[0]}]"), ylim=(0, top))
    axes[0].set_title(literal(title), loc="left")
    if damped:
        _scale_decrements(axes[1])
    axes[-1].set(xlabel=literal(f"Speed [{shown.speed[0]}]"), xlim=(speeds[0], speeds[-1]))
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _mark(axes: Any, mark: SpeedMark, rpm: float, hertz: float) -> Any:
    speeds = np.divide(mark.speeds_rpm, rpm)
    if mark.hertz is None:
        return axes.axvspan(*speeds, color=TARGET, alpha=0.1, linewidth=0, label="margin asked for")
    style = {"color": TARGET, "marker": "_", "markersize": 14, "markeredgewidth": 2.5}
    return axes.plot(speeds, np.divide(mark.hertz, hertz), label="a goal", **style)[0]


def _draw_track(axes: Axes, speeds: Real, values: Real, track: Track, index: int) -> None:
    colour = COLOURS[index % (len(COLOURS) - 1)]  # black is for the order lines
    style = ":" if track.family in ("torsion", "axial") else "-"
    axes.plot(speeds, values, style, color=colour, linewidth=1.3)
    stride = -(-len(speeds) // _MOST_MARKERS)
    marked = np.arange(len(speeds)) % stride == index % stride
    for whirl, marker in _MARKERS.items():
        whirling = marked & (np.array(track.whirl, object) == whirl)
        axes.plot(speeds[whirling], values[whirling], marker, color=colour, markersize=4)


def _scale_decrements(axes: Axes) -> None:
    """Stability is decided near zero, while a well damped mode may lie a hundred times higher."""
    low, high = axes.dataLim.intervaly
    if high > 3:
        axes.set_yscale("symlog", linthresh=1, linscale=1.5)
        axes.set_yticks(
            [tick for tick in (-10, -3, -1, -0.5, 0, 0.5, 1, 3, 10) if tick >= min(low, 0)]
        )
        axes.yaxis.set_major_formatter("{x:g}")
    foot = min(1.2 * low, -0.08 * min(high, 1))
    axes.axhspan(foot, 0, color=_UNSTABLE, linewidth=0)
    axes.set(ylabel="Log decrement [–]", ylim=(foot, max(1.15 * high, -0.1 * foot)))


def unbalance_figure(run_up: ForcedResponse, title: str = "") -> Figure:
    """Return the major semi-axis and the phase over speed, and each orbit at its largest."""
    shown = list(run_up.orbits.items())[:_MOST_ORBITS]
    figure, (size, phase, paths) = new_figure(3, height=8.5, height_ratios=[3, 2, 3])
    for (point, orbit), colour in zip(run_up.orbits.items(), COLOURS * 99, strict=False):
        size.plot(run_up.speeds_rpm, 1e6 * orbit.major, color=colour, label=literal(point))
        moving = np.isfinite(orbit.x) & (orbit.x != 0)
        lag = -np.degrees(np.unwrap(np.angle(orbit.x[moving])))
        phase.plot(run_up.speeds_rpm[moving], lag, color=colour)
    for (point, orbit), colour in zip(shown, COLOURS, strict=False):
        top = np.where(np.isfinite(orbit.major), orbit.major, 0).argmax()
        label = f"{literal(point)} at {run_up.speeds_rpm[top]:.0f} rpm"
        draw_orbit(paths, Orbit(orbit.x[top], orbit.y[top], orbit.turning), label, colour)
    size.set(xlabel="Speed [rpm]", ylabel="Major semi-axis [µm]", ylim=(0, None))
    size.set_title(literal(title), loc="left")
    size.legend(frameon=False)
    phase.set(xlabel="Speed [rpm]", ylabel="Phase lag of x [deg]", xlim=size.get_xlim())
    paths.legend(frameon=False, loc="upper right", fontsize="small")
    return figure


def draw_orbit(axes: Axes, orbit: Orbit, label: str, colour: str = COLOURS[0]) -> None:
    """Draw one orbit in µm, with a dot at time zero and an arrow in its direction."""
    x, y = (1e6 * part for part in orbit.path())
    whirl = ("straight", "forward", "backward")[int(orbit.whirl)]
    axes.plot(x, y, color=colour, marker="o", markevery=[0], label=f"{label}, {whirl}")
    arrow = {"arrowstyle": "-|>", "color": colour}
    axes.annotate("", (x[10], y[10]), (x[9], y[9]), arrowprops=arrow)
    axes.set(xlabel="x [µm]", ylabel="y [µm]")
    axes.set_aspect("equal", adjustable="datalim")
