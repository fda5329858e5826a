"""The steady response of a rotor to unbalance."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field

from optimod.analysis.rotor.orbits import Orbit, orbit_dofs
from optimod.common import units
from optimod.common.arrays import Complex, Real
from optimod.common.errors import InputError, located
from optimod.common.fields import Amount, Angle, OneOrMany, Point, QuantityLike
from optimod.common.spec import Spec
from optimod.common.tolerances import ROUNDING
from optimod.structure.layout import Layout
from optimod.structure.system import System


class Unbalance(Spec):
    """An unbalance on a shaft. It exerts u Ω² cos(Ωt + φ) in x, and u Ω² sin(Ωt + φ) in y."""

    at: Point
    """Its point. Ω is the speed of that point's shaft."""
    amount: Annotated[Any, Amount(units.UNBALANCE, least=0)]
    """The mass times its radius u, as in "100 g*mm"."""
    phase: Angle = 0.0
    """Its angle φ ahead of x, in the direction of spin."""


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, Mapping | Unbalance) else given


Unbalances = Annotated[tuple[Unbalance, ...], Field(min_length=1), BeforeValidator(_as_list)]
Probes = Annotated[tuple[Point, ...], Field(min_length=1), OneOrMany]
UnbalancesLike = Mapping[str, QuantityLike] | Sequence[Mapping[str, QuantityLike]]


class UnbalanceForces(NamedTuple):
    """At a speed Ω the forces are Ω² `amounts` on `dofs`, at the frequency `order`·Ω."""

    dofs: list[str]
    amounts: Complex  # (..., dofs), with a leading axis if an unbalance is a variable
    order: float


def unbalance_loads(system: System, unbalances: Sequence[Unbalance]) -> UnbalanceForces:
    """Return the forces. All unbalances must turn equally fast, to give one frequency."""
    dofs, amounts = [], []
    orders: list[float] = []
    for i, unbalance in enumerate(unbalances):
        with located(f"unbalance[{i}].at"):
            pair = orbit_dofs(system.layout, unbalance.at)
            system.observe(pair)
            ratio = system.layout.speed_ratio(unbalance.at)
            if not ratio:
                raise InputError(f'"{unbalance.at}" is on a part that does not spin.')
            if orders and not np.isclose(abs(ratio), orders[0], rtol=ROUNDING):
                raise InputError(
                    f'"{unbalance.at}" turns at another speed than "{unbalances[0].at}", so it '
                    "excites another frequency. Take each shaft's unbalances on their own."
                )
        force = ratio**2 * unbalance.amount * np.exp(1j * unbalance.phase)
        dofs += pair
        amounts += [force, -1j * np.sign(ratio) * force]
        orders.append(abs(ratio))
    return UnbalanceForces(dofs, np.stack(np.broadcast_arrays(*amounts), axis=-1), orders[0])


def probe_dofs(layout: Layout, probes: Sequence[str]) -> list[list[str]]:
    """Return what each probe reads: one DOF, or the x and y of a point."""
    return [
        [probe] if len(layout.dofs(probe)) == 1 else orbit_dofs(layout, probe) for probe in probes
    ]


def amplitudes(motion: Complex, probes: Sequence[Sequence[str]]) -> Real:
    """Turn (..., dofs) into (..., probes): a DOF's amplitude, or an orbit's major semi-axis."""
    columns = iter(np.moveaxis(motion, -1, 0))
    sizes = [
        abs(next(columns)) if len(dofs) == 1 else Orbit(next(columns), next(columns)).major
        for dofs in probes
    ]
    return np.stack(sizes, axis=-1)
