"""Put a critical speed somewhere."""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import model_validator

from optimod.analysis.modal.mode_table import damping_ratios
from optimod.analysis.rotor.campbell import EngineOrder
from optimod.common import units
from optimod.common.arrays import Real
from optimod.common.fields import Amount
from optimod.goals.outcome import Outcome
from optimod.goals.rotor.crossings import Branches, converge_to_crossings, find_branches
from optimod.goals.selection import OnMode
from optimod.goals.target import Target
from optimod.receptance.designs import Designs
from optimod.structure.system import System


class CriticalSpeed(OnMode, Target):
    """Put a critical speed, at which a mode's damped frequency meets an order line, at a value.

    `whirl` is "forward" by default, except in torsion and axial motion. Without `mode`, the mode
    nearest to the order line at the target is taken. There is no achieved figure if the mode never
    meets the line.
    """

    kind = "critical_speed"
    key_hints: ClassVar = dict.fromkeys(
        ("at_least", "at_most"), "To keep critical speeds from a range, use `separation_margin`."
    )
    follows_shapes = True
    quantity = units.SPEED
    speed: Annotated[Any, Amount(units.SPEED, positive=True)]
    """Where the critical speed is to lie."""
    order: EngineOrder = 1.0
    """The frequency of the excitation, as a multiple of the spin speed."""

    @model_validator(mode="before")
    @classmethod
    def _forward_unless_said(cls, keys: Any) -> Any:
        whirls = str(keys.get("family") or "bending").strip().lower() == "bending"
        return {"whirl": "forward", **keys} if whirls else keys

    def target(self) -> float:
        return self.speed

    def frequencies_of_interest(self) -> list[float]:
        known = isinstance(self.speed, float) and isinstance(self.order, float)
        return [self.order * self.speed / (2 * np.pi)] if known else []

    def excitation_orders(self, system: System) -> tuple[float, ...]:
        return (self.order,)

    def crossings(self, designs: Designs) -> Branches:
        """Return the numbered mode of each design, or else the nearest, at its critical speed."""
        (frequency,) = self.frequencies_of_interest()
        wanted, shapes = self.wanted(frequency), self.follow == "shape"
        table = designs.modes(wanted, self.speed, shapes)
        if self.mode:
            column = self.column(designs, table)
        else:
            column = table.nearest(frequency, table.among(self.family, self.whirl))
        chosen = np.arange(table.poles.shape[1]) == column[:, None]
        branches = find_branches(designs, wanted, self.speed, table, chosen, side=-1)
        pick = self.column if self.mode else None
        return converge_to_crossings(
            designs, wanted, self.speed, branches, self.order, pick, shapes
        )

    def achieved(self, designs: Designs) -> Real:
        branches, speeds = self.crossings(designs), np.full(len(designs), np.nan)
        speeds[branches.design] = branches.crossing(self.order)
        return speeds

    def outcome(self, design: Designs) -> Outcome:
        branches = self.crossings(design)
        # A forward mode may outrun the order line, and then has no critical speed at all.
        if not branches.settled(self.order).any():
            return self.report(self.speed, None, False, self.speed)
        speed, ratio = branches.crossing(self.order)[0], damping_ratios(branches.pole)[0]
        met = abs(speed / self.speed - 1) <= self.tolerance_on(design.system)
        outcome = self.report(self.speed, speed, met, self.speed, damping_ratio=(None, ratio))
        return self.add_roots(outcome, design)

    def describe(self) -> str:
        mode = " ".join(filter(None, [self.whirl, self.family, f"mode {self.mode or ''}"]))
        order = f"order {self.order:g} " if self.order != 1 else ""
        return f"{order}critical speed of {'' if self.mode else 'a '}{mode.strip()}"
