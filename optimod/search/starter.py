"""Finds a first question for a structure: what to add where, to lower its first mode."""

from collections.abc import Iterator
from math import tau
from typing import Any, NamedTuple

import numpy as np

from optimod.analysis.modes import Mode, modes
from optimod.analysis.response import receptance
from optimod.common.errors import InputError
from optimod.search.run import predict
from optimod.search.study import Study
from optimod.structure.assembly import assemble
from optimod.structure.layout import DIRECTIONS, ROTATIONS
from optimod.structure.problem import Problem
from optimod.structure.system import System

_DROPS = (0.05, 0.02, 0.005)  # smaller ones, where an antiresonance or the band's foot is near
_MOST_POINTS, _TRIES = 60, 4


class Starter(NamedTuple):
    modes: tuple[Mode, ...]
    points: list[str]
    modification: dict[str, str]  # its last key takes the variable
    unit: str
    amount: float  # in SI; it lowers the first mode to `frequency`
    frequency: float


def starter(problem: Problem) -> Starter:
    """Return an addition that lowers the first mode by a few percent, tried on the full model."""
    system, found = assemble(problem), modes(problem)
    points = _point_names(system)
    refusal = ""
    for drop in _DROPS if found else ():
        target = (1 - drop) * found[0].frequency_hz
        for dof, amount in list(_additions(system, points, found[0], target))[:_TRIES]:
            point, _, direction = dof.rpartition(":")
            if direction not in ROTATIONS:
                # A measured point may lack the FRFs between its directions.
                element = {"kind": "mass", "at": dof if system.measured else point}
                key, unit = "mass", "kg"
            else:
                element = {"kind": "disk", "at": dof}
                key, unit = "polar_inertia" if direction == "rz" else "diametral_inertia", "kg*m^2"
            try:
                reached = _first_frequency(problem, element | {key: amount})
            except InputError as error:
                refusal = refusal or error.mistakes[0].cause
                continue
            if reached and reached < (1 - drop / 2) * found[0].frequency_hz:
                return Starter(found, points, element | {key: "$added"}, unit, amount, reached)
    cause = "no mass at a named point moves its first mode." if found else "it has no elastic mode."
    raise InputError(f"no starter study can be made: {refusal or cause}", file=problem.file or "")


def _point_names(system: System) -> list[str]:
    bodies = system.layout.bodies
    return [
        f"{part}.{point}" if len(bodies) > 1 else point
        for part, body in bodies.items()
        for point in body.points
    ]


def _additions(
    system: System, points: list[str], mode: Mode, target: float
) -> Iterator[tuple[str, float]]:
    """Yield each DOF with the mass 1/(ω²h) that puts a resonance at `target`, lightest first."""
    some = points[:: -(-len(points) // _MOST_POINTS)]
    dofs = [
        f"{point}:{direction}"
        for point in some
        for direction, row in system.layout.dofs(point).items()
        if direction in DIRECTIONS and system.motion[[row]].nnz
    ]
    if not dofs or target < system.band[0]:
        return
    omega, rows = tau * target, system.observe(dofs)
    driving = receptance(system.at(0.0), np.array([1j * omega]), rows, rows)[0].diagonal().real

    def order(i: int) -> tuple[bool, bool, float]:
        direction = dofs[i].rpartition(":")[2]
        suits = direction == "rz" if mode.family == "torsion" else direction not in ROTATIONS
        return _is_inferred(system, dofs[i]), not suits, -driving[i]

    for i in sorted(np.flatnonzero(driving > 0).tolist(), key=order):
        yield dofs[i], float(f"{1 / (omega**2 * driving[i]):.2g}")


def _is_inferred(system: System, dof: str) -> bool:
    """Whether a measured DOF's driving point comes from the fit, and so cannot be verified."""
    part = system.layout.point(dof)[0]
    measurement = system.layout.bodies[part].measurement
    own = system.layout.row(dof) - system.layout.first_dof[part]
    return measurement is not None and (own, own) not in measurement.frfs.entries


def _first_frequency(problem: Problem, element: dict[str, Any]) -> Any:
    goal = {"kind": "frequency", "mode": 1, "sense": "minimize"}
    keys: dict[str, Any] = {"modifications": [element], "goals": [goal]}
    return predict(Study(problem=problem, **keys)).goals[0].achieved
