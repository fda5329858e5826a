"""Finds a first question for a structure: what to add where, to lower its first mode."""

from collections.abc import Iterator
from itertools import product
from math import tau
from typing import Any, NamedTuple

import numpy as np

from optimod.analysis.modal.mode_table import SAME_FREQUENCY
from optimod.analysis.modal.modes import Mode, modes
from optimod.common.errors import InputError, collected_warnings
from optimod.linalg.receptance import receptance
from optimod.measurement.coverage import barred_reasons
from optimod.measurement.identification.identify import measured_parts
from optimod.structure.assembly import assemble
from optimod.structure.layout import DIRECTIONS, ROTATIONS
from optimod.structure.problem import Problem
from optimod.structure.system import System
from optimod.study.extension import compile_study
from optimod.study.run import predict
from optimod.study.study import Study

_DROPS = (
    0.05,
    0.03,
    0.02,
    0.005,
)  # smaller ones, where an antiresonance or the band's foot is near
_AGREEMENT = 0.004
_MOST_POINTS, _TRIES = 60, 4


class Starter(NamedTuple):
    modes: tuple[Mode, ...]
    points: list[str]
    modification: dict[str, str]  # its last key takes the variable
    unit: str
    amount: float  # in SI; it lowers the numbered `mode` from `original` to `frequency`, in Hz
    mode: int
    original: float
    frequency: float


def starter(problem: Problem) -> Starter:
    """Return an addition that lowers the first mode by a few percent, tried on the full model.

    Where measurements cannot verify that, it lowers the second or third instead.
    """
    system, listed = assemble(problem), modes(problem)
    points, refusal = _point_names(system), ""
    distinct = [
        m
        for m, last in zip(listed, [None, *listed], strict=False)
        if not last or m.frequency_hz > last.frequency_hz * (1 + SAME_FREQUENCY)
    ]
    tries = product(range(3), _DROPS[:-1]) if system.measured else product([0], _DROPS)
    for index, drop in ((index, drop) for index, drop in tries if index < len(distinct)):
        now = distinct[index].frequency_hz
        for dof, amount in list(_additions(system, points, distinct[index], (1 - drop) * now))[
            :_TRIES
        ]:
            element, key, unit = _element_at(dof, system)
            try:
                reached, objection = _try(problem, element | {key: amount}, index + 1)
            except InputError as error:
                reached, objection = None, error.mistakes[0].cause
            refusal = refusal or objection
            if reached and not objection and reached < (1 - drop / 2) * now:
                added = element | {key: "$added"}
                return Starter(listed, points, added, unit, amount, index + 1, now, reached)
    cause = (
        "no mass at a named point moves its first mode." if listed else "it has no elastic mode."
    )
    barred = (why for body in system.layout.bodies.values() for why in body.barred.values())
    cause = next(barred, refusal or cause)
    raise InputError(f"no starter study can be made: {cause}", file=problem.file or "")


def _element_at(dof: str, system: System) -> tuple[dict[str, str], str, str]:
    """Return a mass or an inertia on a DOF, the key for its amount, and that key's unit."""
    point, _, direction = dof.rpartition(":")
    if direction in ROTATIONS:
        key = "polar_inertia" if direction == "rz" else "diametral_inertia"
        return {"kind": "disk", "at": dof}, key, "kg*m^2"
    # A measured point may lack the FRFs between its directions.
    return {"kind": "mass", "at": dof if system.measured else point}, "mass", "kg"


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
    some = points if system.measured else points[:: -(-len(points) // _MOST_POINTS)]
    dofs = [
        f"{point}:{direction}"
        for point in some
        for direction, row in system.layout.dofs(point).items()
        if direction in DIRECTIONS and system.motion[[row]].nnz
    ]
    # A driving point that only the fit gives cannot be verified, so it is the last resort.
    dofs = [dof for dof in dofs if not _is_inferred(system, dof)] or dofs
    if not dofs or target < system.band[0]:
        return
    omega, rows = tau * target, system.observe(dofs)
    driving = receptance(system.at(0.0), np.array([1j * omega]), rows, rows)[0].diagonal().real

    def order(i: int) -> tuple[bool, float]:
        direction = dofs[i].rpartition(":")[2]
        suits = direction == "rz" if mode.family == "torsion" else direction not in ROTATIONS
        return not suits, -driving[i]

    for i in sorted(np.flatnonzero(driving > 0).tolist(), key=order):
        yield dofs[i], float(f"{1 / (omega**2 * driving[i]):.2g}")


def _is_inferred(system: System, dof: str) -> bool:
    """Whether a measured DOF's driving point comes from the fit, and so cannot be verified."""
    part = system.layout.point(dof)[0]
    measurement = measured_parts(system.layout.bodies).get(part)
    index = system.layout.row(dof) - system.layout.first_dof[part]
    return measurement is not None and (index, index) not in measurement.frfs.entries


def _try(problem: Problem, element: dict[str, Any], mode: int) -> tuple[float | None, str]:
    """Return a mode's frequency with an element, and why measurements cannot verify it, if so."""
    keys: dict[str, Any] = {"modifications": [element]}
    with collected_warnings():
        design = compile_study(Study(problem=problem, **keys)).analyse_design({})
        reached = float(design.fitted.pole(mode)[0].imag / tau)
    if not np.isfinite(reached):
        return None, ""
    if not design.system.measured:
        return reached, " ".join(barred_reasons(design.system))
    # With room to spare, since the study's own design will differ a little.
    keys["goals"] = [{"kind": "pole", "mode": mode, "frequency": reached, "tolerance": _AGREEMENT}]
    return reached, " ".join(predict(Study(problem=problem, **keys)).reasons[:1])
