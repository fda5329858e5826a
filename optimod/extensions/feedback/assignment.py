"""Turns a study's pole, zero and keep_modes goals into conditions on the gains."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from optimod.analysis.modal.mode_table import ModeTable, Wanted, damping_ratios
from optimod.common.arrays import Complex, Index, Mask, Real
from optimod.extensions.feedback.element import FeedbackLoop
from optimod.extensions.feedback.gains import Condition, least_gains, mode_kept, pole_at, zero_at
from optimod.goals.modal.frequencies import Pole
from optimod.goals.modal.keep_modes import KeepModes
from optimod.goals.receptances import Zero
from optimod.receptance.designs import Designs

ASSIGNED = (Pole, Zero, KeepModes)
# Ways to spend the freedom that the goals leave, each tried where those before it fail.
TACTICS = (
    "least gain",
    "push in the mode's shape",
    "hold the other modes",
    "damp the zeros",
    "collocated sensors only",
)
_UNSEEN = 1e-8  # of the largest motion: a sensor reads less only as round-off


@dataclass(frozen=True)
class Assignment:
    """Open-loop designs that share their actuators, sensors and goals."""

    designs: Designs
    wiring: FeedbackLoop
    goals: list[Any]
    repeats: list[int]  # how many times each goal's pole is placed
    omega: float
    damped_zeros: bool = False

    def gains(self, tactic: str) -> Real:
        """Return (designs, 2, sensors, actuators); NaN where the tactic has nothing to offer."""
        conditions, used = self._conditions, np.ones(len(self._sensors), bool)
        blank = np.full((len(self.designs), 2, len(used), self._shares.shape[1]), np.nan)
        if tactic == "damp the zeros":
            # A zero on the axis takes all damping from a part, and can leave a mode with none.
            if not any(isinstance(goal, Zero) for goal in self.goals):
                return blank
            conditions = replace(self, damped_zeros=True)._conditions
        elif tactic == "push in the mode's shape":
            if self._shaped is None:
                return blank
            conditions = self._shaped
        elif tactic == "hold the other modes":
            further = self._others(len(used) - sum(c.times for c in conditions))
            if not further:
                return blank
            conditions = conditions + further
        elif tactic == "collocated sensors only":
            used = np.isin(self._rows(self._sensors), self._rows(self._pushed))
            if used.all() or not used.any():
                return blank
            conditions = [replace(c, readings=c.readings[:, used]) for c in conditions]
        gains = np.zeros(blank.shape)
        gains[:, :, used] = least_gains(conditions, self.omega)
        return gains

    @cached_property
    def _sensors(self) -> list[str]:
        return self.wiring.sensor_dofs(self.designs.system.layout)

    @cached_property
    def _pushed(self) -> list[str]:
        return self.wiring.distribution(self.designs.system.layout)[0]

    @cached_property
    def _shares(self) -> Real:
        return self.wiring.distribution(self.designs.system.layout)[1]

    def _rows(self, dofs: list[str]) -> list[int]:
        return [self.designs.system.layout.row(dof) for dof in dofs]

    @cached_property
    def _conditions(self) -> list[Condition]:
        conditions = []
        for goal, times in zip(self.goals, self.repeats, strict=True):
            if isinstance(goal, KeepModes):
                table = self._table(goal)
                conditions += [
                    self._keep_mode(table, column) for column in self._columns(goal, table)
                ]
            else:
                conditions.append(
                    self._pole(goal, times) if isinstance(goal, Pole) else self._zero(goal)
                )
        return conditions

    @cached_property
    def _shaped(self) -> list[Condition] | None:
        """The least gain may move a mode of the other whirl or plane; these inputs do not."""
        conditions, place, changed = list(self._conditions), 0, False
        for goal in self.goals:
            if isinstance(goal, Zero):
                place += 1
                continue
            table = self._table(goal)
            columns, condition = self._columns(goal, table), conditions[place]
            if isinstance(goal, Pole) and condition.times == 1 and not condition.settled:
                shape = table.motion(self._rows(self._pushed))[
                    np.arange(len(condition.s)), columns[0]
                ]
                conditions[place], changed = (
                    condition.mix_columns((shape @ self._shares)[:, :, None]),
                    True,
                )
            place += len(columns)
        return conditions if changed else None

    def _pole(self, goal: Pole, times: int) -> Condition:
        ratio: Any = goal.damping_ratio
        if ratio is None:  # the mode takes its damping along
            table = self._table(goal)
            ratio = np.nan_to_num(damping_ratios(table.pole(self._columns(goal, table)[0])))
            ratio = ratio.clip(0)
        s, receptance = self._receptance(goal, ratio, self._sensors, self._pushed)
        condition = pole_at(s, receptance @ self._shares, times)
        if self.wiring.input_direction is None:
            return condition
        return replace(condition, times=1).mix_columns(
            np.array(self.wiring.input_direction)[:, None]
        )

    def _zero(self, goal: Zero) -> Condition:
        ends = ([*self._sensors, goal.response], [*self._pushed, goal.excitation])
        ratio: Any = 0.0
        if self.damped_zeros:
            nearest = self.designs.nearest_pole(goal.frequency, speed=goal.speed)
            ratio = np.nan_to_num(damping_ratios(nearest)).clip(0)
        s, receptance = self._receptance(goal, ratio, *ends)
        pushes = receptance[:, :, :-1] @ self._shares
        return zero_at(s, np.concatenate([pushes, receptance[:, :, -1:]], axis=2))

    def _receptance(
        self, goal: Any, ratio: Any, responses: list[str], loads: list[str]
    ) -> tuple[Complex, Complex]:
        """Return the root with the goal's damped frequency and this damping, and H there."""
        lines = goal.frequency * (1 + 1j * np.asarray(ratio) / np.sqrt(1 - np.square(ratio)))
        lines = lines[:, None] if np.any(ratio) and np.ndim(ratio) else np.ravel(lines)[:1]
        receptances = self.designs.receptance(
            lines, responses, loads, goal.speed, 1.1 * goal.frequency
        )
        s = np.broadcast_to(2j * np.pi * lines.ravel(), len(self.designs))
        return s, np.nan_to_num(receptances[:, 0], posinf=0, neginf=0)

    def _table(self, goal: Any) -> ModeTable:
        if isinstance(goal, KeepModes):
            original, columns = goal.kept_modes(self.designs.original)
            top = original.frequencies[0, max(twins[-1] for twins in columns)]
            wanted = Wanted(1.05 * top, max(goal.modes), goal.family, goal.whirl)
        else:
            wanted = goal.wanted(goal.frequency)
        return self.designs.modes(wanted, goal.speed, shapes=True)

    def _columns(self, goal: Any, table: ModeTable) -> list[Index]:
        """Return the open loop's modes that a goal moves or keeps, each as a column a design."""
        among = table.among(goal.family, goal.whirl)
        if isinstance(goal, Pole):
            if goal.mode:
                return [table.column_of(goal.mode, goal.family, goal.whirl)]
            return [table.nearest(goal.frequency, among)]
        original, columns = goal.kept_modes(self.designs.original)
        kept = []
        for column in np.concatenate(columns):
            kept.append(table.nearest(original.frequencies[0, column], among))
            among = among & (np.arange(among.shape[1]) != kept[-1][:, None])
        return kept

    def _keep_mode(self, table: ModeTable, column: Index) -> Condition:
        shape = table.motion(self._rows(self._sensors))[np.arange(len(column)), column]
        shape = np.where(
            (column >= 0)[:, None] & self._is_observed(table, shape)[:, None], shape, 0
        )
        return mode_kept(np.nan_to_num(table.pole(column)), shape, self._shares.shape[1])

    def _is_observed(self, table: ModeTable, shapes: Complex) -> Mask:
        """A mode that the sensors read only as round-off stays put anyway, and costs no freedom."""
        every = np.nan_to_num(abs(table.motion(self._rows(self._sensors + self._pushed))))
        largest = np.where(np.isfinite(table.poles)[..., None], every, 0)[:, :12].max(axis=(1, 2))
        return _UNSEEN * largest < abs(shapes).max(axis=-1).T

    def _others(self, count: int) -> list[Condition]:
        """Keep the lowest modes that no goal moves or keeps, as many as there is freedom for."""
        if count <= 0:
            return []
        speed = self.goals[0].speed
        goals = [g for g in self.goals if not isinstance(g, Zero) and g.speed == speed]
        wanted = Wanted(mode=len(self._sensors) + 1)
        table = self.designs.modes(wanted, speed, shapes=True)
        free = np.isfinite(table.poles)
        free &= self._is_observed(table, table.motion(self._rows(self._sensors))).T
        numbers = np.arange(free.shape[1])
        # Those that a goal names go first; a pole with no number then takes the nearest left.
        for goal in sorted(goals, key=lambda g: isinstance(g, Pole) and not g.mode):
            if isinstance(goal, Pole) and not goal.mode:
                among = free & table.among(goal.family, goal.whirl)
                free &= numbers != table.nearest(goal.frequency, among)[:, None]
            else:
                for column in self._columns(goal, table):
                    free &= ~table.twins(column)
        for goal in self.goals:
            if isinstance(goal, Zero):  # a zero cannot move unless some pole may
                free &= numbers != table.nearest(goal.frequency, free)[:, None]
        conditions = []
        for _ in range(min(count, free.sum(axis=1).max())):
            column = np.where(free.any(axis=1), free.argmax(axis=1), -1)
            conditions.append(self._keep_mode(table, column))
            free &= numbers != column[:, None]
        return conditions
