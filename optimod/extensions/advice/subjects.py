"""The figures that a study's goals are about: a mode's frequency, a zero, or a receptance."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from optimod.analysis.modal.mode_table import Wanted
from optimod.common.arrays import Real
from optimod.goals.modal.frequencies import KeepOut, NaturalFrequency, Pole
from optimod.goals.modal.keep_modes import KeepModes
from optimod.goals.modal.shapes import Eigenstructure, Node
from optimod.goals.receptances import Peak, ReceptanceRatio, Zero
from optimod.goals.rotor.critical_speeds import CriticalSpeed
from optimod.goals.selection import AmongModes, OnMode, at_speed
from optimod.receptance.designs import Designs
from optimod.study.compiled import CompiledStudy

_MOST_IN_A_BAND = 4


@dataclass(frozen=True)
class Subject:
    goal: Any
    kind: Literal["mode", "zero", "ratio"]
    target: float | None = None
    # The values that would meet the goal.
    window: tuple[float, float] | None = None
    mode: int = 0

    @property
    def selection(self) -> tuple[str | None, str | None, float]:
        """The family, the whirl and the speed."""
        goal = self.goal
        family, whirl = (goal.family, goal.whirl) if isinstance(goal, AmongModes) else (None, None)
        return family, whirl, float(goal.speed or 0)

    @property
    def follows_shape(self) -> bool:
        return isinstance(self.goal, OnMode) and self.goal.follow == "shape"

    @property
    def label(self) -> str:
        if self.kind != "mode":
            return str(self.goal.describe())
        family, whirl, _ = self.selection
        words = filter(None, [whirl, family, f"mode {self.mode}"])
        return " ".join(words) + at_speed(self.goal.speed)

    def figure(self, designs: Designs) -> Real:
        if self.kind == "mode" and self.follows_shape:
            table = designs.modes(self.goal.wanted(), self.selection[2], shapes=True)
            return table.pole(self.goal.column(designs, table)).imag / (2 * np.pi)
        if self.kind == "mode":
            return designs.pole(self.mode, *self.selection).imag / (2 * np.pi)
        return self.goal.achieved(designs)


def subjects_of(goal: Any, compiled: CompiledStudy, base: Designs) -> list[Subject]:
    """Return what a goal is about. A goal that numbers no mode gets the nearest one in `base`."""

    def aimed(kind: Any, target: float) -> Subject:
        tolerance = goal.tolerance_on(compiled.system)
        return Subject(goal, kind, target, (target * (1 - tolerance), target * (1 + tolerance)))

    if isinstance(goal, Zero):
        return [aimed("zero", goal.frequency)]
    if isinstance(goal, ReceptanceRatio):
        return [aimed("ratio", goal.ratio)]
    if isinstance(goal, KeepModes):
        return [Subject(goal, "mode", mode=mode) for mode in goal.modes]
    if isinstance(goal, NaturalFrequency):
        low, high = goal.at_least, goal.at_most
        window = (
            None if low is None and high is None else (low or 0.0, np.inf if high is None else high)
        )
        return [Subject(goal, "mode", high if low is None else low, window, goal.mode)]
    if isinstance(goal, KeepOut | Peak):
        subject = Subject(goal, "mode")
        inside = numbers_near(subject, base, *goal.band)
        return [replace(subject, mode=number) for number in inside[:_MOST_IN_A_BAND]]
    if isinstance(goal, CriticalSpeed):
        # It is met when a mode, at that speed, has the frequency of the excitation.
        subject = aimed("mode", float(goal.order) * goal.speed / (2 * np.pi))
    elif isinstance(goal, Pole | Eigenstructure | Node):
        subject = aimed("mode", goal.frequency) if goal.frequency else Subject(goal, "mode")
    else:
        return []
    numbers = (
        [goal.mode] if goal.mode else numbers_near(subject, base, *[subject.target or 0.0] * 2)
    )
    return [replace(subject, mode=number) for number in numbers[:1]]


def numbers_near(subject: Subject, base: Designs, low: float, high: float) -> list[int]:
    """Return the numbers of the modes in a band; or else that of the nearest."""
    family, whirl, speed = subject.selection
    table = base.modes(Wanted(1.5 * high, 1, family, whirl), speed)
    numbers, hertz = table.numbers(family, whirl)[0], table.frequencies[0]
    gaps = np.where(numbers > 0, np.maximum(np.maximum(low - hertz, hertz - high), 0), np.inf)
    return np.unique(numbers[(gaps == gaps.min()) & (numbers > 0)]).tolist()
