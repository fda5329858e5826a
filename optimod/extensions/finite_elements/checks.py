"""What a study may not ask of a solver's model, and what it is warned of."""

import numpy as np

from optimod.common.errors import InputError, located, warn
from optimod.extensions.finite_elements.models import solver_parts
from optimod.extensions.finite_elements.parts_list import attached_points
from optimod.goals.selection import AmongModes
from optimod.measurement.coverage import barred_reasons
from optimod.structure.layout import TRANSLATIONS
from optimod.structure.part import Body
from optimod.structure.parts.finite_element import LOCAL
from optimod.structure.system import System
from optimod.study.compiled import CompiledStudy

_FEWEST_OF_A_SOLID = 20  # nodes, where the elements are not known
_RIGID_ENOUGH = 1e-3  # of a translation, that the rigid-body modes may leave out


def check_solver_parts(compiled: CompiledStudy) -> None:
    study, system, goals = compiled.study, compiled.system, compiled.goals
    by_family = any(isinstance(goal, AmongModes) and goal.family for goal in goals)
    loads = [*study.problem.loads.values(), *study.loads.values()]
    for name, (_, model) in solver_parts(compiled).items():
        body = model.body
        with located(f"parts.{name}", study.problem.file or ""):
            for cause in set(body.barred.values()):
                if cause in barred_reasons(system) or any(goal.receptances() for goal in goals):
                    raise InputError(cause)
            if by_family and not any(each.axis for each in system.layout.bodies.values()):
                cause = "a goal names a `family`, so say along which `axis` the part lies."
                if body.in_space:
                    raise InputError(cause)
                warn(f'Part "{name}" is taken to lie along z; {cause}')
            if any(load.kind == "base" for load in loads):
                _require_movable(body)


def _require_movable(body: Body) -> None:
    """Refuse a part that a moving ground would drive wrongly, or not at all."""
    if any(LOCAL in point for point in body.points):
        raise InputError("a base load needs every node's directions to be the global ones.")
    if body.shapes is not None:
        rigid = body.shapes[:, body.matrices.stiffness.diagonal() == 0]
        for direction in TRANSLATIONS:
            rows = [dofs[direction] for dofs in body.points.values() if direction in dofs]
            if body.shapes[rows].any():
                nearest = rigid[rows] @ np.linalg.pinv(rigid[rows]).sum(axis=1)
                if abs(nearest - 1).max() > _RIGID_ENOUGH:
                    raise InputError(
                        "its modes do not tell how a base load drives it through its own supports. "
                        "Use its matrices; or its free modes, on springs."
                    )


def warn_of_unknown_axes(compiled: CompiledStudy, system: System) -> None:
    """Warn where a direction matters, as it does not for a point mass."""
    touched = {row for placed in system.placed for row in placed.block.touched_rows}
    for name, (_, model) in solver_parts(compiled).items():
        for point in attached_points(system).get(name, ()) if model.axes_unknown else ():
            rows = system.layout.dofs(f"{name}.{point}")
            if {d for d in rows if rows[d] in touched} != rows.keys() & TRANSLATIONS:
                warn(
                    f'The directions at node {point} are taken as global. If part "{name}" has '
                    "nodes with axes of their own, give its deck as `nodes`."
                )
                break


def warn_of_points_on_solids(compiled: CompiledStudy, system: System) -> None:
    for name, (_, model) in solver_parts(compiled).items():
        mesh, points = model.nodes.mesh, model.body.points
        guessed = not mesh.elements and len(points) >= _FEWEST_OF_A_SOLID
        nodes = [
            str(model.members[point][0])
            for point in attached_points(system).get(name, ())
            if len(model.members[point]) == 1
            and (
                model.members[point][0] in mesh.solid_nodes
                or (guessed and {*points[point]} == {*TRANSLATIONS})
            )
        ]
        if nodes:
            warn(
                f"An element acts on a single node of a solid ({', '.join(nodes)}), which is more "
                "flexible than a real attachment, and the more so the finer the mesh. Spread it "
                f"with the part's `patches`, as in pad = {{ around = {nodes[0]}, "
                'radius = "10 mm" }, with a radius that reaches the next nodes.'
            )
