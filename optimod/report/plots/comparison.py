"""Plots of a comparison: convergence, profiles and fronts."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from optimod.common.arrays import Real
from optimod.report.plots.figures import BEFORE, COLOURS, literal, new_figure, panel_grid
from optimod.results.comparison import Comparison, Trial

_FLOOR = 1e-2  # tolerances; nearer than this is all the same
_MOST_PANELS = 48
_DASHES = ("-", "--", "-.", ":")


def convergence_figure(comparison: Comparison) -> Figure:
    """For each study, the median over the seeds of the distance, and the middle half of them."""
    names = dict.fromkeys(run.study for run in comparison.runs if run.convergence)
    figure, panels = _panels(comparison, list(names))
    for name, axes in panels.items():
        for solver, runs in _by_solver(comparison, name).items():
            if runs := [run for run in runs if run.convergence]:
                first = min(run.convergence[0][0] for run in runs)
                last = max(run.evaluations for run in runs)
                counts = np.geomspace(first, max(last, first), 300)
                distances = [_distance_at(run, counts) for run in runs]
                low, middle, high = np.quantile(distances, [0.25, 0.5, 0.75], 0, method="nearest")
                style = _style(comparison, solver)
                axes.step(counts, middle, where="post", marker="o", ms=3, markevery=[-1], **style)
                axes.fill_between(
                    counts, low, high, step="post", color=style["color"], alpha=0.15, linewidth=0
                )
        axes.axhline(1, color=BEFORE, linewidth=0.9)
        axes.set(xscale="log", yscale="log", xlabel="Evaluations", ylabel="Distance [tolerances]")
        axes.set_ylim(bottom=0.6 * _FLOOR)
        axes.set_xlim(10 ** np.floor(np.log10(axes.dataLim.x0)) / 1.2, max(axes.get_xlim()[1], 12))
        _plain_ticks(axes.xaxis)
        _plain_ticks(axes.yaxis)
    return figure


def profiles_figure(comparison: Comparison) -> Figure:
    figure, panels = new_figure(1, 2, height=3.8, width=9, sharey=True)
    labels = {
        "performance": "Evaluations, as a multiple of the best solver's",
        "data": "Evaluations / (variables + 1)",
    }
    for axes, (kind, label) in zip(panels, labels.items(), strict=True):
        curves = comparison.profiles[kind]
        corners = [x for curve in curves.values() for x, _ in curve] or [1.0]
        left, right = 0.85 * min(*corners, 1.0), 2 * max(*corners, 5.0)
        for solver in _ran(comparison):
            curve = curves[solver]
            shares = [0.0, *(100 * share for _, share in curve)]
            steps = [left, *(x for x, _ in curve), right]
            axes.step(steps, [*shares, shares[-1]], where="post", **_style(comparison, solver))
        axes.set(xscale="log", xlim=(left, right), ylim=(-2, 102), xlabel=label)
        _plain_ticks(axes.xaxis)
        axes.set_title(f"{kind.capitalize()} profile", loc="left")
    panels[0].set_ylabel("Runs on target [%]")
    _legend(figure, comparison)
    return figure


def fronts_figure(comparison: Comparison) -> Figure:
    """For each study, the first two objectives of each solver's run of median hypervolume."""
    names = dict.fromkeys(run.study for run in comparison.runs if run.front)
    figure, panels = _panels(comparison, list(names))
    for name, axes in panels.items():
        for solver, runs in _by_solver(comparison, name).items():
            if runs := sorted((r for r in runs if r.front), key=lambda r: r.hypervolume or 0):
                points = np.array(runs[len(runs) // 2].front)
                colour = _style(comparison, solver)["color"]
                marker = {"marker": ".", "ms": 4} if len(points) > 1 else {"marker": "o", "ms": 8}
                axes.plot(*points.T[:2], linestyle="", color=colour, fillstyle="none", **marker)
        across, up = comparison.studies[name].objectives[:2]
        axes.set(xlabel=literal(across, 55), ylabel=literal(up, 45))
    return figure


def _panels(comparison: Comparison, names: Sequence[str]) -> tuple[Figure, dict[str, Any]]:
    shown = names[:_MOST_PANELS]
    columns = min(math.ceil(math.sqrt(len(shown))), 4)
    row_height = 2.9 if len(shown) > columns else 3.7
    figure, panels = panel_grid(len(shown), columns, row_height, max(7.0, 4.0 * columns), 0.5)
    for name, axes in zip(shown, panels, strict=False):
        axes.set_title(literal(name, 45), loc="left", fontsize=10)
    if len(names) > len(shown):
        figure.suptitle(f"The first {len(shown)} of {len(names)} studies")
    _legend(figure, comparison)
    return figure, dict(zip(shown, panels, strict=False))


def _by_solver(comparison: Comparison, study: str) -> dict[str, list[Trial]]:
    runs = [run for run in comparison.runs if run.study == study]
    return {solver: [run for run in runs if run.solver == solver] for solver in comparison.solvers}


def _distance_at(run: Trial, counts: Real) -> Real:
    """Before its first batch is done, a run is given that batch's distance."""
    evaluations, distances = np.transpose(run.convergence)
    latest = np.searchsorted(evaluations, counts * (1 + 1e-12), "right") - 1
    return np.maximum(distances[latest.clip(0)], _FLOOR)


def _style(comparison: Comparison, solver: str) -> dict[str, Any]:
    i = comparison.solvers.index(solver)
    return {"color": COLOURS[i % len(COLOURS)], "linestyle": _DASHES[i % len(_DASHES)]}


def _ran(comparison: Comparison) -> list[str]:
    ran = {run.solver for run in comparison.runs if run.convergence}
    return [solver for solver in comparison.solvers if solver in ran]


def _plain_ticks(axis: Any) -> None:
    """Label a logarithmic axis with plain numbers. Powers and minor ticks are slow to draw."""
    axis.set_major_formatter("{x:,g}")
    axis.set_minor_locator(NullLocator())


def _legend(figure: Figure, comparison: Comparison) -> None:
    solvers = _ran(comparison)
    figure.legend(
        [Line2D([], [], **_style(comparison, solver)) for solver in solvers],
        [literal(solver, 30) for solver in solvers],
        loc="outside lower center",
        ncols=min(len(solvers), 4 if figure.get_figwidth() < 10 else 8),
        frameon=False,
    )
