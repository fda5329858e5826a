"""What drives a structure, on the rows of its layout: forces, and a moving ground."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optimod.common.arrays import Complex, Index, Real, Value
from optimod.linalg.matrices import Matrices, assemble_blocks, term_factors
from optimod.structure.layout import TRANSLATIONS
from optimod.structure.system import System


class RigidTranslation(NamedTuple):
    """A unit translation of the whole structure, on its rows."""

    whole: Real
    # Its share on the DOFs of parts that are known only by their modes, and so cannot be moved
    # as a whole. Their motion is solved for as it is, and only their springs feel the ground.
    modal: Real


@dataclass(frozen=True, eq=False)
class Excitation:
    """Harmonic forces; and an acceleration of the ground, relative to which motion is measured."""

    rows: Index
    amplitudes: Complex  # (..., rows), with a leading axis if they differ between designs
    base: tuple[float, ...] | None = None  # the direction in space, of unit length
    acceleration: Value = 0.0  # complex

    def patterns(self, system: System) -> dict[str, Real]:
        """Return, for each term of Z, the motion of the rows that it turns into a force."""
        whole, modal = rigid_translation(system, self.base or (0.0, 0.0, 0.0))
        return dict.fromkeys(("damping", "stiffness", "hysteretic"), modal) | {
            "mass": modal - whole
        }

    def ground_forces(self, forces: Matrices, s: Value) -> Complex:
        """Add up what the terms make of their `patterns`, (..., n), at one s or one a design."""
        factors, total = term_factors(s), np.zeros(1)
        for name, force in forces.items():
            if force.any():
                factor = self.acceleration * (1.0 if name == "mass" else factors[name] / s**2)
                total = total + np.asarray(factor)[..., None] * force
        return total

    def relative(self, motion: Complex, system: System, rows: Index, s: Complex) -> Complex:
        """Turn what the equations give for some rows (..., lines, rows) into relative motion."""
        if (
            self.base is None
            or not (modal := rigid_translation(system, self.base).modal[rows]).any()
        ):
            return motion
        return motion - (np.asarray(self.acceleration)[..., None] / s**2)[..., None] * modal

    def unit_ground_forces(self, system: System, speed: float = 0.0) -> Matrices:
        """Return, on a system's coordinates, what each term makes of its pattern."""
        on_rows = system.on_rows.at(0.0)
        tabulated = (placed.at(speed) for placed in system.tabulated)
        on_rows += assemble_blocks(
            ((b.rows, b.matrices.at(0.0)) for b in tabulated), system.layout.size
        )
        patterns = self.patterns(system)
        return Matrices(
            **{name: system.motion.T @ (m @ patterns[name]) for name, m in on_rows.items()}
        )

    def forces(self, system: System, s: Complex, speed: float = 0.0) -> Complex:
        """Return (lines, coordinates) for one design."""
        total = np.tile(system.motion[self.rows].T @ np.ravel(self.amplitudes), (len(s), 1))
        return (
            total
            if self.base is None
            else total + self.ground_forces(self.unit_ground_forces(system, speed), s)
        )


def rigid_translation(system: System, direction: tuple[float, ...]) -> RigidTranslation:
    def make() -> RigidTranslation:
        layout = system.layout
        whole, modal = np.zeros((2, layout.size))

        def fill(rows: slice | list[int], axes: Real) -> None:
            shares = dict(zip(TRANSLATIONS, (np.array(direction) @ axes).tolist(), strict=True))
            whole[rows] = [shares.get(each, 0.0) for each in system.directions[rows]]

        for name, body in layout.bodies.items():
            rows = layout.rows_of(name)
            fill(rows, body.placement.rotation)
            dofs, coordinates = (
                slice(layout.first_dof[name], rows.stop),
                slice(rows.start, layout.first_dof[name]),
            )
            if body.shapes is not None and not np.allclose(
                body.shapes @ whole[coordinates], whole[dofs]
            ):
                modal[dofs], whole[coordinates] = whole[dofs], 0.0
        owners = layout.inner_rows()
        for placed in system.placed:
            if own := [row for row in placed.block.rows if owners.get(row) == placed.site.owner]:
                axes = placed.element.site_on_own_axes(placed.site).axes
                fill(own, np.eye(3) if axes is None else axes)
        return RigidTranslation(whole, modal)

    return system.analyses.get_or_make(("translation", direction), make)
