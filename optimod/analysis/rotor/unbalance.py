"""The steady response of a rotor to unbalance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field

from optimod.analysis.rotor.orbits import Orbit, orbit_dofs
from optimod.analysis.rotor.spinning import spinning_groups
from optimod.common import units
from optimod.common.arrays import Complex, Real
from optimod.common.errors import InputError, located
from optimod.common.fields import Amount, Angle, OneOrMany, Point, Speed
from optimod.common.spec import Spec
from optimod.structure.assembly import assemble
from optimod.structure.layout import Layout
from optimod.structure.problem import Problem
from optimod.structure.system import System


class Unbalance(Spec):
    """A mass times its radius, at an angle `phase` ahead of x in the direction of spin."""

    at: Point
    amount: Annotated[Any, Amount(units.UNBALANCE, least=0)]
    phase: Angle = 0.0


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, Mapping | Unbalance) else given


Unbalances = Annotated[tuple[Unbalance, ...], Field(min_length=1), BeforeValidator(_listed)]
Probes = Annotated[tuple[Point, ...], Field(min_length=1), OneOrMany]


class Loads(NamedTuple):
    """At a speed Ω the forces are Ω² `amounts` on `dofs`, at the frequency `order`·Ω."""

    dofs: list[str]
    amounts: Complex  # (..., dofs), with a leading axis if an unbalance is a variable
    order: float


def unbalance_loads(system: System, unbalances: Sequence[Unbalance]) -> Loads:
    """Return the forces. All unbalances must turn equally fast, to give one frequency."""
    dofs, amounts = [], []
    orders: list[float] = []
    for i, one in enumerate(unbalances):
        with located(f"unbalance[{i}].at"):
            pair = orbit_dofs(system.layout, one.at)
            system.observe(pair)
            ratio = _speed_ratio(system.layout, one.at)
            if not ratio:
                raise InputError(f'"{one.at}" is on a part that does not spin.')
            if orders and not np.isclose(abs(ratio), orders[0], rtol=1e-9):
                raise InputError(
                    f'"{one.at}" turns at another speed than "{unbalances[0].at}", so it excites '
                    "another frequency. Take each shaft's unbalances on their own."
                )
        force = ratio**2 * one.amount * np.exp(1j * one.phase)
        dofs += pair
        amounts += [force, -1j * np.sign(ratio) * force]
        orders.append(abs(ratio))
    return Loads(dofs, np.stack(np.broadcast_arrays(*amounts), axis=-1), orders[0])


class Sweep:
    """The full model under one set of unbalances, ready to be solved at any speeds."""

    def __init__(self, system: System, unbalances: Sequence[Unbalance], dofs: Sequence[str]):
        loads = unbalance_loads(system, unbalances)
        self.order = loads.order
        self._read = system.observe(dofs)
        self._load = system.observe(loads.dofs).T @ loads.amounts
        self._groups = [g for g in spinning_groups(system) if self._load[g.coordinates].any()]

    def __call__(self, speeds: Real) -> Complex:
        """Return complex amplitudes (speeds, dofs), by a direct solve at each speed in rad/s."""
        speeds = np.asarray(speeds, float)
        total = np.zeros((len(speeds), self._read.shape[0]), complex)
        turning = np.flatnonzero(speeds)
        spin = speeds[turning]
        for group in self._groups:
            read = self._read[:, group.coordinates]
            motions = group.responses(spin, 1j * self.order * spin, self._load[group.coordinates])
            for i, motion in zip(turning, motions, strict=True):
                total[i] += speeds[i] ** 2 * (read @ motion)
        return total


def response_over_speeds(
    system: System, unbalances: Sequence[Unbalance], dofs: Sequence[str], speeds: Real
) -> Complex:
    """Return complex amplitudes (speeds, dofs), with a warning if a table is left."""
    system.warn_outside_tables([speed for speed in speeds if speed])
    return Sweep(system, unbalances, dofs)(speeds)


def probe_dofs(layout: Layout, probes: Sequence[str]) -> list[list[str]]:
    """Return what each probe reads: one DOF, or the x and y of a point."""
    return [
        [probe] if len(layout.dofs(probe)) == 1 else orbit_dofs(layout, probe) for probe in probes
    ]


def amplitudes(motion: Complex, probes: Sequence[Sequence[str]]) -> Real:
    """Turn (..., dofs) into (..., probes): a DOF's amplitude, or an orbit's major semi-axis."""
    columns = iter(np.moveaxis(motion, -1, 0))
    found = [
        abs(next(columns)) if len(dofs) == 1 else Orbit(next(columns), next(columns)).major
        for dofs in probes
    ]
    return np.stack(found, axis=-1)


@dataclass(frozen=True)
class RunUp:
    """The orbits of some points, each with one entry a speed. Lengths are zero to peak, in m."""

    speeds_rpm: Real
    orbits: Mapping[str, Orbit]


class _Question(Spec):
    unbalance: Unbalances
    response: Probes
    speeds: Annotated[tuple[Speed, ...], Field(min_length=1), OneOrMany]


def unbalance_response(problem: Problem, unbalance: Any, response: Any, speeds: Any) -> RunUp:
    """Return the orbits of the points in `response` at `speeds`, such as ["3000 rpm"]."""
    asked = _Question(unbalance=unbalance, response=response, speeds=speeds)
    asked = asked.bound(problem.parameters)
    for key, reference in asked.references():
        raise InputError(f'no parameter "{reference.name}".', key)
    system, spin = assemble(problem), np.array(asked.speeds, float)
    with located("response"):
        dofs = [dof for point in asked.response for dof in orbit_dofs(system.layout, point)]
    motion = response_over_speeds(system, asked.unbalance, dofs, spin)
    orbits = {
        point: Orbit(x, y, np.sign(_speed_ratio(system.layout, point)) or 1)
        for point, x, y in zip(asked.response, motion.T[::2], motion.T[1::2], strict=True)
    }
    return RunUp(spin * 30 / np.pi, orbits)


def _speed_ratio(layout: Layout, point: str) -> float:
    return layout.bodies[layout.point(point)[0]].speed_ratio
