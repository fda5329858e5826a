"""The steady response over a range of speeds, to unbalance and to the passing of gear teeth."""

from collections.abc import Callable, Mapping, Sequence, Sized
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from optimod.analysis.response.frf import named_dofs
from optimod.analysis.rotor.orbits import Orbit
from optimod.analysis.rotor.spinning import spinning_groups
from optimod.analysis.rotor.unbalance import (
    Probes,
    Unbalance,
    Unbalances,
    probe_dofs,
    unbalance_loads,
)
from optimod.common.arguments import explains_arguments
from optimod.common.arrays import Complex, Index, Real
from optimod.common.errors import InputError, located, warn
from optimod.common.fields import OneOrMany, Speed
from optimod.common.spec import Spec
from optimod.structure.assembly import assemble
from optimod.structure.elements.gear_mesh import GearMesh
from optimod.structure.problem import Problem
from optimod.structure.system import System


@dataclass(frozen=True)
class Excitation:
    """At a speed Ω, the forces `pattern` × `size`(Ω) act on `rows`, at the frequency `order`·Ω."""

    name: str
    order: float
    rows: Index
    pattern: Complex
    size: Callable[[Real], Complex]


@dataclass(frozen=True, eq=False)
class Forced:
    """The response to one excitation: complex amplitudes, zero to peak, with one entry a speed."""

    excitation: str
    order: float  # its frequency over the spin speed
    speeds_rpm: Real = field(repr=False)
    motion: Mapping[str, Complex] = field(repr=False)  # by DOF, in m or rad
    orbits: Mapping[str, Orbit] = field(repr=False)  # of the points that were asked for whole


# Given the excitations, the rows to read and speeds above 0: (speeds, rows) for each, per `size`.
Solve = Callable[[Sequence[Excitation], Index, Real], list[Complex]]


class _Question(Spec):
    response: Probes
    speeds: Annotated[tuple[Speed, ...], Field(min_length=1), OneOrMany]
    unbalance: Unbalances | None = None


@explains_arguments
def run_up(
    problem: Problem, response: Any, speeds: Any, unbalance: Any = None
) -> tuple[Forced, ...]:
    """Return the full model's response to each excitation, at `speeds` such as ["3000 rpm"].

    The excitations are the unbalances of each shaft speed, and each mesh's transmission error.
    """
    system = assemble(problem)

    def solve(excitations: Sequence[Excitation], read: Index, spin: Real) -> list[Complex]:
        groups, found = spinning_groups(system), []
        for one in excitations:
            load = system.motion[one.rows].T @ one.pattern
            total = np.zeros((len(spin), len(read)), complex)
            for group in (group for group in groups if load[group.coordinates].any()):
                reading = system.motion[read][:, group.coordinates]
                motions = group.responses(spin, 1j * one.order * spin, load[group.coordinates])
                total += [reading @ motion for motion in motions]
            found.append(total)
        return found

    return swept(problem, system, solve, response=response, speeds=speeds, unbalance=unbalance)


def swept(problem: Problem, system: System, solve: Solve, **keys: Any) -> tuple[Forced, ...]:
    """Read a request for a run-up, and answer it with `solve`."""
    if isinstance(keys["speeds"], np.ndarray):
        keys["speeds"] = keys["speeds"].tolist()
    if isinstance(keys["unbalance"], Sized) and not len(keys["unbalance"]):
        keys["unbalance"] = None
    asked = _Question(**keys).bound(problem.parameters)
    for key, reference in asked.references():
        raise InputError(f'no parameter "{reference.name}".', key)
    layout, speeds = system.layout, np.array(asked.speeds, float)
    with located("response"):
        probes = {
            place: named_dofs(system, own)
            for place, own in zip(asked.response, probe_dofs(layout, asked.response), strict=True)
        }
        dofs = list(dict.fromkeys(dof for own in probes.values() for dof in own))
    excitations = [*_unbalances(system, asked.unbalance or ()), *_tooth_passes(system)]
    if not excitations:
        raise InputError(
            "nothing excites the structure. Give an unbalance, or give a gear_mesh its `teeth` "
            "and `transmission_error`.",
            "unbalance",
        )
    turning = speeds > 0
    if not turning.any():
        raise InputError("at rest there is no excitation; give a speed above zero.", "speeds")
    system.warn_outside_tables(speeds[turning])
    for one in excitations:
        _warn_outside_band(system, one, speeds[turning])

    found = solve(excitations, np.array([layout.row(dof) for dof in dofs]), speeds[turning])
    answers = []
    for one, per_size in zip(excitations, found, strict=True):
        values = np.zeros((len(speeds), len(dofs)), complex)
        values[turning] = per_size * one.size(speeds[turning])[:, None]
        motion = dict(zip(dofs, values.T, strict=True))
        orbits = {
            point: Orbit(motion[own[0]], motion[own[1]], np.sign(_ratio(system, point)) or 1.0)
            for point, own in probes.items()
            if len(own) == 2
        }
        answers.append(Forced(one.name, one.order, speeds * 30 / np.pi, motion, orbits))
    return tuple(answers)


def _unbalances(system: System, unbalances: Sequence[Unbalance]) -> list[Excitation]:
    """Unbalances that turn equally fast add up; the others are excitations of their own."""
    by_order: dict[float, list[Unbalance]] = {}
    for i, one in enumerate(unbalances):
        try:
            order = unbalance_loads(system, [one]).order
        except InputError as error:
            raise InputError(error.mistakes[0].cause, f"unbalance[{i}].at") from None
        by_order.setdefault(round(order, 10), []).append(one)
    found = []
    for own in by_order.values():
        loads = unbalance_loads(system, own)
        name = "unbalance at " + ", ".join(dict.fromkeys(one.at for one in own))
        rows = np.array([system.layout.row(dof) for dof in loads.dofs])
        found.append(Excitation(name, float(loads.order), rows, loads.amounts, np.square))
    return found


def _tooth_passes(system: System) -> list[Excitation]:
    """An error e in the teeth's profile acts through the mesh, as the force (k + sc) e."""
    found = []
    for placed in system.placed:
        mesh = placed.element
        if isinstance(mesh, GearMesh) and mesh.teeth and mesh.transmission_error:
            order = mesh.teeth[0] * abs(_ratio(system, mesh.between[0]))

            def size(speeds: Real, mesh: GearMesh = mesh, order: float = order) -> Complex:
                stiffness = mesh.stiffness + 1j * order * speeds * mesh.damping
                return stiffness * mesh.transmission_error

            rows, line = mesh.line_of_action(placed.site)
            name = f"tooth pass of {mesh.between[0]} and {mesh.between[1]}"
            found += [Excitation(name, float(order), np.array(rows), line + 0j, size)] * (order > 0)
    return found


def _warn_outside_band(system: System, excitation: Excitation, speeds: Real) -> None:
    low, high = system.band
    hertz = excitation.order * speeds / (2 * np.pi)
    if hertz.min() < low or hertz.max() > high:
        warn(
            f"The {excitation.name} runs from {hertz.min():.4g} to {hertz.max():.4g} Hz, but the "
            f"measured, modal or reduced parts cover only {low:.4g} to {high:.4g} Hz."
        )


def _ratio(system: System, point: str) -> float:
    return system.layout.bodies[system.layout.point(point)[0]].speed_ratio
