"""How far a rotor moves under unbalance."""

from collections.abc import Callable
from typing import Self

import numpy as np
from pydantic import model_validator

from optimod.analysis.modal.mode_table import Wanted, damping_ratios
from optimod.analysis.rotor.campbell import SpeedRange
from optimod.analysis.rotor.unbalance import Probes, Unbalances, probe_dofs, unbalance_loads
from optimod.common import units
from optimod.common.arrays import Real
from optimod.common.errors import InputError
from optimod.common.fields import Parsed, Speed
from optimod.common.units import from_rpm, to_rpm
from optimod.goals.measure import Measure
from optimod.goals.outcome import Outcome
from optimod.goals.rotor import speed_sweeps
from optimod.goals.rotor.crossings import find_branches
from optimod.linalg.peaks import highest_peak
from optimod.receptance.designs import Designs
from optimod.structure.layout import ROTATIONS
from optimod.structure.system import System

_UNBOUNDED = 1e6  # times the usual response: only an undamped peak gets so high


class UnbalanceResponse(Measure):
    """The largest amplitude, zero to peak, that unbalance causes at a speed or over a range.

    It is minimised if nothing is said. A limit is a length, or an angle if the response is a
    rotation.
    """

    states_needs = True
    kind = "unbalance_response"
    quantity = units.LENGTH
    other_quantities = (units.ANGLE,)
    natural_sense = "minimize"
    steady = True
    unbalance: Parsed[Unbalances]
    """The unbalances, all on shafts of one speed."""
    response: Parsed[Probes]
    """The points or DOFs to look at. A point gives the major semi-axis of its orbit."""
    speed: Speed = None
    """The spin speed. Give this or `speed_range`."""
    speed_range: Parsed[SpeedRange | None] = None
    """The lowest and the highest speed, between which the highest peak counts."""

    @model_validator(mode="after")
    def _says_where(self) -> Self:
        if (self.speed is None) == (self.speed_range is None):
            raise InputError("give either `speed` or `speed_range`.")
        return self

    @property
    def speeds(self) -> tuple[float, float]:
        return self.speed_range or (self.speed, self.speed)

    def spin_speed(self) -> float:
        return self.speeds[1]

    def spin_range(self) -> tuple[float, float]:
        return self.speeds

    def search_is_fair(self) -> bool:
        return self.wants_less or not self.speed_range  # its fewer speeds can only miss a peak

    def quantities_on(self, system: System) -> tuple[units.Kind, ...]:
        dofs = (dof for each in probe_dofs(system.layout, self.response) for dof in each)
        turning = {system.directions[system.layout.row(dof)] in ROTATIONS for dof in dofs}
        if len(turning) > 1:
            raise InputError("a length and an angle cannot share one figure.", "response")
        return (units.ANGLE if turning.pop() else units.LENGTH,)

    def check(self, system: System) -> None:
        speed_sweeps.check_probes(system, self.unbalance, self.response)
        super().check(system)
        if not self.speeds[1]:
            key = "speed_range" if self.speed_range else "speed"
            raise InputError("must be above zero: an unbalance at rest gives no force.", key)
        system.warn_outside_tables([speed for speed in self.speeds if speed] + self._lowest)

    def receptances(self) -> list[tuple[str, str]]:
        read = [f"{p}:{d}" if ":" not in p else p for p in self.response for d in "xy"]
        return [
            (dof, f"{unbalance.at}:{d}")
            for dof in read
            for unbalance in self.unbalance
            for d in "xy"
        ]

    def measure(self, designs: Designs) -> Real:
        if designs.exact:
            return speed_sweeps.on_full_models(designs, lambda system: self.peak(system)[1])
        low, high = self.speeds
        heights = speed_sweeps.batch_response(designs, self.unbalance, self.response, high)
        if low == high:
            return heights(np.full((len(designs), 1), high)).max(axis=(1, 2))
        return self._find_peak(heights, *self._resonances(designs), samples=9, rounds=3)[1]

    @speed_sweeps.cached_per_system
    def peak(self, system: System) -> tuple[float, float]:
        """Return the speed and the height of the full model's largest response."""
        low, high = self.speeds
        heights = speed_sweeps.full_response(system, self.unbalance, self.response)
        if low == high:
            return high, heights(np.array([high])).max()
        order = unbalance_loads(system, self.unbalance).order
        # Only a gear mesh lets an unbalance excite a mode that is not lateral.
        lateral = not any(placed.element.couples_families for placed in system.placed)
        family = "bending" if lateral else None
        criticals = speed_sweeps.critical_speeds(system, self.speeds, [order], family)
        speeds = np.array([[from_rpm(crossing.speed_rpm) for crossing in criticals]])
        ratios = np.array([[crossing.damping_ratio for crossing in criticals]])
        (speed,), (height,) = self._find_peak(heights, speeds, ratios, samples=61, rounds=7)
        # Without damping a resonance has no top; round-off alone would give it one.
        typical = np.median(heights(np.linspace(low, high, 6)).max(axis=1))
        return speed, np.inf if height > _UNBOUNDED * typical else height

    def outcome(self, design: Designs) -> Outcome:
        low, high = self.speeds
        outcome = super().outcome(design)
        turns = self.quantities_on(design.system) == (units.ANGLE,)
        if outcome.unit[0] == "m" and (turns or outcome.target is None):
            outcome = outcome.copy_with(unit=("rad", 1.0) if turns else ("um", 1e-6))
        if low == high:
            return outcome
        details = self.report(0, 0, True, speed_rpm=(None, to_rpm(self.peak(design.system)[0])))
        return outcome.copy_with(details=details.details)

    def describe(self) -> str:
        speeds = speed_sweeps.describe_speed_range(self.speeds)
        return f"unbalance response at {', '.join(self.response)}, {speeds}"

    @property
    def _lowest(self) -> list[float]:
        """A range from rest passes through speeds as low as any."""
        return [] if self.speeds[0] else [1e-3 * self.speeds[1]]

    def _resonances(self, designs: Designs) -> tuple[Real, Real]:
        """Return rough critical speeds and their damping ratios, (designs, k); NaN for none."""
        low, high = self.speeds
        order, middle = unbalance_loads(designs.system, self.unbalance).order, (low + high) / 2
        wanted = Wanted(1.1 * order * high / (2 * np.pi), 0, "bending")
        table = designs.modes(wanted, middle)
        chosen = table.among("bending") & (table.frequencies < 1.3 * wanted.up_to)
        branches = find_branches(designs, wanted, middle, table, chosen)
        speeds, ratios = np.full((2, *chosen.shape), np.nan)
        speeds[chosen] = branches.crossing(order)
        ratios[chosen] = damping_ratios(branches.pole_at(speeds[chosen]))
        near = (speeds > 0.85 * low) & (speeds < 1.15 * high) & (ratios < 0.3)
        used = near.any(axis=0)
        return np.where(near, speeds, np.nan)[:, used], np.maximum(ratios[:, used], 0.01)

    def _find_peak(
        self, heights: Callable[[Real], Real], speeds: Real, ratios: Real, samples: int, rounds: int
    ) -> tuple[Real, Real]:
        """No grid is fine enough for light damping, so also climb from each critical speed."""

        def largest(lines: Real) -> Real:
            return heights(lines).max(axis=2)

        grid = np.linspace(*self.speeds, samples)
        on_grid = largest(np.tile(grid, (len(speeds), 1)))
        return highest_peak(largest, grid, on_grid, speeds, ratios * speeds, rounds)
