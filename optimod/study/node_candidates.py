"""The candidates of a location that is given by a node set or a region."""

from collections.abc import Mapping
from typing import Any

from optimod.common.errors import InputError, Mistakes, located, suggestion
from optimod.structure.node_selection import set_members
from optimod.structure.part import Part
from optimod.structure.parts.finite_element import FiniteElementPart
from optimod.structure.problem import Problem
from optimod.study.variables import Variable


def candidate_nodes(variable: Variable, problem: Problem) -> tuple[str | int, ...]:
    """Return the nodes that can move, each as a user would write it."""
    if variable.part and variable.part not in problem.parts:
        raise InputError(
            f'no part "{variable.part}". {suggestion(variable.part, problem.parts)}', "part"
        )
    found, mistakes = {}, Mistakes()
    for name in [variable.part] if variable.part else problem.parts:
        with mistakes.at():
            found[name] = _on_part(variable, name, problem)
    if not found:
        mistakes.raise_any()
    if len(found) > 1:
        raise InputError(f"several parts have such nodes: say which `part`, of {', '.join(found)}.")
    ((name, nodes),) = found.items()
    before = f"{name}." * (len(problem.parts) > 1)
    after = f":{variable.direction}" * bool(variable.direction)
    return tuple(f"{before}{node}{after}" if before or after else node for node in nodes)


def _on_part(variable: Variable, name: str, problem: Problem) -> list[Any]:
    with located(f"parts.{name}", problem.file or ""):
        part = problem.parts[name].in_full().bound(problem.parameters)
        free, positions, sets = _nodes_of(part, problem, variable.direction)
    chosen = set(free)
    if variable.node_set is not None:
        chosen.intersection_update(set_members(sets, variable.node_set))
    if variable.region and any(span for _, span in variable.region):
        chosen.intersection_update(variable.region.inside(positions))
    if not chosen:
        raise InputError("none of these nodes is free to move.")
    return [node for node in free if node in chosen]


def _nodes_of(part: Part, problem: Problem, direction: str | None) -> tuple[Any, Mapping, Mapping]:
    """Return the nodes that can move, the positions of any, and the sets."""
    if isinstance(part, FiniteElementPart) and (nodes := part.solver_nodes()) and nodes.free:
        return part.nodes_moving_in(direction), nodes.positions, nodes.mesh.sets
    materials = {key: m.resolved(problem.parameters) for key, m in problem.materials.items()}
    body = part.resolved({}).build_in_place(materials, part)
    held = set(body.held)
    free = [
        point
        for point, dofs in body.points.items()
        if any(row not in held for d, row in dofs.items() if direction in (None, d))
    ]
    return free, body.positions, {}
