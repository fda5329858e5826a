"""Finds, for a whole batch of designs, the speeds at which modes meet an order line."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from optimod.analysis.modal.mode_table import ModeTable, Wanted
from optimod.common.arrays import Complex, Index, Mask, Real
from optimod.linalg.pairing import cheapest_columns
from optimod.receptance.designs import Designs

_NUDGE = 1e-3
_SETTLED = 1e-8
_STEPS, _EXACT_STEPS = 2, 25


@dataclass(frozen=True)
class Branches:
    """Some modes of some designs, an entry each, as straight lines against speed (rad/s)."""

    design: Index
    speed: Real
    pole: Complex
    slope: Complex
    whirl: Index
    family: Index

    def __getitem__(self, index: Mask | Index) -> "Branches":
        return Branches(*(array[index] for array in vars(self).values()))

    def pole_at(self, speed: Real) -> Complex:
        return self.pole + self.slope * (speed - self.speed)

    def crossing(self, order: float) -> Real:
        """Return where each line meets the order line, or a speed on the way there."""
        closing = order - self.slope.imag
        closing = np.copysign(np.maximum(abs(closing), 0.02 * order), closing)
        step = (self.pole.imag - order * self.speed) / closing
        return self.speed + np.clip(step, -0.9 * self.speed, 3 * self.speed)

    def settled(self, order: float) -> Mask:
        return abs(self.crossing(order) / self.speed - 1) <= _SETTLED

    def nearest(self, table: ModeTable, rows: Index, speed: Real) -> Index:
        """Return the column of each mode in its row of a table at other speeds."""
        expected = self.pole_at(speed)[:, None]
        distance = abs(table.poles[rows] / expected - 1)
        distance += 0.2 * (table.whirls[rows] * self.whirl[:, None] < 0)
        distance += 1.0 * (table.families[rows] != self.family[:, None])
        return cheapest_columns(distance, np.isfinite(distance))


def find_branches(
    designs: Designs, wanted: Wanted, speed: float, table: ModeTable, chosen: Mask, side: int = 1
) -> Branches:
    """Return the `chosen` modes of a table at `speed`, with their slopes on one `side` of it."""
    index = np.nonzero(chosen)
    poles, here = table.poles[index], np.full(len(index[0]), float(speed))
    flat = Branches(index[0], here, poles, 0 * poles, table.whirls[index], table.families[index])
    step = side * _NUDGE * speed
    nudged = designs.modes(wanted, speed, speeds=np.full(len(designs), speed + step))
    moved = nudged.poles[flat.design, flat.nearest(nudged, flat.design, here)]
    return replace(flat, slope=(moved - poles) / step)


def converge_to_crossings(
    designs: Designs,
    wanted: Wanted,
    speed: float,
    branches: Branches,
    order: float,
    column: Callable[[Designs, ModeTable], Index] | None = None,
    shapes: bool = False,
) -> Branches:
    """Move each branch, found at `speed`, to its crossing by the secant method.

    `column` picks a design's mode at each new speed; without it, each is followed by its pole.
    """
    if not len(branches.design):
        return branches
    owners, rows = designs.only(branches.design), np.arange(len(branches.design))
    for _ in range(_EXACT_STEPS if designs.exact else _STEPS):
        moving = ~branches.settled(order) & np.isfinite(branches.pole)
        if not moving.any():
            break
        speeds = np.where(moving, np.minimum(branches.crossing(order), 10 * speed), branches.speed)
        if designs.exact and not column:
            wanted = replace(
                wanted, up_to=1.3 * np.nanmax(branches.pole_at(speeds).imag) / (2 * np.pi)
            )
        table = owners.modes(wanted, speed, shapes, speeds)
        poles = table.pole(
            column(owners, table) if column else branches.nearest(table, rows, speeds)
        )
        moving &= speeds != branches.speed
        slopes = (poles - branches.pole) / np.where(moving, speeds - branches.speed, 1)
        branches = replace(
            branches, speed=speeds, pole=poles, slope=np.where(moving, slopes, branches.slope)
        )
    return branches
