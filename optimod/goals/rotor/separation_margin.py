"""Keep the critical speeds away from an operating range."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from optimod.analysis.modal.mode_table import Wanted, damping_ratios
from optimod.analysis.rotor import margins
from optimod.analysis.rotor.campbell import Crossing, EngineOrders, SpeedRange
from optimod.analysis.rotor.unbalance import Probes, Unbalances, unbalance_loads
from optimod.common.arrays import Mask, Real
from optimod.common.errors import InputError, located
from optimod.common.fields import AnyCase, Family, Parsed, Whirl
from optimod.common.units import from_rpm, to_rpm
from optimod.goals.measure import Measure
from optimod.goals.outcome import Outcome
from optimod.goals.rotor import speed_sweeps
from optimod.goals.rotor.crossings import Branches, converge_to_crossings, find_branches
from optimod.goals.selection import check_family
from optimod.receptance.designs import Designs
from optimod.structure.gearing import speed_ratio_at
from optimod.structure.system import FAMILIES, System

_CLOSE_SECOND = 0.05  # a crossing whose rough margin is this near the worst is found exactly
_NO_PEAK = 0.35  # a damping ratio above which a mode raises no peak that counts
_TORSION = FAMILIES.index("torsion")


class _Margins(NamedTuple):
    """An entry for each critical speed."""

    spare: Real  # the margin beyond what is required
    speed: Real
    amplification: Real
    required: Real


class SeparationMargin(Measure):
    """The least distance of a critical speed from the operating range, over the range's nearer end.

    It is negative inside the range, and is maximised if nothing is said. With the rule "fixed" it
    is capped at 50 %, or at 1.2 times `at_least` if that is more.

    With the rule "api" the required margin is subtracted, and `at_least` is zero by default. None
    is required where the amplification factor AF is under 2.5. Otherwise it is 17 (1 − 1/(AF −
    1.5)) % below the range, at most 16 %; and 10 % more above it, at most 26 %. These are the
    formulas of API 617 and API 684 as ROSS applies them. They were not checked against the
    standards' own text, and editions differ: check them against the one in your contract.
    """

    states_needs = True
    kind = "separation_margin"
    natural_sense = "maximize"
    speed_range: Parsed[SpeedRange]
    """The lowest and the highest operating speed."""
    order: Parsed[EngineOrders] = (1.0,)
    """The frequencies of the excitation, as multiples of the speed."""
    shaft: str | None = None
    """The part or the point whose speed `order` multiplies; by default the spin speed. It follows
    from the parts' `speed_ratio`, or else from the gears."""
    family: Family | None = None
    """Counts only the critical speeds of this family; by default all, torsional ones too."""
    whirl: Whirl | None = None
    """Counts only the critical speeds of this whirl; by default all, backward ones too."""
    rule: Annotated[Literal["fixed", "api"], AnyCase] = "fixed"
    """"fixed" measures the margin itself, so that `at_least = "15 %"` asks for a fixed one. "api"
    measures what is left after the margin that API 617 requires."""
    unbalance: Parsed[Unbalances | None] = None
    """With "api" and `response`: each peak of this response is a critical speed, and its half-power
    width gives AF. Without it AF is 1/(2ζ) at the crossing in the Campbell diagram, and a torsional
    mode needs 10 %."""
    response: Parsed[Probes | None] = None
    """With `unbalance`: the points or DOFs at which the peaks are looked for."""

    @model_validator(mode="before")
    @classmethod
    def _api_is_a_limit(cls, keys: Any) -> Any:
        api = str(keys.get("rule")).strip().lower() == "api"
        return {"at_least": "0 %", **keys} if api and "sense" not in keys else keys

    @model_validator(mode="after")
    def _a_whole_response(self) -> Self:
        if (self.unbalance is None) != (self.response is None):
            raise InputError("give both `unbalance` and `response`, or neither.")
        if self.unbalance and self.rule != "api":
            raise InputError('only `rule = "api"` reads a response.', "unbalance")
        for key in (
            {"order", "shaft", "whirl", "family"} & self.model_fields_set if self.unbalance else ()
        ):
            raise InputError("leave this out: the unbalance decides which modes respond.", key)
        return self

    def check(self, system: System) -> None:
        super().check(system)
        check_family(system, self.family)
        self._orders(system)
        if not self.speed_range[1]:
            raise InputError("must reach above zero.", "speed_range")
        if (self.at_least or 0) >= 1:
            raise InputError(f'a margin is a share: write "{self.at_least:g} %".', "at_least")
        if self.unbalance and self.response:
            speed_sweeps.check_probes(system, self.unbalance, self.response)
        system.warn_outside_tables(self.speed_range)

    def spin_speed(self) -> float:
        return self.speed_range[1]

    def spin_range(self) -> tuple[float, float]:
        return self.speed_range

    def excitation_orders(self, system: System) -> tuple[float, ...]:
        with located("shaft"):
            ratio = speed_ratio_at(system, self.shaft) if self.shaft else 1.0
        return tuple(order * ratio for order in self.order)

    def search_is_fair(self) -> bool:
        return False  # it only estimates the crossings and their sharpness

    @property
    def reach(self) -> float:
        """How far from the range critical speeds are looked for, and so the largest margin."""
        return max(0.5, 1.2 * (self.at_least or 0.0) + 0.26 * (self.rule == "api"))

    def measure(self, designs: Designs) -> Real:
        if designs.exact:
            return speed_sweeps.on_full_models(
                designs, lambda system: self.judge_full_model(system).spare.min(initial=self._most)
            )
        low, high = self.speed_range
        least = np.where(designs.possible, self._most, np.nan)
        for order in self._orders(designs.system):
            for edge, side in ((low, 1), (high, -1)) if 0 < low < high else ((high, -1),):
                branches = self._near(designs, order, edge, side)
                if len(branches.design):
                    heights = self._batch_heights(designs.only(branches.design))
                    judged = self._judge(
                        branches.crossing(order),
                        damping_ratios(branches.pole),
                        branches.family == _TORSION,
                        heights,
                    )
                    np.minimum.at(least, branches.design, np.nan_to_num(judged.spare, nan=np.inf))
        return least

    @speed_sweeps.cached_per_system
    def _criticals(self, system: System) -> list[Crossing]:
        """Return the critical speeds that count, from the full model's Campbell diagram."""
        low, high = self.speed_range
        start, stop = max(0.0, low * (1 - self.reach)), high * (1 + self.reach)
        family = self.family or ("bending" if self.whirl else None)
        every = speed_sweeps.critical_speeds(system, (start, stop), self._orders(system), family)
        return [each for each in every if self.whirl is None or each.whirl in (None, self.whirl)]

    @speed_sweeps.cached_per_system
    def judge_full_model(self, system: System) -> _Margins:
        criticals = [
            (from_rpm(crossing.speed_rpm), crossing.damping_ratio, crossing.family == "torsion")
            for crossing in self._criticals(system)
        ]
        heights = None
        if self.unbalance and self.response and criticals:
            heights = speed_sweeps.full_response(system, self.unbalance, self.response)
        speeds, ratios, torsional = np.reshape(criticals, (-1, 3)).T
        return self._judge(speeds, ratios, torsional > 0, heights, samples=321)

    def outcome(self, design: Designs) -> Outcome:
        outcome = super().outcome(design)
        judged = self.judge_full_model(design.system)
        if not (judged.spare < self._most).any():
            return outcome
        worst = _Margins(*(array[judged.spare.argmin()] for array in judged))
        design.system.warn_outside_tables([float(worst.speed)])
        details: dict[str, Any] = {"critical_speed_rpm": (None, to_rpm(worst.speed))}
        whirl = self._criticals(design.system)[judged.spare.argmin()].whirl
        if whirl and not (self.whirl or self.unbalance):
            details["whirl"] = (None, whirl)
        if self.rule == "api":
            details["amplification_factor"] = (None, worst.amplification)
            details["margin"] = (worst.required, worst.required + worst.spare)
        return outcome.copy_with(details=self.report(0, 0, True, **details).details)

    def describe(self) -> str:
        name = "margin beyond API 617's" if self.rule == "api" else "separation margin"
        orders = f"of {', '.join(f'{order:g}x' for order in self.order)} {self.shaft or ''}".strip()
        orders *= bool(self.shaft or self.order != (1.0,))
        return " ".join(filter(None, [self.whirl, self.family, name, orders, "from"])) + (
            f" {speed_sweeps.describe_speed_range(self.speed_range)}"
        )

    @property
    def _most(self) -> float:
        return self.reach - 0.26 * (self.rule == "api")

    def _orders(self, system: System) -> tuple[float, ...]:
        return (
            (unbalance_loads(system, self.unbalance).order,)
            if self.unbalance
            else self.excitation_orders(system)
        )

    def _near(self, designs: Designs, order: float, edge: float, side: int) -> Branches:
        """Return the crossings, as seen from one end of the range, that may be the worst."""
        low, high = self.speed_range
        top = max(edge * (1 + self.reach), (low + high) / 2)
        wanted = Wanted(order * top / (2 * np.pi), 0, self.family, self.whirl)
        table = designs.modes(wanted, edge)
        chosen = table.among(self.family, self.whirl) & (table.frequencies <= 1.1 * wanted.up_to)
        branches = find_branches(designs, wanted, edge, table, chosen, side)
        speeds = branches.crossing(order)
        # Each end answers for its own half of the range, and a little more.
        this_half = (
            side * (speeds - (low + high) / 2) <= (high - low) / 4 if 0 < low < high else True
        )
        rough = self._judge(
            speeds, damping_ratios(branches.pole_at(speeds)), branches.family == _TORSION
        ).spare
        if self.unbalance:
            # Any of them may be the one that the unbalance excites.
            distance = margins.actual_margin(speeds, low, high)
            kept = (distance < self.reach) & (damping_ratios(branches.pole) < _NO_PEAK)
        else:
            worst = np.full(len(designs), self._most)
            np.fmin.at(worst, branches.design, np.where(this_half, rough, np.inf))
            kept = rough <= np.maximum(worst[branches.design], 0) + _CLOSE_SECOND
            # One that is just damped enough here may not be so at its crossing.
            kept |= np.isinf(rough) & (abs(damping_ratios(branches.pole_at(speeds))) < 0.25)
        branches = converge_to_crossings(designs, wanted, edge, branches[this_half & kept], order)
        speeds = branches.crossing(order)
        return replace(branches, speed=speeds, pole=branches.pole_at(speeds))

    def _batch_heights(self, designs: Designs) -> Callable[[Real], Real] | None:
        if not (self.unbalance and self.response):
            return None
        top = self.speed_range[1] * (1 + self.reach)
        return speed_sweeps.batch_response(designs, self.unbalance, self.response, top)

    def _judge(
        self,
        speeds: Real,
        ratios: Real,
        torsional: Mask,
        heights: Callable[[Real], Real] | None = None,
        samples: int = 61,
    ) -> _Margins:
        low, high = self.speed_range
        factors = margins.modal_amplification(ratios)[:, None]
        if heights is None:
            peaks = speeds[:, None]
        else:
            lines = margins.speeds_about(
                np.nan_to_num(speeds, nan=high), np.nan_to_num(ratios), samples
            )
            each = [
                margins.half_power(lines, probe) for probe in np.moveaxis(heights(lines), -1, 0)
            ]
            peaks, factors = np.moveaxis(np.array(each), 0, -1)
            factors = np.where(ratios[:, None] < _NO_PEAK, factors, 0.0)
        required = np.zeros(peaks.shape)
        if self.rule == "api":
            above = peaks**2 > low * high
            required = margins.required_margin(factors, above)
            if heights is None:
                required[torsional] = margins.TORSIONAL_MARGIN
        spare = margins.actual_margin(peaks, low, high) - required
        worst = (np.arange(len(spare)), spare.argmin(axis=1))
        return _Margins(spare[worst], peaks[worst], factors[worst], required[worst])
