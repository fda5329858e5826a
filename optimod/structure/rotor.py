"""What spin means for an assembled structure: the sense of whirl, and internal damping."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from optimod.common.arrays import Complex, Index, Mask, Real, Sparse, Value
from optimod.common.tolerances import TINY
from optimod.linalg.matrices import Matrices
from optimod.structure.layout import Layout
from optimod.structure.part import Body


@dataclass(frozen=True, eq=False)
class Rotor:
    """A `System` as a rotor. `masses` holds the kinetic energy of each row at unit speed."""

    layout: Layout
    motion: Sparse
    on_rows: Matrices
    masses: Real

    @property
    def fastest_ratio(self) -> float:
        """The speed of the fastest part, over the spin speed."""
        return max(abs(body.speed_ratio) for body in self.layout.bodies.values())

    def is_creep_root(self, roots: Complex, speed: Value) -> Mask:
        """Return the roots in which a shaft with internal damping only relaxes as it turns.

        Each stiff deformation has one, near −1/η + iΩ. Seen from the shaft they are overdamped.
        `speed` is one number, or an array that broadcasts against `roots`.
        """
        carried = abs(roots.imag) < self.fastest_ratio * speed + abs(roots.real) / 3
        return carried & (roots.real * self.relaxation_time < -0.8)

    @cached_property
    def relaxation_time(self) -> float:
        """η: the damping over the stiffness of the rows that have rotating damping."""
        rows = self.on_rows
        if rows.circulatory is None or rows.damping is None:
            return 0.0
        stiffness = rows.stiffness.diagonal()
        damped = (abs(rows.circulatory).sum(axis=1) > 0) & (stiffness > 0)
        return (
            float(np.median(rows.damping.diagonal()[damped] / stiffness[damped]))
            if damped.any()
            else 0.0
        )

    @cached_property
    def whirl(self) -> Sparse:
        """Im(qᴴ W q) is positive for forward whirl, and about qᴴ E q on circular orbits."""
        masses = self.masses
        size = (self.layout.size, self.layout.size)
        total = sparse.csr_array(size)
        for name, body in self.layout.bodies.items():
            x, y = (self.layout.first_dof[name] + _orbits(body)).T
            weights: Real = (masses[x] + masses[y]) / 2
            if body.shapes is not None and len(x):
                # Its mass is in its coordinates: spread the same energy over the DOFs.
                weights = weights + 1 / max(float(np.mean(body.shapes**2)) * len(x), TINY)
            half = sparse.csr_array((weights, (y, x)), shape=size)
            total = total + (-1 if body.speed_ratio < 0 else 1) * (half - half.T)
        return (self.motion.T @ total @ self.motion).tocsr()


def _orbits(body: Body) -> Index:
    if body.orbits is not None:
        return body.orbits
    pairs = {
        (dofs[a], dofs[b])
        for dofs in body.points.values()
        for a, b in (("x", "y"), ("rx", "ry"))
        if a in dofs and b in dofs
    }
    return np.array(sorted(pairs), int).reshape(-1, 2)
