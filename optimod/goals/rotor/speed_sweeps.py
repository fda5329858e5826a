"""What the goals over a range of speeds share."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from optimod.analysis.rotor.campbell import Crossing, track_modes
from optimod.analysis.rotor.spinning import SpeedSweep
from optimod.analysis.rotor.unbalance import (
    Unbalance,
    amplitudes,
    probe_dofs,
    unbalance_loads,
)
from optimod.common.arrays import Real
from optimod.common.errors import located
from optimod.common.units import to_rpm
from optimod.receptance.designs import Designs
from optimod.receptance.full_batch import FullBatch
from optimod.structure.system import System

_ROWS = 2048  # designs times speeds in one solve
_STEPS = 9
T = TypeVar("T")


def on_full_models(designs: Designs, figure: Callable[[System], float]) -> Real:
    """Return a figure of each design's full model."""
    systems = designs.systems if isinstance(designs, FullBatch) else [designs.system]
    return np.array([np.nan if system is None else figure(system) for system in systems])


def cached_per_system(analyse: Callable[[Any, System], T]) -> Callable[[Any, System], T]:
    """Keep a goal's analysis of a full model while that lives: verifying asks several times."""

    @wraps(analyse)
    def answer(goal: Any, system: System) -> T:
        return system.analyses.get_or_make((analyse, goal), lambda: analyse(goal, system))

    return answer


def critical_speeds(
    system: System,
    speeds: tuple[float, float],
    orders: Sequence[float],
    family: str | None,
) -> tuple[Crossing, ...]:
    """Return all those between two speeds, from the full model's Campbell diagram."""
    top = 1.05 * max(orders) * speeds[1] / (2 * np.pi)
    grid = np.linspace(*speeds, _STEPS)
    return track_modes(system, grid, top, orders, family=family).critical_speeds


def check_probes(system: System, unbalances: Sequence[Unbalance], probes: Sequence[str]) -> None:
    unbalance_loads(system, unbalances)
    with located("response"):
        system.observe([dof for dofs in probe_dofs(system.layout, probes) for dof in dofs])


def full_response(
    system: System, unbalances: Sequence[Unbalance], probes: Sequence[str]
) -> Callable[[Real], Real]:
    """Return the function from speeds of any shape to amplitudes (..., probes)."""
    read = probe_dofs(system.layout, probes)
    loads, sweep = unbalance_loads(system, unbalances), SpeedSweep(system)
    reading = system.observe([dof for dofs in read for dof in dofs])
    forces = system.observe(loads.dofs).T @ loads.amounts

    def heights(speeds: Real) -> Real:
        turning, sizes = speeds != 0, np.zeros((*speeds.shape, len(read)))
        motion = sweep.response(speeds[turning], loads.order, reading, forces)
        sizes[turning] = amplitudes(speeds[turning, None] ** 2 * motion, read)
        return np.where(np.isnan(sizes), np.inf, sizes)

    return heights


def batch_response(
    designs: Designs, unbalances: Sequence[Unbalance], probes: Sequence[str], top: float
) -> Callable[[Real], Real]:
    """Return the function from speeds (designs, k), up to about `top`, to (designs, k, probes)."""
    read, loads = (
        probe_dofs(designs.system.layout, probes),
        unbalance_loads(designs.system, unbalances),
    )
    dofs, hertz = [dof for each in read for dof in each], loads.order / (2 * np.pi)

    def heights(speeds: Real) -> Real:
        owners, spin = np.repeat(np.arange(len(speeds)), speeds.shape[1]), speeds.ravel()
        spin = np.where(spin > 0, spin, 1e-6 * top)
        motion = []
        for first in range(0, len(spin), _ROWS):
            spins, some = spin[first : first + _ROWS], designs.only(owners[first : first + _ROWS])
            receptances = some.receptance(
                hertz * spins[:, None], dofs, loads.dofs, top, hertz * top, speeds=spins
            )
            motion.append(spins[:, None] ** 2 * (receptances[:, 0] @ loads.amounts))
        return amplitudes(np.concatenate(motion), read).reshape(*speeds.shape, len(read))

    return heights


def describe_speed_range(speeds: tuple[float, float]) -> str:
    """Return, say, "3000 to 9000 rpm"."""
    low, high = (f"{to_rpm(speed):g}" for speed in speeds)
    return f"{low} rpm" if low == high else f"{low} to {high} rpm"
