"""The ellipse that a point of a rotor traces."""

from dataclasses import dataclass

import numpy as np

from optimod.common.arrays import Complex, Index, Real
from optimod.common.errors import InputError
from optimod.structure.layout import Layout

_STRAIGHT = 1e-7  # an orbit this narrow for its length does not whirl


@dataclass(frozen=True)
class Orbit:
    """The motion Re(x e^{iωt}), Re(y e^{iωt}). `x` and `y` are arrays of any one shape.

    `turning` is −1 on a shaft that spins from y towards x.
    """

    x: Complex
    y: Complex
    turning: float = 1.0

    @property
    def forward(self) -> Real:
        """The radius of the circular part that turns with the shaft."""
        return abs(self.x + 1j * self.turning * self.y) / 2

    @property
    def backward(self) -> Real:
        return abs(self.x - 1j * self.turning * self.y) / 2

    @property
    def major(self) -> Real:
        """The major semi-axis: the largest distance from the centre."""
        return self.forward + self.backward

    @property
    def minor(self) -> Real:
        return abs(self.forward - self.backward)

    @property
    def angle(self) -> Real:
        """The angle of the major axis from x towards y, in radians within ±π/2."""
        return np.angle((self.x + 1j * self.y) * np.conj(self.x - 1j * self.y)) / 2

    @property
    def whirl(self) -> Index:
        """1 forward, −1 backward, 0 on a straight line."""
        sense = np.sign(self.forward - self.backward)
        return np.where(self.minor > _STRAIGHT * self.major, sense, 0).astype(int)

    def path(self, points: int = 73) -> tuple[Real, Real]:
        """Return x and y over one period, along a new last axis."""
        turn = np.exp(2j * np.pi * np.linspace(0, 1, points))
        return np.multiply.outer(self.x, turn).real, np.multiply.outer(self.y, turn).real


def orbit_dofs(layout: Layout, point: str) -> list[str]:
    """Return the x and y DOFs of a point."""
    present = layout.dofs(point)
    if not {"x", "y"} <= set(present):
        raise InputError(f'this needs a point with x and y; "{point}" has {", ".join(present)}.')
    return [f"{point}:x", f"{point}:y"]
