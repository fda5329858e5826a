"""Whether a design is stable: in every mode, or else the result says how far it was seen."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from optimod.analysis.modal.mode_table import NEUTRAL, Wanted, damping_ratios, is_growing
from optimod.analysis.modal.modes import Group
from optimod.analysis.modal.passivity import (
    acts_passively,
    dissipates,
    dissipates_beyond,
    is_passive,
)
from optimod.analysis.rotor.speed_scan import least_over, scan_speeds
from optimod.common.arrays import Complex, Real
from optimod.common.errors import InputError
from optimod.common.tolerances import ROUNDING
from optimod.common.units import to_rpm
from optimod.linalg import eigen
from optimod.linalg.solve import factorise
from optimod.receptance.designs import Designs
from optimod.receptance.full_batch import FullBatch
from optimod.structure.system import PlacedElement, System

SpeedRanges = Sequence[tuple[float, float]]  # rad/s; a single speed is a range of no width

_EVERY_ROOT = 700  # coordinates of a group, up to which all its roots are found
_LOW_MODES = 40  # of a larger group
_SCANNED = 9  # even speeds across a range
_DAMPING_TOLERANCE = 1e-3
_SPILLOVER = " Hold that mode with keep_modes, add sensors, or put them at the actuators."


class Growth(NamedTuple):
    """The root that grows fastest for its size, at a spin speed. Both are in rad/s."""

    speed: float
    root: complex

    def __str__(self) -> str:
        hertz = self.root.imag / (2 * np.pi)
        what = f"a mode at {hertz:.5g} Hz" if hertz else "a deflection"
        return f"{what} grows at {self.root.real:.3g} 1/s"


@dataclass
class Stability:
    growths: list[Growth] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    # What the verdict rests on, where that is less than the whole structure.
    caveats: list[str] = field(default_factory=list)
    # The speeds at which instability is not ruled out by energy: in each range, the least stable.
    closest: list[float] = field(default_factory=list)


def describe_speed(speed: float) -> str:
    return f"at {to_rpm(speed):.6g} rpm" if speed else "at rest"


def bandwidth_of(system: System) -> float:
    """Return the frequency in Hz above which no feedback acts; infinite without feedback."""
    return float(
        max((placed.element.control_bandwidth() for placed in system.controllers), default=np.inf)
    )


def judge_stability(design: FullBatch, ranges: SpeedRanges) -> Stability:
    """Judge one design that is analysed in full: at rest, and throughout each range of speeds."""
    stability, system = Stability(), design.system
    loops, limit = system.controllers, bandwidth_of(system)
    what = "The closed loop" if loops else "The design"
    for low, high in dict.fromkeys([(0.0, 0.0), *ranges]):
        speeds = _speeds_to_solve(design, low, high)
        stability.closest += speeds[:1]
        # At rest the lowest modes are looked at in any case, for a part that is unsound in itself.
        for speed in speeds or [0.0] * (not high):
            growth, seen_to = _find_growth(design, speed, limit, everywhere=bool(speeds))
            if growth and growth not in stability.growths:
                stability.growths.append(growth)
                advice = _SPILLOVER if loops and growth.root.imag else ""
                stability.faults.append(
                    f"{what} is unstable {describe_speed(speed)}: {growth}.{advice}"
                )
            elif not growth and seen_to < limit:
                (stability.faults if loops else stability.caveats).append(
                    _describe_unproven(speed, seen_to, loops)
                )
            if growth or seen_to < limit:
                break
    top = min(limit, system.band[1])
    active = not all(acts_passively(placed.block.matrices) for placed in loops)
    if top < np.inf and active and not stability.faults:
        why = "its `bandwidth`" if top == limit else "the top of the data"
        stability.caveats.append(
            f"The closed loop is shown to be stable only up to {top:g} Hz, {why}. The controller "
            "must roll off there, or it may drive a higher mode unstable."
        )
    return stability


def instability_of_original(original: FullBatch, stability: Stability) -> list[str]:
    """Say whether the unmodified problem is unstable where a design is."""
    with suppress(InputError):  # it may be no structure without its modifications
        for speed, _ in stability.growths:
            limit = bandwidth_of(original.system)
            if growth := _find_growth(original, speed, limit, everywhere=True)[0]:
                return [f"The original is unstable {describe_speed(speed)} too: {growth}."]
    return []


@dataclass(frozen=True)
class StabilityMonitor:
    """The speeds and the modes at which a search, or a sample of scatter, looks for instability."""

    speeds: tuple[float, ...]
    wanted: Wanted
    # In tolerances of damping: how far inside the stable side a design must stay.
    margin: float = 0.0

    def with_growths(self, growths: Sequence[Growth]) -> "StabilityMonitor":
        """Return a watch that would have seen these too."""
        speeds = tuple(sorted({*self.speeds, *(growth.speed for growth in growths)}))
        top = max(1.2 * abs(growth.root) / (2 * np.pi) for growth in growths)
        wanted = Wanted(max(self.wanted.up_to, top), self.wanted.mode)
        # If it did look there, it was only the last digits of the reduced model that it missed.
        missed = (speeds, wanted) == (self.speeds, self.wanted)
        return StabilityMonitor(speeds, wanted, max(4 * self.margin, 0.01 * missed))

    def instability(self, designs: Designs) -> Real:
        """Return how far each design's least damped mode is past stability, in tolerances."""
        limit, worst = bandwidth_of(designs.system), np.full(len(designs), -1.0)
        for speed in self.speeds:
            table = designs.modes(self.wanted, speed)
            least = _least_damping(table.poles, limit)
            ringing = np.nan_to_num(table.poles.real).max(axis=1)
            diverging = table.growth > np.maximum(ringing, 0) * (1 + ROUNDING)
            worst = np.maximum(worst, np.where(diverging, np.log1p(table.growth) + 1, -least))
        return worst / _DAMPING_TOLERANCE + self.margin


