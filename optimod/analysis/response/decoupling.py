"""Decoupling with the block described as a problem: a `t_block` part, or any other."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from optimod.common.arguments import explains_arguments
from optimod.common.arrays import Complex, Real
from optimod.common.errors import InputError, located
from optimod.formats.frf.curve import Channel, Frf
from optimod.linalg.receptance import receptance
from optimod.measurement.decoupling import Decoupled, decouple_block
from optimod.measurement.frfset import FrfSet
from optimod.structure.assembly import assemble
from optimod.structure.problem import Problem


@explains_arguments
def decouple(
    measured: FrfSet,
    block: Problem,
    direction: str = "rz",
    *,
    at: str = "base",
    method: Literal[1, 2] = 2,
    responses: Sequence[str] = (),
    excitations: Sequence[str] = (),
    direct: Frf | None = None,
    point: str = "end",
) -> Decoupled:
    """Return the receptances of what the block's point `at` was fixed to, named `point`.

    `measured` holds FRFs between points of the block. `direction` picks a plane: "rz" gives the
    torsional receptance, "ry" those in x and ry. `direct` is the bare structure's translational
    driving-point FRF, which steadies the rotational ones of its plane.
    """
    system = assemble(block)
    matrices = system.at(0.0)

    def free_block(frequencies: Real, dofs: Sequence[str]) -> Complex:
        with located(file=block.file or ""):
            ports = system.observe(dofs)
        return receptance(matrices, 2j * np.pi * frequencies, ports, ports)

    with located("at"):
        ends = [Channel(at, d) for d in system.layout.dofs(at)]
    if method not in (1, 2):
        raise InputError(f"choose 1 or 2, not {method}.", "method")
    # Only the directions in which the measured DOFs feel the connection take part.
    chosen = [*responses, *excitations] if responses and excitations else measured.dofs
    whole = np.abs(free_block(measured.frequencies[-1:], list(map(str, (*ends, *chosen))))[0])
    sizes = np.sqrt(whole.diagonal())
    felt = (whole / np.outer(sizes, sizes))[: len(ends), len(ends) :].max(axis=1) > 1e-7
    connection = [end for end, used in zip(ends, felt, strict=True) if used]
    return decouple_block(
        measured, free_block, connection, direction, method, responses, excitations, direct, point
    )
