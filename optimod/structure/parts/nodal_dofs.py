"""From the rows that a solver exports to DOFs along the global axes, and means of several."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from optimod.common.arrays import Real, Sparse
from optimod.common.errors import InputError
from optimod.formats.fe.mesh import Labels, Mesh
from optimod.linalg.matrices import Matrices
from optimod.structure.element import Block, Element, Site
from optimod.structure.layout import DIRECTIONS, ROTATIONS, TRANSLATIONS
from optimod.structure.parts.finite_element import LOCAL, Points

_ALIGNED = 1e-6  # a smaller component of an axis is rounding
_SCALAR = "0"  # the component of a Nastran scalar point


@dataclass(frozen=True)
class NodalDofs:
    directions: list[str]  # of each coordinate
    points: Points
    rows: Sparse  # the motion of the export's rows, per coordinate


def nodal_dofs(labels: Labels, mesh: Mesh, by_calculix: bool) -> NodalDofs:
    """Return coordinates that are as many as the rows, and the points that name them."""
    repeats: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, (node, direction) in enumerate(labels):
        repeats[node][direction].append(row)
    directions = [d if d in DIRECTIONS else "" for _, d in labels]
    terms = {(row, row): 1.0 for row in range(len(labels))}
    points: Points = {}
    has_shells = len(set(labels)) < len(labels)
    for node, dofs in repeats.items():
        number, counts = int(node), {len(rows) for rows in dofs.values()}
        first = {direction: rows[0] for direction, rows in dofs.items() if direction != _SCALAR}
        if by_calculix:
            # Its rows are global. Of a node that lacks some, these may follow the others.
            tied = has_shells or number in mesh.axes or number in mesh.dependent
            added = mesh.highest_number is not None and number not in mesh.positions
            if added or len(counts) > 1 or (tied and len(dofs) < 3):
                continue
            # It lists a shell's node once for each face. The first row becomes their mean.
            for mean, *others in dofs.values():
                terms[mean, mean] = 1.0 + len(others)
                terms.update({(mean, other): -1.0 for other in others})
        elif counts != {1}:
            raise InputError(f"it lists a direction of node {node} twice.", "dofs")
        elif number in mesh.axes:
            turns = [
                _to_global(first, names, mesh.axes[number]) for names in (TRANSLATIONS, ROTATIONS)
            ]
            if None in turns:
                node += LOCAL
            else:
                first = {}
                for rows, names, turn in filter(None, turns):
                    first |= dict(zip(names, rows, strict=True))
                    terms.update({(rows[i], rows[j]): c for (i, j), c in np.ndenumerate(turn)})
                for direction, row in first.items():
                    directions[row] = direction
        if first:
            points[node] = first
    motion = sparse.csr_array((list(terms.values()), tuple(np.array(list(terms)).T)))
    motion.eliminate_zeros()
    return NodalDofs(directions, points, motion)


def _to_global(
    dofs: Mapping[str, int], names: Sequence[str], axes: Real
) -> tuple[list[int], list[str], Real] | None:
    """Return the rows, as many global directions, and the rows' motion in those.

    Returns None if the node is held along an oblique axis, so that there are no such directions.
    """
    present = [i for i, name in enumerate(names) if name in dofs]
    spanned = np.flatnonzero((abs(axes[present]) > _ALIGNED).any(axis=0))
    if len(spanned) != len(present):
        return None
    return (
        [dofs[names[i]] for i in present],
        [names[i] for i in spanned.tolist()],
        axes[present][:, spanned],
    )


class MeanMotion(Element):
    """Makes each patch of a part move as the mean of its nodes, which spreads a force evenly."""

    kind = "patch"
    weight_keys = ()
    part: str
    patches: dict[str, tuple[int, ...]]

    def block(self, site: Site) -> Block:
        ties = []
        for name, nodes in self.patches.items():
            mean, *each = (site.layout.dofs(f"{self.part}.{point}") for point in (name, *nodes))
            if not mean:
                raise InputError("a part with patches cannot be reduced.")
            # The mean has the largest factor, so that it is the one eliminated.
            ties += [
                {row: 1.0} | {dofs[direction]: -1 / len(nodes) for dofs in each}
                for direction, row in mean.items()
            ]
        return Block([], Matrices(), ties)
