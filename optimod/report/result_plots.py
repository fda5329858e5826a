"""Which plots a result has."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from optimod.results.mode_pairs import paired_modes
from optimod.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Plots = dict[str, Callable[[], "Figure"]]
_MOST_SHIFTS = 24


def result_plots(result: Result) -> Plots:
    """Return name -> the function that draws it. Nothing is imported until one is called."""
    plots: Plots = {}
    if views := result.views.get():
        if views.drawing:
            plots["drawing"] = deferred_plot("plots.drawing.drawing_figure", views.drawing)
        if views.sketch:
            plots["sketch"] = deferred_plot("plots.sketch.sketch_figure", views.sketch)
        if views.sketch and views.sketch.modes:
            plots["deflections"] = deferred_plot("plots.sketch.deflections_figure", views.sketch)
        if views.levels:
            plots["levels"] = deferred_plot("plots.levels.levels_figure", views.levels)
        if views.responses:
            plots["responses"] = deferred_plot("plots.design.responses_figure", views.responses)
        if views.shapes:
            unit = views.drawing.unit if views.drawing else ("mm", 1e-3)
            plots["shapes"] = deferred_plot("plots.design.shapes_figure", views.shapes, unit)
        if views.campbell:
            plots["campbell"] = deferred_plot("plots.rotor.campbell_figure", views.campbell)
        if views.meshes:
            plots["mesh"] = deferred_plot("plots.mesh.mesh_figure", views.meshes)
    shifts = [
        (name, old.frequency_hz, new.frequency_hz)
        for name, old, new in paired_modes(result.modes)
        if old and new
    ]
    if any(abs(new / old - 1) > 5e-5 for _, old, new in shifts):
        plots["shifts"] = deferred_plot("plots.design.shifts_figure", shifts[:_MOST_SHIFTS])
    if result.fit:
        plots["fit"] = deferred_plot("plots.fit.fit_figure", result)
    if result.front:
        plots["front"] = deferred_plot("front.front_figure", result)
    if result.landscape:
        where = (result.landscape, result.design, result.units)
        plots["landscape"] = deferred_plot("plots.landscape.landscape_figure", *where)
    if len(result.solver.history) > 1 and not (result.front or result.fit):
        plots["convergence"] = deferred_plot("plots.convergence.convergence_figure", result.solver)
    return plots


def deferred_plot(function: str, *arguments: Any) -> Callable[[], "Figure"]:
    """Name a function of this package, so that even a broken matplotlib spoils only its plot."""
    return partial(_call_plot, function, arguments)


def _call_plot(function: str, arguments: tuple[Any, ...]) -> "Figure":
    module, name = function.rsplit(".", 1)
    return getattr(import_module(f"optimod.report.{module}"), name)(*arguments)
