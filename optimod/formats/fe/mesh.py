"""The nodes and elements of a finite-element model, in its own units and by its own numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from optimod.common.arrays import Index, Real
from optimod.common.errors import InputError
from optimod.formats.fe.units import ModelUnits

DIRECTIONS = ("x", "y", "z", "rx", "ry", "rz")  # components 1 to 6 of every solver
Labels = Sequence[tuple[str, str]]  # the node and the direction of each row
CORNERS = {"line": 2, "triangle": 3, "quad": 4, "tetra": 4, "wedge": 6, "brick": 8}
_SOLID_FACES = {
    "tetra": [(0, 1, 2, 2), (0, 1, 3, 3), (1, 2, 3, 3), (0, 2, 3, 3)],
    "wedge": [(0, 1, 2, 2), (3, 4, 5, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)],
    "brick": [(0, 1, 2, 3), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)],
}
_FLAT_FACES = {"line": (0, 1, 1, 1), "triangle": (0, 1, 2, 2), "quad": (0, 1, 2, 3)}


@dataclass(frozen=True, eq=False)
class Mesh:
    positions: Mapping[int, Sequence[float]] = field(default_factory=dict)  # global x, y and z
    # Of each node that has a system of its own: (3, 3), a row an axis, in global components.
    axes: Mapping[int, Real] = field(default_factory=dict)
    sets: Mapping[str, Sequence[int]] = field(default_factory=dict)
    # Each element's shape, a key of CORNERS, and its nodes with the corners first.
    elements: Sequence[tuple[str, Sequence[int]]] = ()
    # The highest number of any node, element or property; None unless the whole deck was read.
    highest_number: int | None = None
    # Nodes that an equation makes follow others.
    dependent: frozenset[int] = frozenset()
    mass_factor: float | None = None  # Nastran's WTMASS, by which it multiplies mass cards
    units: ModelUnits | None = None

    def __post_init__(self) -> None:
        if self.positions and not np.isfinite(list(self.positions.values())).all():
            raise InputError("a node's coordinates are not finite numbers.")

    @cached_property
    def solid_nodes(self) -> frozenset[int]:
        return frozenset(
            node for shape, nodes in self.elements if shape in _SOLID_FACES for node in nodes
        )

    def surface(self) -> Index:
        """Return (faces, 4) nodes, some repeated: shells, beams and the skin of solids."""
        corners: dict[str, list[Sequence[int]]] = {shape: [] for shape in CORNERS}
        for shape, nodes in self.elements:
            if len(nodes) >= CORNERS[shape]:
                corners[shape].append(nodes[: CORNERS[shape]])

        def faces(patterns: Mapping[str, Any]) -> Index:
            cells = ((np.array(corners[s], int).reshape(-1, CORNERS[s]), s) for s in patterns)
            return np.vstack([each[:, patterns[shape]].reshape(-1, 4) for each, shape in cells])

        solid = faces(_SOLID_FACES)
        keys = np.sort(solid, axis=1)
        keys[:, 1:][np.diff(keys, axis=1) == 0] = -1  # whichever corner a triangle repeats
        _, first, count = np.unique(np.sort(keys), axis=0, return_index=True, return_counts=True)
        return np.vstack([solid[first[count == 1]], faces(_FLAT_FACES)])


def direction_of(component: int) -> str:
    """Return the direction of a solver's component; its number, if it is no motion."""
    return DIRECTIONS[component - 1] if 1 <= component <= 6 else str(component)
