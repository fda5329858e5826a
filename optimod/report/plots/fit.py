"""Plots of a fit: what was measured, beside the model before and after."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optimod.common.units import Unit
from optimod.report.plots.figures import AFTER, BEFORE, TARGET, literal, panel_grid
from optimod.results.digits import quantity
from optimod.results.fit import Curve
from optimod.results.result import Result

_MOST_PANELS = 24


def fit_figure(result: Result) -> Figure:
    """Return a panel for each measured curve, and one for the misfit at each iteration."""
    assert result.fit
    curves, steps = result.fit.curves[:_MOST_PANELS], result.fit.iterations
    count = len(curves) + (len(steps) > 1)
    columns = min(count, 2 if count < 5 else 3)
    figure, panels = panel_grid(count, columns, 2.8, 2 + 3.4 * columns, 0.8)
    several = len({curve.goal for curve in curves}) > 1
    hertz = result.shown_units.of_frequency
    for axes, curve in zip(panels, curves, strict=False):
        if curve.over.endswith("[Hz]"):
            over = curve.over.replace("[Hz]", f"[{hertz.symbol}]")
            curve = curve.copy_with(at=tuple(np.divide(curve.at, hertz.size)), over=over)
        if curve.shows in ("frequency", "damping_ratio"):
            _modes(axes, curve, hertz)
        else:
            _lines(axes, curve)
        axes.set_title(literal(f"{curve.goal}: " * several + curve.name, 45), fontsize="medium")
        axes.set_xlabel(literal(curve.over[:1].upper() + curve.over[1:]))
    if len(steps) > 1:
        misfits = np.sqrt([step.sum_of_squares / result.fit.data_points for step in steps])
        axes = panels[len(curves)]
        axes.plot(misfits, ".-", color=AFTER)
        axes.set_yscale("log" if misfits.max() > 30 * misfits.min() > 0 else "linear")
        axes.set(xlabel="Iteration", ylabel="Misfit / noise [–]")
        axes.xaxis.get_major_locator().set_params(integer=True)
    left_out = len(result.fit.curves) - len(curves)
    note = f" ({left_out} more curves are in the result)" if left_out else ""
    figure.suptitle(literal(result.title or "Fit to measured data", 90) + note)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _figures(curve: Curve) -> Any:
    return np.array([curve.measured, curve.before, curve.after], float)


def _lines(axes: Axes, curve: Curve) -> None:
    order = np.argsort(curve.at, kind="stable")
    at, (measured, before, after) = np.array(curve.at)[order], _figures(curve)[:, order]
    axes.plot(at, measured, ".", color=TARGET, markersize=4, label="Measured")
    axes.plot(at, before, "--", color=BEFORE, linewidth=1.1, label="Before")
    axes.plot(at, after, color=AFTER, linewidth=1.3, label="After")
    axes.set_ylabel(f"{curve.shows.capitalize()} [{curve.unit}]")
    axes.set_yscale("log") if curve.shows == "amplitude" else axes.set_yticks(range(-180, 181, 90))


def _modes(axes: Axes, curve: Curve, hertz: Unit) -> None:
    measured, before, after = _figures(curve)
    at, relative = np.array(curve.at), curve.shows == "frequency"
    axes.axhline(0, color=TARGET, label="Measured")
    for shift, modelled, colour, label in (
        (-0.2, before, BEFORE, "Before"),
        (0.2, after, AFTER, "After"),
    ):
        error = modelled / measured - 1 if relative else modelled - measured
        axes.bar(at + shift, 100 * error, 0.4, color=colour, label=label)
    labels = [
        quantity(value, hertz, 4) if relative else f"{100 * value:.3g} %" for value in measured
    ]
    axes.set_xticks(at, labels, rotation=60 if len(at) > 5 else 0)
    axes.set_ylabel("Frequency error [%]" if relative else "Damping error [% of critical]")
