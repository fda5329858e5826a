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

_UNCOUPLED = 1e-7  # a cross receptance below this share of the driving points' is none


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
    """Find the receptances of a structure from FRFs measured on a known block that is fixed to it.

    Parameters
    ----------
    measured
        FRFs between points of the block.
    block
        The block alone.
    direction
        "rz" gives the torsional receptance, and "ry" those in x and ry.
    at
        The block's point that was fixed to the structure.
    method
        1 finds one direction from one excitation; 2 uses all the FRFs by least squares.
    responses, excitations
        The DOFs to use; by default, all.
    direct
        The bare structure's translational driving-point FRF, which steadies the rotational ones
        of its plane.
    point
        The name of that point in the result.

    Returns
    -------
    Decoupled
        Its `frfs` are the receptances, and its `amplification` says how noise grows in them.

    Examples
    --------
    >>> import optimod as om
    >>> frfs = om.Measured(file="problems/data/t_block_frfs.ufb").frf_set()
    >>> shaft = om.decouple(frfs, om.load_problem("problems/t_block.toml")).frfs
    >>> shaft.name(0)
    'end:rz / end:rz'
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
    felt = (whole / np.outer(sizes, sizes))[: len(ends), len(ends) :].max(axis=1) > _UNCOUPLED
    connection = [end for end, used in zip(ends, felt, strict=True) if used]
    return decouple_block(
        measured, free_block, connection, direction, method, responses, excitations, direct, point
    )
