"""A whole uniform beam on its two ends and a few shapes of its own (Craig and Bampton)."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from optimod.common.arrays import Index, Real, Value
from optimod.linalg.matrices import Matrices
from optimod.structure.beam import in_a_row, section_beam
from optimod.structure.material import Material
from optimod.structure.sections import Properties

_ELEMENTS = 12
_SIZE = 6 * (_ELEMENTS + 1)
_ENDS = np.r_[:6, _SIZE - 6 : _SIZE]


def condensed_beam(
    length: Value,
    section: Properties,
    material: Material,
    theory: str,
    carried: Value,
    pinned: tuple[bool, bool],
    shapes: int,
) -> tuple[Matrices, Real]:
    """Return matrices along z on the six DOFs of each end, and then on 2·`shapes` + 2 of its own;
    and the translations of its nodes (..., nodes, 3, DOFs).

    Its own are its deflections, with the ends held, under polynomial loads: `shapes` in each plane,
    and one each in stretch and twist. Unlike its modes, these change smoothly with a variable.
    """
    piece = section_beam(length / _ELEMENTS, section, material, theory, carried)
    whole = piece.map(lambda matrix: in_a_row(matrix, _ELEMENTS + 1))
    inner, joined, loads = _partition(pinned, shapes)
    stiffness = np.where(np.isfinite(whole.stiffness), whole.stiffness, np.eye(_SIZE))[
        ..., inner, :
    ]
    forces = -stiffness[..., _ENDS] * joined
    forces = np.concatenate(
        [forces, np.broadcast_to(loads, (*forces.shape[:-1], loads.shape[1]))], axis=-1
    )
    basis = np.zeros((*forces.shape[:-2], _SIZE, forces.shape[-1]))
    basis[..., _ENDS, np.arange(12)] = joined
    basis[..., inner, :] = np.linalg.solve(stiffness[..., inner], forces)
    basis[..., 12:] /= np.linalg.norm(basis[..., inner, 12:] * (loads != 0), axis=-2, keepdims=True)
    return whole.project(basis), basis.reshape(*basis.shape[:-2], -1, 6, basis.shape[-1])[
        ..., :3, :
    ]


@cache
def _partition(pinned: tuple[bool, bool], shapes: int) -> tuple[Index, Real, Real]:
    """Return the DOFs that follow the others, which of the ends' are joined, and the loads."""
    joined = np.repeat([True, not pinned[0], True, not pinned[1]], 3)
    released = _ENDS[~joined]
    # A pin still keeps the beam from spinning about its own axis.
    released = released[released % 6 != 5] if all(pinned) else released
    inner = np.sort(np.r_[6 : _SIZE - 6, released])
    along = legendre.legvander(np.linspace(-1, 1, _ELEMENTS + 1), shapes - 1)
    columns = [(direction, k) for direction in (0, 1) for k in range(shapes)] + [(2, 0), (5, 0)]
    loads = np.zeros((_SIZE, len(columns)))
    for column, (direction, k) in enumerate(columns):
        loads[direction::6, column] = along[:, k]
    return inner, joined.astype(float), loads[inner]


def with_own_dofs(transformation: Real, count: int) -> Real:
    """Widen a transformation of the two ends by `count` DOFs that it leaves as they are."""
    whole = np.tile(np.eye(12 + count), (*transformation.shape[:-2], 1, 1))
    whole[..., :12, :12] = transformation
    return whole
