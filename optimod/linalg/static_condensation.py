"""Guyan's condensation: a structure's matrices on the few DOFs that were measured."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from optimod.common.arrays import Index, Real, Sparse
from optimod.common.errors import InputError
from optimod.linalg import eigen
from optimod.linalg.matrices import Matrices

# Of the stiffness, as inertia: it settles what the kept DOFs leave free to move rigidly.
_HOLD = 1e-13


def static_shapes(matrices: Matrices, read: Sparse) -> Real:
    """Return R (coordinates, DOFs): the static shape when one DOF moves and the others are held."""
    stiffness, count = eigen.symmetric_part(matrices.stiffness), read.shape[0]
    size = abs(stiffness.diagonal()).mean() or 1.0
    hold = _HOLD * size / (abs(matrices.mass.diagonal()).mean() or 1.0)
    held = sparse.block_array(
        [[stiffness + hold * matrices.mass, size * read.T], [size * read, None]], format="csc"
    )
    moved = np.eye(held.shape[0], count, k=-stiffness.shape[0])
    try:
        return splu(held).solve(size * moved)[:-count]
    except RuntimeError:
        raise InputError(
            "the structure cannot be condensed to these DOFs: some of them are tied together."
        ) from None


def condense_further(matrices: Matrices, kept: Index) -> Matrices:
    """Condense dense matrices that are condensed already. Two steps give what one would."""
    rest = np.ones(len(matrices.mass), bool)
    rest[kept] = False
    stiffness = (matrices.stiffness + matrices.stiffness.T) / 2
    hold = _HOLD * abs(stiffness.trace()) / (abs(matrices.mass.trace()) or 1.0)
    stiffness = (stiffness + hold * matrices.mass)[rest]
    shapes = np.eye(len(rest))[:, kept]
    shapes[rest] = -np.linalg.solve(stiffness[:, rest], stiffness[:, kept])
    return matrices.project(shapes)
