"""Receptance coupling: the response of an assembly from the receptances of its substructures.

With H the substructures' receptances at their ports, g the forces that they take there, and y the
motion of the connection, whose dynamic stiffness is Z:

    H g − P y = 0    each port moves with the connection
    Pᵀg + Z y = f    the connection is in equilibrium

No receptance is inverted. For a joint between two parts this is Tsai's equation 7.20.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from optimod.common.arrays import Complex, Index, Real
from optimod.linalg.matrices import Matrices
from optimod.linalg.receptance import receptance
from optimod.linalg.solve import solve_equilibrated
from optimod.measurement.identification.identify import Identification, measured_parts
from optimod.structure.substructures import Substructure, divide
from optimod.structure.system import System

_HOLD = 1e-4  # of a port's local stiffness
_MEMORY = 2_000_000  # numbers in one stack of equations


def coupled_receptance(
    system: System,
    frequencies: Real,
    responses: Sequence[str],
    excitations: Sequence[str],
    speed: float = 0.0,
) -> Complex:
    """Return (lines, responses, excitations). Measured parts enter by their raw lines."""
    dofs = [*responses, *excitations]
    system.observe(dofs)
    division = divide(system, [system.layout.row(dof) for dof in dofs])
    connection, count = division.connection, len(division.ports)
    joined = connection.motion[division.ports].toarray()
    joint = connection.at(speed).dense()
    read, loads = (connection.observe(names).toarray() for names in (responses, excitations))
    size, top = count + connection.size, 2 * np.pi * max(float(np.max(frequencies)), 1.0)

    chunks = []
    for lines in np.array_split(
        frequencies, min(len(frequencies), len(frequencies) * size**2 // _MEMORY + 1)
    ):
        s = 2j * np.pi * lines
        equations = np.zeros((len(s), size, size), complex)
        equations[:, :count, count:], equations[:, count:, :count] = -joined, joined.T
        equations[:, count:, count:] = joint.dynamic_stiffness(s)
        first = 0
        for name, part in division.substructures.items():
            at = slice(first, first := first + len(part.ports))
            if len(part.ports):
                equations[:, at, at], held = _supported_receptances(name, part, s, speed, top)
                equations[:, count:, count:] -= (joined[at].T * held[:, None]) @ joined[at]
        forces = np.vstack([np.zeros((count, len(loads))), loads.T])
        chunks.append(read @ solve_equilibrated(equations, forces)[:, count:])
    total = np.concatenate(chunks)
    lossless = not system.measured and not system.at(speed).is_damped
    return total.real + 0j if lossless else total


def _supported_receptances(
    name: str, part: Substructure, s: Complex, speed: float, top: float
) -> tuple[Complex, Complex]:
    """Return a substructure's receptances, and the dynamic stiffness that holds each port.

    A model's receptances are infinite at its own frequencies, and at 0 Hz if it is free. So each
    port is held by a spring and a damper, which the connection takes away again.
    """
    matrices, ports = part.system.at(speed), part.system.motion[part.ports]
    if measurement := measured_parts(part.system.layout.bodies).get(name):
        fitted = receptance(matrices, s, ports, ports)
        dofs = part.ports - part.system.layout.first_dof[name]
        return fitted + _misfit(measurement, dofs, s.imag / (2 * np.pi)), np.zeros(fitted.shape[:2])
    local = matrices.map(abs).dynamic_stiffness(top).sum(axis=1)
    flexibility = ports.power(2) @ (1 / local)
    stiffness = _HOLD / np.where(flexibility > 0, flexibility, np.inf)
    hold = (ports.T @ sparse.diags_array(stiffness) @ ports).tocsr()
    matrices += Matrices(damping=hold / top, stiffness=hold)
    return receptance(matrices, s, ports, ports), np.outer(1 + s / top, stiffness)


def _misfit(measurement: Identification, dofs: Index, frequencies: Real) -> Complex:
    """Return raw minus fitted: with it, a measured line is exact, and the fit fills the gaps."""
    frfs, model = measurement.frfs, measurement.model
    misfit = np.zeros((len(frequencies), len(dofs), len(dofs)), complex)
    for a, b in np.ndindex(misfit.shape[1:]):
        if (entry := frfs.entries.get((int(dofs[a]), int(dofs[b])))) is not None:
            errors = frfs.values[:, entry] - model.receptances(frfs.s, frfs.pairs[[entry]])[:, 0]
            misfit[:, a, b] = np.interp(frequencies, frfs.frequencies, errors)
    return misfit
