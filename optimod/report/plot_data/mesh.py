"""The meshes of solvers' models, with the nodes at which the design acts."""

from optimod.extensions.finite_elements.models import solver_parts
from optimod.extensions.finite_elements.parts_list import attached_points
from optimod.extensions.finite_elements.slopes import mesh_slopes
from optimod.report.plot_data.scene import Scene
from optimod.results.mesh_view import MeshView


def mesh_views(scene: Scene) -> list[MeshView]:
    compiled = scene.compiled
    points = attached_points(scene.after.system, compiled.variants.modifications)
    marks = {
        name: [node for point in points.get(name, ()) for node in model.members[point]]
        for name, (_, model) in solver_parts(compiled).items()
    }
    return mesh_slopes(compiled, marks)
