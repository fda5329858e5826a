"""Which plots a result has."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from optimod.report.sections.modes import modes_speed, near_modes
from optimod.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Plots = dict[str, Callable[[], "Figure"]]


def leading_names(result: Result) -> list[str]:
    """Return the names of the plots that show the goals. The first leads the report."""
    views = result.views.get()
    names = ["fit"] * bool(result.fit) + ["front"] * bool(result.front)
    names += views.leading if views else ()
    if names or not views:
        return names
    # The plot data of release 1 does not say.
    usual = {"levels": views.levels, "campbell": views.campbell, "responses": views.responses}
    return [name for name, data in usual.items() if data][:1]


def result_plots(result: Result) -> Plots:
    """Return name -> the function that draws it, the leading plot first. None is drawn yet."""
    plots: Plots = {}
    shown, speed = result.shown_units, modes_speed(result)
    hertz = shown.of_frequency
    if views := result.views.get():
        if views.drawing:
            plots["drawing"] = deferred_plot("plots.drawing.drawing_figure", views.drawing)
        if views.sketch:
            plots["sketch"] = deferred_plot("plots.sketch.sketch_figure", views.sketch)
        if views.sketch and views.sketch.modes:
            plots["deflections"] = deferred_plot(
                "plots.sketch.deflections_figure", views.sketch, speed
            )
        if views.levels:
            plots["levels"] = deferred_plot("plots.levels.levels_figure", views.levels)
        if views.responses:
            plots["responses"] = deferred_plot(
                "plots.design.responses_figure", views.responses, shown
            )
        if views.shapes:
            unit = views.drawing.unit if views.drawing else ("mm", 1e-3)
            plots["shapes"] = deferred_plot(
                "plots.design.shapes_figure", views.shapes, unit, hertz, speed
            )
        if views.campbell:
            of_damping = any(outcome.kind == "log_decrement" for outcome in result.goals)
            unstable = views.campbell.unstable_from_rpm is not None
            beside = (shown, views.campbell_before, views.campbell_marks, of_damping or unstable)
            plots["campbell"] = deferred_plot(
                "plots.rotor.campbell_figure", views.campbell, "", *beside
            )
        if views.meshes:
            plots["mesh"] = deferred_plot("plots.mesh.mesh_figure", views.meshes, shown)
    shifts = [
        (name, old.frequency_hz, new.frequency_hz)
        for name, old, new in near_modes(result.modes)
        if old and new
    ]
    if any(abs(new / old - 1) > 5e-5 for _, old, new in shifts):
        plots["shifts"] = deferred_plot("plots.design.shifts_figure", shifts, hertz, speed)
    if result.fit:
        plots["fit"] = deferred_plot("plots.fit.fit_figure", result)
    if result.front:
        plots["front"] = deferred_plot("front.front_figure", result)
    if result.landscape:
        where = (result.landscape, result.design, result.units)
        plots["landscape"] = deferred_plot("plots.landscape.landscape_figure", *where)
    if len(result.solver.history) > 1 and not (result.front or result.fit):
        plots["convergence"] = deferred_plot("plots.convergence.convergence_figure", result.solver)
    return {name: plots[name] for name in leading_names(result) if name in plots} | plots


def deferred_plot(function: str, *arguments: Any) -> Callable[[], "Figure"]:
    """Name a function of this package, so that even a broken matplotlib spoils only its plot."""
    return partial(_call_plot, function, arguments)


def _call_plot(function: str, arguments: tuple[Any, ...]) -> "Figure":
    module, name = function.rsplit(".", 1)
    return getattr(import_module(f"optimod.report.{module}"), name)(*arguments)
