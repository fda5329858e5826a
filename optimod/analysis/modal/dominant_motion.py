"""Says what moves most in a mode, for structures whose modes are no bending, torsion or thrust."""

import numpy as np

from optimod.analysis.modal.mode_table import ModeTable
from optimod.common.arrays import Real
from optimod.structure.layout import ROTATIONS
from optimod.structure.system import System

_NEAR_THE_LARGEST = 0.6  # a named point that moves so much of the largest motion speaks for it


def dominant_motions(system: System, table: ModeTable, count: int) -> list[str]:
    """Return, say, "top:z" for each of the first modes of a table's first design.

    The kind of motion is that with the most kinetic energy: along an axis, about one, or of an
    element's own. Its place is where that motion is largest.
    """
    layout = system.layout
    columns = np.flatnonzero(np.isfinite(table.poles[0]))[:count]
    sizes = abs(table.motion(list(range(layout.size)))[0, columns])
    masses, owners = system.on_rows.mass.diagonal(), layout.inner_rows()
    points = {
        row: f"{layout.short_name(part, point)}:{d}".rstrip(":")
        for part, point, d, row in reversed(list(layout.named_dofs()))
    }
    others = _member_names(system) | {
        row: _element_name(system, owner) for row, owner in owners.items()
    }
    kinds = np.where(np.isin(system.directions, ROTATIONS), 1, 0)
    for number, owner in enumerate(dict.fromkeys(owners.values()), 2):
        kinds[[row for row in owners if owners[row] == owner]] = number
    named = np.isin(np.arange(layout.size), list(points))
    labelled = named | np.isin(np.arange(layout.size), list(others))
    # A mass in modal coordinates says nothing of where it moves, or whether it turns.
    masses = np.where((system.directions == "") & (kinds == 0), 0.0, masses)

    def describe(motion: Real) -> str:
        energies = np.bincount(kinds, masses * motion**2, 2)
        kind = energies.argmax() if energies.any() else int(not (labelled & (kinds == 0)).any())
        motion = np.round(motion / (motion.max() or 1.0), 9) * (kinds == kind) * labelled
        at_points = motion * named
        if at_points.max() >= _NEAR_THE_LARGEST * motion.max():
            return points.get(int(at_points.argmax()), "")
        return others[int(motion.argmax())]

    return [describe(motion) for motion in sizes]


def _member_names(system: System) -> dict[int, str]:
    """Name the rows between the points: by their member, or else by their part."""
    layout, names = system.layout, dict[int, str]()
    for part, body in layout.bodies.items():
        first = layout.first_coordinate[part]
        if body.shapes is None:
            names |= {first + i: f"{part}:{d}".rstrip(":") for i, d in enumerate(body.directions)}
        for member in body.members:
            inner = (node + j for node in member.nodes[1:-1] for j in range(6))
            names |= {first + row: f"member {member.name}:{body.directions[row]}" for row in inner}
    return names


def _element_name(system: System, owner: str) -> str:
    element = next(placed.element for placed in system.placed if placed.site.owner == owner)
    places = [str(place) for place in element.attachment_points(system.layout)]
    return f"the {element.kind.replace('_', ' ')} {'at ' * (len(places) == 1)}{'-'.join(places)}"
