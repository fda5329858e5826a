"""Works out every view of a design. One that fails leaves a note, and the others stand."""

from collections.abc import Callable
from typing import Any

from optimod.common.repeatable import repeatable
from optimod.linalg.shared_factors import sharing_factors
from optimod.report.plot_data.drawing import drawing
from optimod.report.plot_data.inputs import inputs
from optimod.report.plot_data.leading import leading_plots
from optimod.report.plot_data.levels import levels
from optimod.report.plot_data.mesh import mesh_views
from optimod.report.plot_data.responses import responses
from optimod.report.plot_data.scene import Scene
from optimod.report.plot_data.shapes import shapes
from optimod.report.plot_data.sketch import sketch
from optimod.results.lazy_views import Subject
from optimod.results.plot_data import Views
from optimod.study.compiled import CompiledStudy
from optimod.study.verification import VerifiedDesign

_MOST_SPINNING = 6000  # DOFs; a sweep over speed takes many solves


def gather_views(
    analyses: Callable[[], tuple[CompiledStudy, VerifiedDesign]], subject: Subject
) -> Views:
    notes = []

    def attempt(what: str, work: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return work(*arguments)
        except Exception as error:  # a picture is never worth a result
            notes.append(f"{what} could not be worked out: {error or type(error).__name__}")
            return None

    with repeatable(), sharing_factors():  # and silent: the run has given its warnings
        if not (
            scene := attempt("The plots of the structure", lambda: Scene(*analyses(), subject))
        ):
            return Views(notes=tuple(notes))
        in_space = scene.after.system.in_space
        outline = None if in_space else attempt("The drawing", drawing, scene)
        lines = attempt("The drawing", sketch, scene) if in_space else None
        own = attempt("The goals' quantities", levels, scene) or []
        modes = [] if in_space else attempt("The mode shapes", shapes, scene) or []
        meshes = attempt("The mesh", mesh_views, scene) or []
        spinning, run_ups, system = Views(), list[Any](), scene.after.system
        if any(goal.spin_speed() for goal, _ in scene.goals) and not system.measured:
            from optimod.report.plot_data import rotor

            if system.size > _MOST_SPINNING:
                notes.append(
                    f"With {system.size:,} DOFs, a sweep over speed is left to `optimod campbell`."
                )
            else:
                spinning = attempt("The Campbell diagram", rotor.campbell_views, scene) or spinning
                run_ups = attempt("The unbalance response", rotor.run_ups, scene, spinning) or []
        curves = attempt("The receptances", responses, scene, bool(own or run_ups)) or []
        given = attempt("The inputs", inputs, scene)
    views = spinning.copy_with(
        drawing=outline,
        sketch=lines,
        levels=tuple(panel for _, panel in own),
        responses=(*curves, *run_ups),
        shapes=tuple(modes),
        meshes=tuple(meshes),
        inputs=given,
        notes=tuple(notes),
    )
    return views.copy_with(leading=leading_plots(scene, views, {name for name, _ in own}))
