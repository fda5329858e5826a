"""Goals on mode shapes: a whole eigenpair, or a node."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from optimod.analysis.modal.mode_table import SAME_FREQUENCY, ModeTable
from optimod.common import units
from optimod.common.arrays import Complex, Index, Mask, Real, Value
from optimod.common.errors import InputError, located
from optimod.common.fields import Fraction, Frequency, PlainNumber, Point
from optimod.goals.goal import Details, RestFrequency
from optimod.goals.outcome import Outcome
from optimod.goals.selection import OnMode
from optimod.goals.target import Target
from optimod.linalg.pairing import cheapest_columns
from optimod.receptance.designs import Designs
from optimod.structure.layout import ROTATIONS, TRANSLATIONS
from optimod.structure.system import System

SHAPE_TOLERANCE = 0.05
_SAMPLED_ROWS = 90  # at which the search looks for a shape's largest entry


class Eigenstructure(OnMode, Target):
    """Give one mode a frequency and a shape at some DOFs.

    The achieved figure is the frequency, with the shape in `details`. For a repeated pair, the
    best-suited mix of the two counts.
    """

    kind = "eigenstructure"
    keeps_shape = False
    quantity = units.FREQUENCY
    frequency: Frequency
    """The natural frequency that the mode is to have."""
    shape: Annotated[dict[str, PlainNumber], Field(min_length=2)]
    """DOF = amplitude, at two DOFs or more and at any scale."""
    shape_tolerance: Fraction = SHAPE_TOLERANCE
    """The shape is scaled to agree at its largest wanted entry. Each other entry may then be off by
    this share of that one."""

    def check(self, system: System) -> None:
        super().check(system)
        for dof in self.shape:
            with located(f"shape.{dof}"):
                system.observe([dof])
        if not any(self.shape.values()):
            raise InputError("needs at least one amplitude that is not zero.", "shape")

    def shape_dofs(self) -> list[str]:
        return list(self.shape)

    def eigenpair(self, designs: Designs) -> tuple[Real, Complex]:
        """Return the frequency and the shape, scaled to agree at the largest wanted entry."""
        table = designs.modes(self.wanted(self.frequency), self.speed, shapes=True)
        wanted = np.array(list(self.shape.values()))
        largest = abs(wanted).argmax()
        motion = table.motion([designs.system.layout.row(dof) for dof in self.shape])
        motion = np.where(np.isfinite(table.poles)[..., None], motion, 0)
        # Any mix of a repeated pair is a mode: take the mix that a force of this shape excites.
        excited = motion * (motion.conj() @ wanted)[..., None]
        with np.errstate(invalid="ignore", divide="ignore"):
            if table.at_rest:
                ratios = table.frequencies[:, :, None] / table.frequencies[:, None, :]
                excited = (abs(ratios - 1) <= SAME_FREQUENCY) @ excited
            shapes = excited * (wanted[largest] / excited[..., largest, None])
        misfit = np.nan_to_num(abs(shapes - wanted).max(axis=2) / abs(wanted[largest]), nan=np.inf)
        column = self._column(table, misfit, self.tolerance_on(designs.system))
        return table.pole(column).imag / (2 * np.pi), shapes[np.arange(len(column)), column]

    def _column(self, table: ModeTable, misfit: Real, tolerance: float) -> Index:
        if self.mode:
            return table.column_of(self.mode, self.family, self.whirl)
        # A mode that already has the shape is a better bet than one that is only near.
        off = abs(table.frequencies / self.frequency - 1)
        meets = (off <= tolerance) & (misfit <= self.shape_tolerance)
        distance = np.where(meets, off - 1, 2 * off + np.minimum(misfit, 1e3))
        chosen = table.among(self.family, self.whirl)
        return cheapest_columns(distance, chosen)

    def target(self) -> float:
        return self.frequency

    def achieved(self, designs: Designs) -> Real:
        return self.eigenpair(designs)[0]

    def errors(self, designs: Designs) -> Real:
        frequencies, shapes = self.eigenpair(designs)
        wanted = np.array(list(self.shape.values()))
        misfit = np.clip(_signed_modulus(shapes - wanted) / abs(wanted).max(), -1e3, 1e3)
        return np.column_stack([frequencies / self.frequency - 1, misfit])

    def outcome(self, design: Designs) -> Outcome:
        return self.add_roots(super().outcome(design), design)

    def monotone_figure(self, system: System) -> RestFrequency | None:
        return self.rest_frequency(self.window_on(system), "target")

    def tolerances(self, tolerance: float) -> Real:
        return np.array([tolerance, *[self.shape_tolerance] * len(self.shape)])

    def details(self, design: Designs) -> Details:
        achieved = dict(zip(self.shape, self.eigenpair(design)[1][0].real, strict=True))
        return {"shape": (self.shape, achieved)}

    def describe(self) -> str:
        return f"{self.which_mode()} with a shape"


class Node(OnMode, Target):
    """Make a DOF stand still in a mode: the numbered one, or one put at `frequency`.

    Give `mode`, `frequency` or both. The achieved figure is the motion at the DOF over the mode's
    largest.
    """

    kind = "node"
    dof_keys = ("at",)
    at: Point
    """The DOF that is to stand still."""
    frequency: Frequency = None
    """The natural frequency that the mode is to have."""
    shape_tolerance: Fraction = None
    """The motion that still counts as a node, as a share of the mode's largest; 0.05 by default."""

    @model_validator(mode="after")
    def _names_a_mode(self) -> Self:
        if self.mode is None and self.frequency is None:
            raise InputError("give `mode`, `frequency` or both.")
        return self

    def amplitude(self, designs: Designs) -> tuple[Real, Real]:
        """Return the frequency, and the motion at the DOF over the shape's largest entry."""
        system = designs.system
        table = designs.modes(self.wanted(self.frequency), self.speed, shapes=True)
        rows = _comparable_rows(system, system.layout.row(self.at), designs.exact)
        motion = table.motion(rows.tolist())
        size = abs(motion)
        along = size[..., system.directions[rows] == system.directions[rows[0]]].max(axis=2)
        # A mode of another plane or family is still here too, but is not what was meant.
        moves: Mask = along >= 0.2 * size.max(axis=2)
        moves &= along > 1e-3 * np.where(np.isfinite(table.poles), along, 0).max(1, keepdims=True)
        if self.mode:
            column = table.column_of(self.mode, self.family, self.whirl)
        else:
            column = table.nearest(self.frequency, table.among(self.family, self.whirl) & moves)
        twin = np.where(table.twins(column), along, -1).argmax(axis=1)
        shape = motion[np.arange(len(twin)), twin]
        largest = np.take_along_axis(shape, abs(shape).argmax(axis=1)[:, None], 1)[:, 0]
        ratio = _signed_modulus(shape[:, 0] / np.where(largest == 0, 1, largest))
        return table.pole(column).imag / (2 * np.pi), np.where(column >= 0, ratio, np.nan)

    def target(self) -> float:
        return 0.0

    def achieved(self, designs: Designs) -> Real:
        return abs(self.amplitude(designs)[1])

    def errors(self, designs: Designs) -> Real:
        frequencies, ratios = self.amplitude(designs)
        if self.frequency is None:
            return ratios
        return np.column_stack([ratios, frequencies / self.frequency - 1])

    def outcome(self, design: Designs) -> Outcome:
        return self.add_roots(super().outcome(design), design)

    def search_is_fair(self) -> bool:
        return False  # it looks for the shape's largest entry at only some of the DOFs

    def tolerances(self, tolerance: float) -> Value:
        if self.frequency is None:
            return self.shape_tolerance or self.tolerance or SHAPE_TOLERANCE
        return np.array([self.shape_tolerance or SHAPE_TOLERANCE, tolerance])

    def details(self, design: Designs) -> Details:
        return {"frequency_hz": (self.frequency, self.amplitude(design)[0][0])}

    def describe(self) -> str:
        return f"node at {self.at} in {self.which_mode() if self.mode else self.which('a mode')}"


def _comparable_rows(system: System, row: int, every: bool) -> Index:
    """Return `row`, then the parts' other translations if it is one, or else their rotations."""
    rows = np.array(system.layout.part_rows())
    alike = ROTATIONS if system.directions[row] in ROTATIONS else (*TRANSLATIONS, "")
    chosen = [[row]]
    for direction in alike:
        along = rows[system.directions[rows] == direction]
        chosen.append(along if every else along[:: 1 + 3 * len(along) // _SAMPLED_ROWS])
    return np.concatenate(chosen)


def _signed_modulus(values: Complex) -> Real:
    """Return the moduli with the signs of the real parts, so that real values pass unchanged."""
    return np.copysign(abs(values), values.real)
