"""The beam elements along which a point can slide, and its motion between their nodes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optimod.common.arrays import Index, Real
from optimod.common.spec import Reference
from optimod.linalg.matrices import matrix_of, per_design
from optimod.structure.beam import AXIAL, TWIST, XZ, YZ, bending_stiffness

_ON_A_NODE = 1e-6  # of an element's length


class Interpolation(NamedTuple):
    """A row a point, on the part's axes. It is NaN past the end of the path."""

    element: Index
    shapes: Real  # (points, 6, 12): the point's motion, per motion of the element's nodes
    flexibility: Real  # (points, 6, 6): what a force on it adds, with those nodes held


@dataclass(frozen=True)
class SlidePath:
    """Elements end to end, in the order in which a point passes them."""

    distance: Reference  # of the point, from the first node
    lengths: Real  # (elements,)
    rows: Index  # (elements, 12): the part's coordinates
    stiffness: Real  # (elements, 12, 12), on each element's own axes
    turn: Real  # (elements, 12, 12): from the part's axes to those

    def interpolation(self, distances: Real) -> Interpolation:
        """Return how points at these distances follow the nodes of the element that each is in."""
        ends = np.cumsum(self.lengths)
        element = np.minimum(np.searchsorted(ends, distances), len(ends) - 1)
        length, stiffness = self.lengths[element], self.stiffness[element]
        x = 1 - (ends[element] - distances) / length
        beyond, nearest = x > 1 + _ON_A_NODE, np.rint(x).clip(0, 1).astype(int)
        on_node = abs(x - nearest) <= _ON_A_NODE
        x = np.where(on_node | beyond, 0.5, x)
        shapes, flexibility = np.zeros((len(x), 6, 12)), np.zeros((len(x), 6, 6))
        for rod in (AXIAL, TWIST):
            end, give = rod[:1, :6], x * (1 - x) / (rod[0] @ stiffness @ rod[0])
            shapes += end.T @ matrix_of([[1 - x, x]]) @ rod
            flexibility += per_design(give) * (end.T @ end)
        for plane in (XZ, YZ):
            end, whole = plane[:2, :6], plane @ stiffness @ plane.T
            shear = 12 * whole[:, 1, 1] / (whole[:, 0, 0] * length**2) - 4
            rigidity = per_design(whole[:, 0, 0] * (1 + shear) * length**3 / 12)
            # Cut at the point, it is two elements. Condensing their node out gives both results.
            left, right = (
                rigidity * bending_stiffness(length * s, shear / s**2) for s in (x, 1 - x)
            )
            give = np.linalg.inv(left[:, 2:, 2:] + right[:, :2, :2])
            shapes -= end.T @ give @ np.concatenate([left[:, 2:, :2], right[:, :2, 2:]], 2) @ plane
            flexibility += end.T @ give @ end
        shapes[on_node], flexibility[on_node] = np.eye(12).reshape(2, 6, 12)[nearest[on_node]], 0
        turn = self.turn[element]
        back = np.where(per_design(beyond), np.nan, turn[:, :6, :6].mT)
        return Interpolation(element, back @ shapes @ turn, back @ flexibility @ back.mT)
