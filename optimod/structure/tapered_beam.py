"""A conical shaft element that may carry an axial force and a torque."""

from dataclasses import dataclass

import numpy as np

from optimod.common.arrays import Real
from optimod.linalg.matrices import Matrices
from optimod.structure.beam import AXIAL, TWIST, across_planes, both_planes
from optimod.structure.material import Material

# Five Gauss points on 0..1 integrate every product below exactly.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_POINTS, _WEIGHTS = (_POINTS + 1) / 2, _WEIGHTS / 2
_POWERS = _POINTS[:, None] ** np.arange(4)
_SLOPE = np.diag([1.0, 2.0, 3.0], k=1)  # differentiates a cubic's coefficients


@dataclass(frozen=True)
class TaperedBeam:
    """Diameters and bores are (left, right). `shear_coefficient` is None for no shear."""

    length: float
    diameters: tuple[float, float]
    bores: tuple[float, float]
    material: Material
    shear_coefficient: float | None
    rotary_inertia: bool = True
    axial_force: float = 0.0  # tension is positive
    torque: float = 0.0

    def section(self, along: Real) -> tuple[Real, Real]:
        """Return the area and its second moment, at shares of the length."""
        outer, inner = (a + (b - a) * along for a, b in (self.diameters, self.bores))
        return np.pi / 4 * (outer**2 - inner**2), np.pi / 64 * (outer**4 - inner**4)

    def matrices(self) -> Matrices:
        """Integrate over the cone, with the shape functions of its middle section."""
        length, material = self.length, self.material
        areas, moments = self.section(_POINTS)
        rigidity = (self.shear_coefficient or 0.0) * material.shear_modulus
        shear = rigidity and 12 * material.youngs_modulus * moments[2] / (rigidity * areas[2])
        deflection, rotation = _shapes(length, shear / length**2)
        slope, curvature = _SLOPE @ deflection / length, _SLOPE @ rotation / length

        def integral(weight: Real | float, a: Real, b: Real | None = None) -> Real:
            return (
                length * ((_POWERS @ a).T * (_WEIGHTS * weight)) @ _POWERS @ (a if b is None else b)
            )

        rotary = integral(material.density * moments, rotation)
        mass = integral(material.density * areas, deflection) + self.rotary_inertia * rotary
        stiffness = both_planes(
            integral(material.youngs_modulus * moments, curvature)
            + integral(rigidity * areas, slope - rotation)
            + integral(self.axial_force, slope)
        )
        if self.torque:
            turn = _shapes(length, 0.0)[1]
            stiffness += across_planes(integral(self.torque, _SLOPE @ turn / length, turn))

        area, moment = (float(np.mean(ends)) for ends in self.section(np.array([0.0, 1.0])))

        def rods(axial: float, twist: float, pattern: list[list[int]]) -> Real:
            return area * axial * AXIAL.T @ pattern @ AXIAL + 2 * moment * twist * (
                TWIST.T @ pattern @ TWIST
            )

        return Matrices(
            mass=both_planes(mass)
            + rods(material.density, material.density, [[2, 1], [1, 2]]) * length / 6,
            stiffness=stiffness
            + rods(material.youngs_modulus, material.shear_modulus, [[1, -1], [-1, 1]]) / length,
            gyroscopic=across_planes(2 * rotary),
        )


def _shapes(length: float, shear: float) -> tuple[Real, Real]:
    """Return deflection and rotation as cubics in z/length: (powers, the plane's four DOFs).

    Unloaded, the deflection is any cubic and the shear strain is constant.
    """
    rotation = _SLOPE / length
    rotation[0, 3] = shear / (2 * length)
    ends = np.array([np.eye(4)[0], rotation[0], np.ones(4), rotation.sum(axis=0)])
    deflection = np.linalg.inv(ends)
    return deflection, rotation @ deflection
