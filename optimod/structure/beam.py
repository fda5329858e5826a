"""The two-node beam element, along z: x, y, z, rx, ry, rz at each end."""

from typing import Annotated, Literal, TypeAlias

import numpy as np

from optimod.common.arrays import Real, Value
from optimod.common.errors import ImpossibleDesign
from optimod.common.fields import AnyCase
from optimod.linalg.matrices import Matrices, matrix_of, per_design
from optimod.structure.material import Material
from optimod.structure.sections import Properties, round_section

Theory: TypeAlias = Annotated[Literal["timoshenko", "rayleigh", "euler"], AnyCase]

# Each bending plane picks (deflection, slope) at both ends: ry = +dx/dz, rx = −dy/dz.
XZ = np.eye(12)[[0, 4, 6, 10]]
YZ = np.eye(12)[[1, 3, 7, 9]] * np.array([[1], [-1], [1], [-1]])
AXIAL = np.eye(12)[[2, 8]]
TWIST = np.eye(12)[[5, 11]]
_ROD_STIFFNESS = np.array([[1.0, -1.0], [-1.0, 1.0]])
_ROD_MASS = np.array([[2.0, 1.0], [1.0, 2.0]]) / 6


def beam_matrices(
    length: Value, diameter: Value, bore: Value, material: Material, theory: str = "timoshenko"
) -> Matrices:
    """Return the (..., 12, 12) matrices of a round shaft; every argument may be an array."""
    section = round_section(diameter, bore, material.poisson)
    return section_beam(length, section, material, theory, spins=True)


def section_beam(
    length: Value,
    section: Properties,
    material: Material,
    theory: str,
    carried: Value = 0.0,
    spins: bool = False,
) -> Matrices:
    """Return (..., 12, 12) matrices, with the section's y and z along the element's x and y.

    `carried` is a mass per length that adds no stiffness and no rotary inertia.
    """
    line_density = material.density * section.area + carried

    def plane(moment: Value, shear_area: Value) -> tuple[Real, Real, Real]:
        bending, shear = material.youngs_modulus * moment, 0.0
        if theory == "timoshenko":
            shear = 12 * bending / (material.shear_modulus * shear_area * length**2)
        rotary = per_design(material.density * moment * (theory != "euler")) * _rotary_mass(
            length, shear
        )
        lateral = per_design(line_density) * _lateral_mass(length, shear)
        return per_design(bending) * bending_stiffness(length, shear), lateral + rotary, rotary

    def rods(axial: Value, twist: Value, pattern: Real) -> Real:
        along, around = AXIAL.T @ pattern @ AXIAL, TWIST.T @ pattern @ TWIST
        return per_design(axial) * along + per_design(twist) * around

    first = plane(section.iz, section.shear_area_y)
    second = first if spins else plane(section.iy, section.shear_area_z)
    stiffness, mass = (XZ.T @ first[i] @ XZ + YZ.T @ second[i] @ YZ for i in (0, 1))
    polar = material.density * (section.iy + section.iz)
    rigidities = (
        material.youngs_modulus * section.area,
        material.shear_modulus * section.torsion_constant,
    )
    return Matrices(
        mass=mass + rods(line_density * length, polar * length, _ROD_MASS),
        stiffness=stiffness + rods(rigidities[0] / length, rigidities[1] / length, _ROD_STIFFNESS),
        gyroscopic=across_planes(2 * first[2]) if spins else None,
    ).with_loss(material.loss_factor)


def pin_ended_bar(length: Value, area: Value, material: Material, carried: Value = 0.0) -> Matrices:
    """Return (..., 12, 12) matrices: stiff along z alone, with consistent mass in x, y and z."""
    mass = (material.density * area + carried) * length
    return Matrices(
        mass=per_design(mass) * np.kron(_ROD_MASS, np.diag([1.0, 1, 1, 0, 0, 0])),
        stiffness=per_design(material.youngs_modulus * area / length)
        * (AXIAL.T @ _ROD_STIFFNESS @ AXIAL),
    ).with_loss(material.loss_factor)


def to_element_axes(axes: Real, twist: Value = 0.0) -> Real:
    """Return (..., 12, 12): from the outer axes to those of an element along a member.

    `axes` are the member's x, y and z as rows; its section's principal axes are turned by `twist`.
    """
    cos, sin = np.cos(twist), np.sin(twist)
    turn = matrix_of([[0, cos, sin], [0, -sin, cos], [1, 0, 0]]) @ axes
    whole = np.zeros((*turn.shape[:-2], 12, 12))
    for first in range(0, 12, 3):
        whole[..., first : first + 3, first : first + 3] = turn
    return whole


def in_a_row(piece: Real, nodes: int) -> Real:
    """Add up equal two-node elements, each sharing a node with the next."""
    step = piece.shape[-1] // 2
    whole = np.zeros((*piece.shape[:-2], nodes * step, nodes * step))
    for first in range(0, (nodes - 1) * step, step):
        whole[..., first : first + 2 * step, first : first + 2 * step] += piece
    return whole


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


def bending_stiffness(length: Value, shear: Value) -> Real:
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
