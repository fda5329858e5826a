"""The steady response over a range of speeds, to unbalance and to the passing of gear teeth."""

from collections.abc import Callable, Mapping, Sequence, Sized
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from optimod.analysis.response.frf import named_dofs
from optimod.analysis.rotor.orbits import Orbit
from optimod.analysis.rotor.spinning import SpeedSweep
from optimod.analysis.rotor.unbalance import (
    Probes,
    Unbalance,
    Unbalances,
    UnbalancesLike,
    probe_dofs,
    unbalance_loads,
)
from optimod.common.arguments import explains_arguments
from optimod.common.arrays import Complex, Index, Real
from optimod.common.errors import InputError, located, warn
from optimod.common.fields import OneOrMany, Points, Quantities, Speed
from optimod.common.spec import Spec
from optimod.common.units import to_rpm
from optimod.common.viewable import Viewable
from optimod.structure.assembly import assemble
from optimod.structure.loads import HarmonicLoad
from optimod.structure.problem import Problem
from optimod.structure.system import System


@dataclass(frozen=True, eq=False)
class ForcedResponse(Viewable):
    """The response to one excitation: complex amplitudes, zero to peak, with one entry a speed."""

    excitation: str
    order: float  # its frequency over the spin speed
    speeds_rpm: Real = field(repr=False)
    motion: Mapping[str, Complex] = field(repr=False)  # by DOF, in m or rad
    orbits: Mapping[str, Orbit] = field(repr=False)  # of the points that were asked for whole


class RunUp(tuple[ForcedResponse, ...], Viewable):
    """A tuple of responses. `to_dataframe()` has a row for each excitation and speed."""


# Given the excitations, the rows to read and speeds above 0: (speeds, rows) for each, per `size`.
Solve = Callable[[Sequence[HarmonicLoad], Index, Real], list[Complex]]


class _Arguments(Spec):
    response: Probes
    speeds: Annotated[tuple[Speed, ...], Field(min_length=1), OneOrMany]
    unbalance: Unbalances | None = None


@explains_arguments
def run_up(
    problem: Problem, response: Points, speeds: Quantities, unbalance: UnbalancesLike | None = None
) -> RunUp:
    """Return the full model's steady response to unbalance, and to each mesh's transmission error.

    Parameters
    ----------
    problem
        The rotor.
    response
        Points, for their orbits; or single DOFs.
    speeds
        Spin speeds with their units, such as ["3000 rpm"].
    unbalance
        One or a list, each with `at`, `amount` and any `phase`.

    Returns
    -------
    tuple of ForcedResponse
        One for each excitation, with its `motion` by DOF and its `orbits` by point, zero to
        peak. The tuple and each of them have `plot()` and `to_dataframe()`.

    Examples
    --------
    >>> import optimod as om
    >>> rotor = om.load_problem("problems/jeffcott.toml")
    >>> (forced,) = om.run_up(rotor, "disk", ["100 rad/s"], {"at": "disk", "amount": "3 g*m"})
    >>> round(1e6 * float(forced.orbits["disk"].major[0]))  # in µm
    100
    """
    system = assemble(problem)

    def solve(excitations: Sequence[HarmonicLoad], read: Index, spin: Real) -> list[Complex]:
        sweep, motion = SpeedSweep(system), system.motion
        return [
            sweep.response(spin, load.order, motion[read], motion[load.rows].T @ load.pattern)
            for load in excitations
        ]

    return solve_run_up(
        problem, system, solve, response=response, speeds=speeds, unbalance=unbalance
    )


def solve_run_up(problem: Problem, system: System, solve: Solve, **keys: Any) -> RunUp:
    """Read a request for a run-up, and answer it with `solve`."""
    if isinstance(keys["speeds"], np.ndarray):
        keys["speeds"] = keys["speeds"].tolist()
    if isinstance(keys["unbalance"], Sized) and not len(keys["unbalance"]):
        keys["unbalance"] = None
    asked = _Arguments(**keys).resolved(problem.parameters)
    layout, speeds = system.layout, np.array(asked.speeds, float)
    with located("response"):
        probes = {
            place: named_dofs(system, read)
            for place, read in zip(asked.response, probe_dofs(layout, asked.response), strict=True)
        }
        dofs = list(dict.fromkeys(dof for read in probes.values() for dof in read))
    excitations = _unbalances(system, asked.unbalance or ())
    excitations += [
        load for placed in system.placed for load in placed.element.harmonic_loads(placed.site)
    ]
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
    for source in excitations:
        _warn_outside_band(system, source, speeds[turning])

    solutions = solve(excitations, np.array([layout.row(dof) for dof in dofs]), speeds[turning])
    answers = []
    for source, per_size in zip(excitations, solutions, strict=True):
        values = np.zeros((len(speeds), len(dofs)), complex)
        values[turning] = per_size * source.size(speeds[turning])[:, None]
        motion = dict(zip(dofs, values.T, strict=True))
        orbits = {
            point: Orbit(
                motion[read[0]], motion[read[1]], np.sign(layout.speed_ratio(point)) or 1.0
            )
            for point, read in probes.items()
            if len(read) == 2
        }
        answers.append(ForcedResponse(source.name, source.order, to_rpm(speeds), motion, orbits))
    return RunUp(answers)


def _unbalances(system: System, unbalances: Sequence[Unbalance]) -> list[HarmonicLoad]:
    """Unbalances that turn equally fast add up; the others are excitations of their own."""
    by_order: dict[float, list[Unbalance]] = {}
    for i, unbalance in enumerate(unbalances):
        try:
            order = unbalance_loads(system, [unbalance]).order
        except InputError as error:
            raise InputError(error.mistakes[0].cause, f"unbalance[{i}].at") from None
        by_order.setdefault(round(order, 10), []).append(unbalance)
    excitations = []
    for alike in by_order.values():
        loads = unbalance_loads(system, alike)
        name = "unbalance at " + ", ".join(dict.fromkeys(unbalance.at for unbalance in alike))
        rows = np.array([system.layout.row(dof) for dof in loads.dofs])
        excitations.append(HarmonicLoad(name, float(loads.order), rows, loads.amounts, np.square))
    return excitations


def _warn_outside_band(system: System, excitation: HarmonicLoad, speeds: Real) -> None:
    low, high = system.band
    hertz = excitation.order * speeds / (2 * np.pi)
    if hertz.min() < low or hertz.max() > high:
        warn(
            f"The {excitation.name} runs from {hertz.min():.4g} to {hertz.max():.4g} Hz, but the "
            f"measured, modal or reduced parts cover only {low:.4g} to {high:.4g} Hz."
        )
