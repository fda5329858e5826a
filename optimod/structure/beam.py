"""The two-node element of a round shaft: x, y, z, rx, ry, rz at each end."""

from typing import Annotated, Literal, TypeAlias

import numpy as np

from optimod.common.arrays import Real, Value
from optimod.common.errors import ImpossibleDesign
from optimod.common.fields import AnyCase
from optimod.linalg.matrices import Matrices, matrix_of, per_design
from optimod.structure.material import Material

Theory: TypeAlias = Annotated[Literal["timoshenko", "rayleigh", "euler"], AnyCase]

# Each bending plane picks (deflection, slope) at both ends: ry = +dx/dz, rx = −dy/dz.
XZ = np.eye(12)[[0, 4, 6, 10]]
YZ = np.eye(12)[[1, 3, 7, 9]] * np.array([[1], [-1], [1], [-1]])
AXIAL = np.eye(12)[[2, 8]]
TWIST = np.eye(12)[[5, 11]]
_ROD_STIFFNESS = np.array([[1.0, -1.0], [-1.0, 1.0]])
_ROD_MASS = np.array([[2.0, 1.0], [1.0, 2.0]]) / 6


def shear_coefficient(bore_ratio: Value, poisson: Value) -> Value:
    """Cowper's coefficient of a hollow round section."""
    spread = (1 + bore_ratio**2) ** 2
    return (
        6
        * (1 + poisson)
        * spread
        / ((7 + 6 * poisson) * spread + (20 + 12 * poisson) * bore_ratio**2)
    )


def beam_matrices(
    length: Value, diameter: Value, bore: Value, material: Material, theory: str = "timoshenko"
) -> Matrices:
    """Return (..., 12, 12) matrices; every argument may be an array."""
    area = np.pi / 4 * (diameter**2 - bore**2)
    moment = np.pi / 64 * (diameter**4 - bore**4)
    bending = material.youngs_modulus * moment
    shear = 0.0
    if theory == "timoshenko":
        kappa = shear_coefficient(bore / diameter, material.poisson)
        shear = 12 * bending / (kappa * material.shear_modulus * area * length**2)

    stiffness = per_design(bending) * _bending_stiffness(length, shear)
    lateral = per_design(material.density * area) * _lateral_mass(length, shear)
    rotary = per_design(material.density * moment * (theory != "euler"))
    rotary = rotary * _rotary_mass(length, shear)

    def rods(axial: Value, twist: Value, pattern: Real) -> Real:
        along, around = AXIAL.T @ pattern @ AXIAL, TWIST.T @ pattern @ TWIST
        return per_design(axial) * along + per_design(twist) * around

    line_density = material.density * length
    return Matrices(
        mass=both_planes(lateral + rotary)
        + rods(line_density * area, line_density * 2 * moment, _ROD_MASS),
        stiffness=both_planes(stiffness)
        + rods(
            material.youngs_modulus * area / length,
            material.shear_modulus * 2 * moment / length,
            _ROD_STIFFNESS,
        ),
        gyroscopic=across_planes(2 * rotary),
    )


def both_planes(plane: Real) -> Real:
    return XZ.T @ plane @ XZ + YZ.T @ plane @ YZ


def across_planes(plane: Real) -> Real:
    """Return the skew matrix by which motion in each bending plane loads the other."""
    return XZ.T @ plane @ YZ - YZ.T @ plane @ XZ


def internal_damping(stiffness: Real, time: Value, speed_ratio: Value) -> Matrices:
    """Return the viscous damping of a spinning material: stress is E(ε + time·ε̇) in its frame."""
    damping = per_design(time) * stiffness
    return Matrices(damping=damping, circulatory=speed_ratio * damping @ across_planes(np.eye(4)))


def _symmetric(a: Value, b: Value, c: Value, d: Value, e: Value, f: Value) -> Real:
    """The pattern of every 4×4 matrix of a uniform beam, which looks alike from both ends."""
    return matrix_of([[a, b, c, d], [b, e, -d, f], [c, -d, a, -b], [d, f, -b, e]])


def _bending_stiffness(length: Value, shear: Value) -> Real:
    pattern = _symmetric(
        12, 6 * length, -12, 6 * length, (4 + shear) * length**2, (2 - shear) * length**2
    )
    return pattern / per_design((1 + shear) * length**3)


def _lateral_mass(length: Value, shear: Value) -> Real:
    pattern = _symmetric(
        312 + 588 * shear + 280 * shear**2,
        (44 + 77 * shear + 35 * shear**2) * length,
        108 + 252 * shear + 140 * shear**2,
        -(26 + 63 * shear + 35 * shear**2) * length,
        (8 + 14 * shear + 7 * shear**2) * length**2,
        -(6 + 14 * shear + 7 * shear**2) * length**2,
    )
    return pattern * per_design(length / (840 * (1 + shear) ** 2))


def _rotary_mass(length: Value, shear: Value) -> Real:
    cross = (3 - 15 * shear) * length
    pattern = _symmetric(
        36,
        cross,
        -36,
        cross,
        (4 + 5 * shear + 10 * shear**2) * length**2,
        (-1 - 5 * shear + 5 * shear**2) * length**2,
    )
    return pattern / per_design(30 * (1 + shear) ** 2 * length)


def wall_checked(diameter: Value, bore: Value, key: str = "bore") -> Value:
    """Return `bore`. If it leaves no wall, refuse it; or, in a batch, spoil that design alone."""
    if np.ndim(diameter) or np.ndim(bore):
        return np.where(bore < diameter, bore, np.nan)
    if bore >= diameter:
        raise ImpossibleDesign(
            f"a bore of {bore * 1e3:g} mm leaves no wall in a diameter of {diameter * 1e3:g} mm.",
            key,
        )
    return bore
