"""What a goal reads off a response: motions, forces or stresses, each linear in some rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from optimod.common.arrays import Complex, Index, Real, Value
from optimod.common.errors import InputError
from optimod.linalg.matrices import Matrices, matrix_of, term_factors
from optimod.structure.sections import Properties


def _each_alone(channels: Complex) -> Real:
    return abs(channels) ** 2


def as_one_vector(channels: Complex) -> Real:
    return (abs(channels) ** 2).sum(axis=-1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Gauge:
    """Channels that are `terms` (..., channels, rows), taken like those of Z(s), times a motion."""

    rows: Index
    terms: Matrices
    # From the channels (designs, lines, channels) to the squares of the figures that are judged.
    squares: Callable[[Complex], Real] = _each_alone
    # Whether it reads the ground's own motion too. Inertia always does; a spring never.
    is_absolute: bool = False
    derivatives: int = 0  # in time, that are then taken

    def channels(
        self, motion: Complex, ground: Complex | None, s: Complex, speed: Value
    ) -> Complex:
        """`motion` is relative, and `ground` that of a rigid body; both (designs, lines, rows)."""
        factors, total = term_factors(s, speed), np.zeros(1)
        for name, matrix in self.terms.items():
            moves_along = ground is not None and (self.is_absolute or name == "mass")
            whole = motion + ground if moves_along else motion
            total = total + np.asarray(factors[name] * s**self.derivatives)[..., None] * (
                whole @ matrix.mT
            )
        return total


def stress_gauge(rows: Sequence[int] | Index, resultants: Matrices, section: Properties) -> Gauge:
    """Return the von Mises stress at a section's outer fibres, at some stations along a beam.

    `resultants` (..., stations × 4, rows) give each one's force along the beam element's z, and its
    moments about x, y and z.
    """
    if section.fibres is None and np.any(section.iy):
        raise InputError(
            "a stress needs the section's `shape` or `size`, and not only its numbers."
        )
    across, up = np.moveaxis(section.fibres() if section.fibres else np.zeros((1, 2)), -1, 0)
    iy, iz = (
        np.where(moment > 0, moment, np.inf)[..., None]
        for moment in map(np.asarray, (section.iy, section.iz))
    )
    normal = matrix_of([[1 / np.asarray(section.area)[..., None], up / iy, -across / iz]])[
        ..., 0, :
    ]
    shear = np.sqrt(3) / np.asarray(section.torsion_modulus)

    def squares(channels: Complex) -> Real:
        stations = channels.reshape(*channels.shape[:2], -1, 4)
        direct = stations[..., :3] @ normal.mT[..., None, :, :]
        twist = stations[..., 3:] * shear[..., None, None, None]
        return (abs(direct) ** 2 + abs(twist) ** 2).reshape(*channels.shape[:2], -1)

    return Gauge(np.asarray(rows), resultants, squares)


def gauge_along(nodes: Index, element: Matrices, turn: Real, section: Properties) -> Gauge:
    """Return the stress at each node of equal elements in a row; `nodes` (n, 6) are their rows.

    It comes from the elements' end forces, which are closer than their curvatures.
    """
    count = len(nodes) - 1

    def resultants(matrix: Real) -> Real:
        forces = matrix @ turn
        whole = np.zeros((*forces.shape[:-2], 4 * count + 4, 6 * count + 6))
        for i in range(count):
            whole[..., 4 * i : 4 * i + 4, 6 * i : 6 * i + 12] = forces[..., 2:6, :]
        whole[..., -4:, -12:] = forces[..., 8:, :]
        return whole

    return stress_gauge(nodes.ravel(), replace(element, gyroscopic=None).map(resultants), section)
