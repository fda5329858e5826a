"""An assembled structure: sparse matrices, and the way from named DOFs to their coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from optimod.common.arrays import Mask, Real, Sparse, Value
from optimod.common.cache import Cache
from optimod.common.errors import InputError, warn
from optimod.common.units import to_rpm
from optimod.linalg.matrices import Matrices
from optimod.structure.element import Block, Element, Site
from optimod.structure.layout import Layout
from optimod.structure.rotor import Rotor
from optimod.structure.speed_table import SpeedTable

FAMILIES = ("bending", "torsion", "axial")
_FAMILY_DIRECTIONS = (("x", "y", "rx", "ry"), ("rz",), ("z",))
_LARGE = 5000  # coordinates
_TABLE_EDGE = 1e-6  # relative: a speed typed in another unit is still on the edge


@dataclass(frozen=True)
class PlacedElement:
    """An element on its site, with its block at rest."""

    element: Element
    site: Site
    block: Block

    def at(self, speed: Value) -> Block:
        if not self.element.tabulated:
            return self.block
        if self.table:
            return Block(self.table.rows, self.table.at(speed))
        return self.element.block_in_place(replace(self.site, speed=speed))

    @cached_property
    def table(self) -> SpeedTable | None:
        site = self.element.site_on_own_axes(self.site)
        table = self.element.speed_table(site)
        if table is None or not site.turned:
            return table
        rows, turn = site.turn_back(table.rows)
        return replace(
            table,
            rows=rows,
            constant=table.constant.project(turn),
            patterns=table.patterns.project(turn),
        )


@dataclass(frozen=True, eq=False)
class System:
    """Parts and elements are written on the layout's rows; the equations, on free coordinates.

    The two differ where DOFs are tied, unused, or sums of a part's modes.
    """

    layout: Layout
    motion: Sparse  # (rows, coordinates)
    free: Mask  # the rows that are coordinates
    on_rows: Matrices  # everything but the tabulated elements
    placed: tuple[PlacedElement, ...]

    @property
    def size(self) -> int:
        return self.motion.shape[1]

    @property
    def is_large(self) -> bool:
        """Whether an analysis takes seconds, so that whatever is only a courtesy is cut short."""
        return self.size > _LARGE

    @cached_property
    def matrices(self) -> Matrices:
        """Everything but the tabulated elements, on the coordinates."""
        return self.on_rows.map(self.project)

    def at(self, speed: float = 0.0) -> Matrices:
        """Return sparse M, C, K and H at a spin speed in rad/s; None for damping that it lacks."""
        total = self.matrices.at(speed)
        if self.tabulated:
            # Every search also looks at rest, so there it is left to the caller to warn.
            self.warn_outside_tables([speed] if speed else [])
            reach = self.table_motion
            total += self.tables(speed).map(lambda m: reach.T @ sparse.csr_array(m) @ reach)
            total = total.map(sparse.csr_array)
        losses = {"damping": total.damping, "hysteretic": total.hysteretic}
        empty = {
            name: None for name, m in losses.items() if m is not None and not m.count_nonzero()
        }
        return replace(total, **empty)

    @cached_property
    def tabulated(self) -> list[PlacedElement]:
        return [placed for placed in self.placed if placed.element.tabulated]

    @property
    def controllers(self) -> list[PlacedElement]:
        return [placed for placed in self.placed if placed.element.is_controller]

    @cached_property
    def table_motion(self) -> Sparse:
        """(rows, coordinates): the rows of the tabulated elements, one element after another."""
        return self.motion[
            np.array([r for placed in self.tabulated for r in placed.block.rows], int)
        ]

    @cached_property
    def table_pattern(self) -> Sparse:
        """Positive between the coordinates that a tabulated element may couple."""
        sizes = [len(placed.block.rows) for placed in self.tabulated]
        owners = np.repeat(np.arange(len(sizes)), sizes)
        reach = abs(self.table_motion)
        return (reach.T @ sparse.csr_array(1.0 * (owners[:, None] == owners)) @ reach).tocsr()

    def tables(self, speed: Value) -> Matrices:
        """Return the tabulated elements' dense M, C and K on `table_motion`, at each speed."""
        size, first = self.table_motion.shape[0], 0
        total: dict[str, Real] = {}
        for placed in self.tabulated:
            span = slice(first, first := first + len(placed.block.rows))
            for name, matrix in placed.at(speed).matrices.at(speed).items():
                if name not in total:
                    total[name] = np.zeros((*np.shape(speed), size, size))
                total[name][..., span, span] = matrix
        return Matrices(**total)

    def warn_outside_tables(self, speeds: Sequence[float] | Real) -> None:
        """Warn if any of the speeds lies outside a coefficient table."""
        left: dict[str, list[str]] = {}
        for placed in self.tabulated if len(speeds) else ():
            low, high = (
                placed.table.curves.knots[[0, -1]]
                if placed.table and placed.table.curves
                else (0, np.inf)
            )
            if min(speeds) < low * (1 - _TABLE_EDGE) or max(speeds) > high * (1 + _TABLE_EDGE):
                covered = f"{to_rpm(low):.6g} to {to_rpm(high):.6g} rpm"
                left.setdefault(covered, []).append(placed.site.owner)
        for covered, owners in left.items():
            others = f" and {len(owners) - 1} more" if len(owners) > 1 else ""
            warn(
                f"A speed lies outside the coefficient table of {owners[0]}{others}, "
                f"{covered}. The values at the table's nearer end are used there."
            )

    def project(self, on_rows: Sparse) -> Sparse:
        if self._rows_are_coordinates:
            return on_rows.tocsr()
        return (self._forces @ on_rows @ self.motion).tocsr()

    @cached_property
    def _forces(self) -> Sparse:
        """The transpose of `motion`, stored by rows so that a product converts nothing."""
        return self.motion.T.tocsr()

    @cached_property
    def _rows_are_coordinates(self) -> bool:
        """Then a large model is spared a copy of each matrix."""
        if not (self.is_large and self.free.all()):
            return False
        return not (self.motion - sparse.eye_array(self.size)).count_nonzero()

    def observe(self, dofs: Sequence[str]) -> Sparse:
        """Return (dofs, coordinates): it reads the DOFs, and its transpose loads them."""
        picked = self.motion[[self.layout.row(dof) for dof in dofs]]
        for dof, entries in zip(dofs, np.diff(picked.indptr), strict=True):
            if not entries:
                raise InputError(
                    f'"{dof}" is held, or has neither mass nor stiffness, so it has no response.'
                )
        return picked

    @cached_property
    def directions(self) -> NDArray[np.str_]:
        """The direction of each row, as an array."""
        return np.array(self.layout.directions)

    @cached_property
    def _energy(self) -> tuple[Sparse, Mask]:
        """The kinetic-energy matrix on the rows, and the rows where it is not the mass matrix."""
        weights = np.zeros(self.layout.size)
        given = np.zeros(self.layout.size, bool)
        for name, body in self.layout.bodies.items():
            if body.energy is not None:
                first = self.layout.first_coordinate[name]
                weights[first : first + len(body.energy)] = body.energy
                given[first : first + len(body.energy)] = True
        return _mask_rows(self.on_rows.mass, ~given) + sparse.diags_array(weights), given

    @property
    def irreducible(self) -> Mask:
        """The coordinates that no basis of undamped modes can stand for."""
        return self._energy[1][self.free]

    @cached_property
    def energy(self) -> Sparse:
        """qᴴ E q measures a mode's kinetic energy."""
        return self.project(self._energy[0])

    @cached_property
    def family_energies(self) -> list[Sparse]:
        """The parts of `energy` in bending, torsion and axial motion."""
        directions = self.directions.copy()
        for name, body in self.layout.bodies.items():
            if body.axis in ("x", "y"):  # name its rows as if it lay along z
                swap, own = (
                    str.maketrans(f"{body.axis}z", f"z{body.axis}"),
                    self.layout.rows_of(name),
                )
                directions[own] = [direction.translate(swap) for direction in directions[own]]
        rows = (np.isin(directions, group) for group in _FAMILY_DIRECTIONS)
        return [self.project(_mask_rows(self._energy[0], mask)) for mask in rows]

    @cached_property
    def rotor(self) -> Rotor:
        return Rotor(self.layout, self.motion, self.on_rows, self._energy[0].diagonal())

    @cached_property
    def analyses(self) -> Cache[Any]:
        """What has been worked out about this structure, kept for as long as it is in use."""
        return Cache()

    @property
    def precision(self) -> float:
        return max(body.precision for body in self.layout.bodies.values())

    @property
    def band(self) -> tuple[float, float]:
        """The frequencies, in Hz, for which every part speaks."""
        bands = [body.band for body in self.layout.bodies.values() if body.band]
        return max((b[0] for b in bands), default=0.0), min((b[1] for b in bands), default=np.inf)

    @cached_property
    def depends_on_speed(self) -> bool:
        terms = (self.matrices.gyroscopic, self.matrices.circulatory)
        return bool(self.tabulated) or any(
            term is not None and term.count_nonzero() for term in terms
        )

    @property
    def in_space(self) -> bool:
        return any(body.in_space for body in self.layout.bodies.values())

    @cached_property
    def has_axis(self) -> bool:
        """Whether bending, torsion and thrust describe its modes. Bare points that twist do too."""
        bodies = self.layout.bodies.values()
        twisting = (
            "rz" in dofs and not body.positions for body in bodies for dofs in body.points.values()
        )
        return not self.in_space and (any(body.axis for body in bodies) or any(twisting))

    @property
    def measured(self) -> bool:
        return any(body.measurement is not None for body in self.layout.bodies.values())


def _mask_rows(matrix: Sparse, rows: Mask) -> Sparse:
    masked = sparse.csr_array(matrix, copy=True)
    masked.data *= np.repeat(rows, np.diff(masked.indptr)) & rows[masked.indices]
    masked.eliminate_zeros()
    return masked
