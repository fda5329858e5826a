"""Cuts an assembled structure into substructures and the connection between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph

from optimod.common.arrays import Index
from optimod.structure.assembly import subsystem
from optimod.structure.system import PlacedElement, System


@dataclass(frozen=True)
class Substructure:
    """A part with the elements that act on it alone, and the rows where anything else meets it."""

    system: System
    ports: Index


@dataclass(frozen=True)
class Division:
    """Every system here is on the rows of the whole, and each port is a row of `connection` too."""

    substructures: Mapping[str, Substructure]
    connection: System

    @property
    def ports(self) -> Index:
        return np.concatenate([np.zeros(0, int), *(s.ports for s in self.substructures.values())])


def divide(system: System, watched: Sequence[int] = ()) -> Division:
    """Divide a system so that the `watched` rows can still be loaded and read."""
    layout = system.layout
    alone: dict[str, tuple[System, range]] = {}
    for name, body in layout.bodies.items():
        first = layout.first_dof[name]
        rows = range(first, first + len(body.directions if body.shapes is None else body.shapes))
        # A part known by its modes or measurements is taken as it is.
        within = [p for p in system.placed if body.shapes is None and _lies_within(p, rows)]
        part = subsystem(system, [name], within)
        if body.shapes is not None or _has_receptances(part):
            alone[name] = part, rows

    taken = {placed.site.owner for part, _ in alone.values() for placed in part.placed}
    between = [placed for placed in system.placed if placed.site.owner not in taken]
    touched = {*watched, *(row for placed in between for row in placed.block.touched_rows)}
    substructures = {}
    for name, (part, rows) in alone.items():
        modal = layout.bodies[name].shapes is not None
        ports = [row for row in sorted(touched) if row in rows and (modal or part.free[row])]
        substructures[name] = Substructure(part, np.array(ports, int))
    open_rows = [row for substructure in substructures.values() for row in substructure.ports]
    rest = [name for name in layout.bodies if name not in alone]
    return Division(substructures, subsystem(system, rest, between, open_rows))


def _lies_within(placed: PlacedElement, rows: range) -> bool:
    return not placed.block.ties and all(row in rows for row in placed.block.rows)


def _has_receptances(part: System) -> bool:
    """A piece without mass, such as a bare spring, may have no finite receptance of its own."""
    if not part.size:
        return False
    matrices = part.at(0.0)
    pattern = sum(abs(matrix) for _, matrix in matrices.items())
    labels = csgraph.connected_components(pattern, directed=False)[1]
    return bool(np.bincount(labels, matrices.mass.diagonal()).all())
