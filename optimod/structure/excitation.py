"""What drives a structure, on the rows of its layout: forces, and a moving ground."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optimod.common.arrays import Complex, Index, Real
from optimod.common.errors import InputError
from optimod.linalg.matrices import assemble_blocks, term_factors
from optimod.structure.layout import TRANSLATIONS
from optimod.structure.system import System

_TERMS = ("mass", "damping", "stiffness", "hysteretic")


class RigidTranslation(NamedTuple):
    """A unit translation of the whole structure, on its rows."""

    whole: Real
    # Its share on the DOFs of parts that are known only by their modes, and so cannot be moved
    # as a whole. Their motion is solved for as it is, and only their springs feel the ground.
    modal: Real


@dataclass(frozen=True)
class Excitation:
    """Harmonic forces; or a unit acceleration of the ground, from which motion is then measured.

    Either is a sum of a few real, fixed `columns` of forces, each with a factor that depends on s.
    """

    rows: tuple[int, ...] = ()
    amplitudes: tuple[complex, ...] = ()
    base: tuple[float, ...] | None = None  # the direction in space, of unit length

    def patterns(self, system: System) -> dict[str, Real]:
        """Return, for each term of Z, the motion of the rows that it turns into a column."""
        if self.base is None:
            return {}
        whole, modal = rigid_translation(system, self.base)
        return {name: modal - whole * (name == "mass") for name in _TERMS}

    def columns(self, system: System) -> Real:
        """Return (rows, columns)."""
        if self.base is None:
            forces = np.zeros(system.layout.size, complex)
            np.add.at(forces, list(self.rows), self.amplitudes)
            return np.column_stack([forces.real, forces.imag])
        tabulated = ((p.block.rows, p.block.matrices) for p in system.tabulated)
        terms = dict((system.on_rows + assemble_blocks(tabulated, system.layout.size)).items())
        patterns = self.patterns(system).items()
        return np.column_stack(
            [terms[name] @ motion if name in terms else 0 * motion for name, motion in patterns]
        )

    def motion(self, by_column: Complex, s: Complex, system: System, rows: Index) -> Complex:
        """Return (..., lines, rows), from the response to each column on one more axis."""
        if self.base is None:
            return by_column @ np.array([1, 1j])
        factors = term_factors(s)
        weights = np.stack([factors[name] / s**2 for name in _TERMS], axis=-1)
        ground = rigid_translation(system, self.base).modal[rows] / s[..., None] ** 2
        return (by_column @ weights[..., None])[..., 0] - ground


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
        if any(modal[list(tie)].any() for placed in system.placed for tie in placed.block.ties):
            raise InputError(
                "a moving ground reaches a measured or modal part through springs only."
            )
        return RigidTranslation(whole, modal)

    return system.analyses.get_or_make(("translation", direction), make)
