"""A receptance on many lines, for a plot, at the cost of a few solves."""

import numpy as np

from optimod.analysis.modal.modes import Group, Spectrum
from optimod.common.arrays import Complex, Real
from optimod.linalg.solve import factorise, solve_lines
from optimod.linalg.subspaces import Basis

_DIRECT = 40  # coordinates, up to which nothing is gained by a projection
# Where the projection is exact, as shares of the top frequency; off the axis, and so off any pole.
_SHIFTS = (0.02 + 0.2j, 0.02 + 0.8j)
_MOMENTS = 4


def groups_between(spectrum: Spectrum, response: str, excitation: str) -> list[Group]:
    """Return the groups through which a force on one DOF reaches another."""
    ends = spectrum.system.observe([response, excitation]).toarray()
    return [group for group in spectrum.groups if ends[:, group.coordinates].any(axis=1).all()]


def receptance_curve(spectrum: Spectrum, lines: Real, response: str, excitation: str) -> Complex:
    """Return the receptance on lines in Hz, to which the spectrum must be complete."""
    ends, s = spectrum.system.observe([response, excitation]).toarray(), 2j * np.pi * lines
    total = np.zeros(len(lines), complex)
    for group in groups_between(spectrum, response, excitation):
        read, load = ends[:, group.coordinates]
        if len(read) <= _DIRECT or spectrum.system.irreducible[group.coordinates].any():
            small = group.matrices.dense()
        else:
            basis = _basis(group, read, load, abs(s).max())
            small = group.matrices.project(basis)
            read, load = read @ basis, load @ basis
        total += solve_lines(small.dynamic_stiffness(s), load[:, None])[..., 0] @ read
    return total


def _basis(group: Group, read: Real, load: Real, top: float) -> Real:
    """Span the modes in reach, and what the modes above them add to the response."""
    basis = Basis(group.matrices.undamped().dynamic_stiffness(top))
    vectors = [group.vectors[:, abs(group.roots) < 2 * top]]
    for shift in () if group.conservative else _SHIFTS:
        solve = factorise(group.matrices.dynamic_stiffness(top * shift))
        vectors += [solve(load[:, None] + 0j), solve(read[:, None] + 0j, trans="T")]
    basis.add(np.hstack(vectors))
    if group.conservative:  # then one real factorisation does
        solve = group.static_solver(0.1 * top)
        forces = np.column_stack([load, read])
        for _ in range(_MOMENTS):
            forces = group.matrices.mass @ basis.add(solve(forces))
    return basis.vectors