def _least_damping(poles: Complex, limit: float) -> Real:
    """An undamped mode that nothing feeds is no limit to press against, and is passed over."""
    ratios = damping_ratios(poles)
    counted = (poles.imag <= 2 * np.pi * limit) & (abs(ratios) > NEUTRAL)
    return np.where(counted, ratios, 1.0).min(axis=-1)


def _speeds_to_solve(design: FullBatch, low: float, high: float) -> list[float]:
    """Return where all roots must be seen, the least stable speed first; none if passive."""
    system = design.system
    speeds = scan_speeds(system, low, high, _SCANNED)
    # Without tables, the terms that can feed a motion grow with the speed.
    if all(is_passive(system, speed) for speed in (speeds if system.tabulated else {low, high})):
        return []
    if low == high:
        return [low]
    wanted, limit = Wanted(high / np.pi, 4), bandwidth_of(system)

    def margin(speed: float) -> float:
        table = design.modes(wanted, speed)
        return float(_least_damping(table.poles, limit)[0] - (table.growth[0] > 0))

    return list(dict.fromkeys([least_over(margin, speeds)[0], high, low]))


def _find_growth(
    design: FullBatch, speed: float, limit: float, everywhere: bool
) -> tuple[Growth | None, float]:
    """Return what grows at a speed, and the frequency in Hz up to which nothing else does."""
    growing, seen_to = [], np.inf
    for group in design.spectrum(0, speed).groups:
        roots, reach = _roots_to_judge(group, limit, everywhere)
        roots = roots[
            is_growing(roots, 0, design.system.band[1]) & (roots.imag <= 2 * np.pi * limit)
        ]
        growing += [complex(root.real, abs(root.imag)) for root in roots]
        seen_to = min(seen_to, reach)
    worst = max(growing, key=lambda root: root.real / abs(root), default=None)
    return None if worst is None else Growth(speed, worst), seen_to


def _roots_to_judge(group: Group, limit: float, everywhere: bool) -> tuple[Complex, float]:
    """Return a group's elastic roots, and the frequency in Hz up to which none is missing."""
    group.cover(Wanted(mode=1))
    if group.complete_to == np.inf or not everywhere or dissipates(group):
        return group.roots[~group.rigid], np.inf
    if dissipates_beyond(group, 2 * np.pi * group.complete_to):
        return group.roots[~group.rigid], np.inf
    if len(group.coordinates) <= _EVERY_ROOT:
        shift = 1e-2 * eigen.typical_frequency(group.matrices)
        dense = group.matrices.dense()
        roots = eigen.damped_roots(dense, shift, vectors=False)[0]
        # The lowest are known better already, and with them which are rigid-body motion.
        higher = roots[abs(roots) > np.pi * group.complete_to]
        return np.r_[group.roots[~group.rigid], higher], np.inf
    if limit < np.inf:
        group.cover(Wanted(limit))
    else:
        group.solve(_LOW_MODES)
    return np.r_[group.roots[~group.rigid], _divergence(group)], group.complete_to


def _describe_unproven(speed: float, seen_to: float, loops: list[PlacedElement]) -> str:
    head = f"{'The closed loop' if loops else 'The design'} is not shown to be stable"
    why = f"no mode grows up to {seen_to:.5g} Hz, but the model is too large to check the rest"
    remedy = (
        "the loop can feed energy into them. Give the controller's `bandwidth`, or use collocated "
        "sensors with gains that act as springs and dampers."
        if loops
        else "it has forces that can feed energy into them. A coarser mesh can be checked in full."
    )
    return f"{head} {describe_speed(speed)}: {why}, and {remedy}"


def _divergence(group: Group) -> Complex:
    """Find a real root far beyond the low modes, from the sign of the loop's return difference."""
    system, loops = group.system, group.system.controllers
    rows = sorted({row for placed in loops for row in placed.block.rows})
    if not rows or group.complete_to == np.inf:
        return np.zeros(0, complex)
    ports = system.motion[rows][:, group.coordinates]

    def sign(s: float) -> float:
        change = np.zeros((len(rows), len(rows)))
        for placed in loops:
            slots = np.searchsorted(rows, placed.block.rows)
            change[np.ix_(slots, slots)] += placed.block.matrices.dynamic_stiffness(s)
        closed = ports @ factorise(group.matrices.dynamic_stiffness(s))(ports.T.toarray())
        # This is the open loop's determinant over the closed loop's.
        return float(np.sign(np.linalg.det(np.eye(len(rows)) - closed @ change)))

    low = np.pi * group.complete_to
    if sign(low) > 0:
        return np.zeros(0, complex)
    high = 1e6 * low
    for _ in range(14):
        middle = np.sqrt(low * high)
        low, high = (low, middle) if sign(middle) > 0 else (middle, high)
    return np.array([complex(high)])
