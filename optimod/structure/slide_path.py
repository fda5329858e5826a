"""The beam elements along which a point can slide, and its motion between their nodes."""

from dataclasses import dataclass

import numpy as np

from optimod.common.arrays import Index, Real
from optimod.common.spec import Reference
from optimod.linalg.matrices import matrix_of, per_design
from optimod.structure.beam import AXIAL, TWIST, XZ, YZ


@dataclass(frozen=True)
class SlidePath:
    """Elements end to end, in the order in which a point passes them."""

    distance: Reference  # of the point, from the first node
    lengths: Real  # (elements,)
    rows: Index  # (elements, 12): the part's coordinates
    stiffness: Real  # (elements, 12, 12), on each element's own axes
    turn: Real  # (elements, 12, 12): from the part's axes to those

    def interpolation(self, distances: Real) -> tuple[Index, Real]:
        """Return the element that each distance is in, and (…, 6, 12): the point's motion per its.

        These are the element's own shape functions, which allow for shear.
        """
        ends = np.cumsum(self.lengths)
        element = np.minimum(np.searchsorted(ends, distances), len(ends) - 1)
        length = self.lengths[element]
        x = 1 - (ends[element] - distances) / length
        x = np.where(x <= 1 + 1e-6, x, np.nan)  # past the end, there is no such design
        linear = matrix_of([[1 - x, x]])
        shapes = sum(rod[:1, :6].T @ linear @ rod for rod in (AXIAL, TWIST))
        for plane in (XZ, YZ):
            bending = (plane @ self.stiffness @ plane.T)[element]
            shear = 12 * bending[..., 1, 1] / (bending[..., 0, 0] * length**2) - 4
            shapes = shapes + plane[:2, :6].T @ _bending_shapes(x, length, shear) @ plane
        turn = self.turn[element]
        return element, turn[..., :6, :6].mT @ shapes @ turn


def _bending_shapes(x: Real, length: Real, shear: Real) -> Real:
    """Return (…, 2, 4): the deflection and the section's slope, per those at both ends."""
    rise, bow = 3 * x**2 - 2 * x**3 + shear * x, x * (1 - x)
    deflection = [
        1 + shear - rise,
        length * bow * (1 - x + shear / 2),
        rise,
        -length * bow * (x + shear / 2),
    ]
    slope = [
        -6 * bow / length,
        (1 - x) * (1 - 3 * x + shear),
        6 * bow / length,
        x * (3 * x - 2 + shear),
    ]
    return matrix_of([deflection, slope]) / per_design(1 + shear)
