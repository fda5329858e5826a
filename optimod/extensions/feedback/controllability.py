"""Modal controllability and observability, as the cosines of Hamdan and Nayfeh."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optimod.analysis.modal.mode_table import ModeTable, Wanted
from optimod.common.arrays import Complex, Index
from optimod.common.tolerances import TINY
from optimod.extensions.feedback.element import Wiring
from optimod.linalg import eigen
from optimod.linalg.left_vectors import solved_left_vectors
from optimod.receptance.designs import Designs
from optimod.results.control import Authority, Table
from optimod.structure.system import System

_LISTED = 10  # modes


@dataclass(frozen=True)
class Cosines:
    """Signed: between each left eigenvector and each actuator, and each right one and sensor."""

    actuators: Complex  # (actuators, modes)
    sensors: Complex  # (sensors, modes)


def cosines(
    system: System, wiring: Wiring, table: ModeTable, columns: Index, speed: float
) -> Cosines:
    """Return the cosines of some of the modes in a table of one design."""
    right = table.motion(np.flatnonzero(system.free).tolist())[0, columns].T
    left, matrices = right, system.at(speed)
    if not all(eigen.is_symmetric(matrix) for _, matrix in matrices.items()):
        left = solved_left_vectors(matrices, table.poles[0, columns], right)
    dofs, shares = wiring.distribution(system.layout)
    physical = system.motion[system.layout.part_rows()]

    def unit(vectors: Complex) -> Complex:
        return vectors / np.maximum(np.linalg.norm(physical @ vectors, axis=0), TINY)

    pushes = (shares / np.linalg.norm(shares, axis=0)).T @ (system.observe(dofs) @ unit(left))
    return Cosines(pushes, system.observe(wiring.sensor_dofs(system.layout)) @ unit(right))


def count_reached_modes(signed: Complex, system: System) -> int:
    """Return how many independent mixes of these modes the actuators, or the sensors, reach."""
    least = 1e-3 if system.measured else 1e-7
    return int(np.count_nonzero(np.linalg.svd(signed, compute_uv=False) > least))


def controllability(design: Designs, wirings: Sequence[Wiring], speed: float = 0.0) -> Authority:
    """Return the measures of the lowest modes of one open-loop design."""
    system, table = design.system, design.modes(Wanted(mode=_LISTED), speed, shapes=True)
    columns = np.flatnonzero(np.isfinite(table.poles[0]))[:_LISTED]
    per_loop = [cosines(system, wiring, table, columns, speed) for wiring in wirings]

    def rows(parts: list[Complex]) -> Table:
        return tuple(map(tuple, abs(np.vstack(parts)).tolist()))

    return Authority(
        frequencies_hz=table.frequencies[0, columns].tolist(),
        actuators=tuple(name for wiring in wirings for name in wiring.actuator_names()),
        sensors=tuple(name for wiring in wirings for name in wiring.sensor_dofs(system.layout)),
        controllability=rows([each.actuators for each in per_loop]),
        observability=rows([each.sensors for each in per_loop]),
    )
