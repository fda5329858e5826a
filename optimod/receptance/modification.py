"""The receptance of a modified structure, from that of the reference alone."""

import numpy as np

from optimod.common.arrays import Complex, Index
from optimod.linalg.solve import solve_lines
from optimod.receptance.change import Change

# Past so many interface DOFs, each design is solved on those that it really changes.
_WIDE = 16


def modified_receptance(reference: Complex, change: Complex) -> Complex:
    """Return (I + H ΔZ)⁻¹ H between the responses and the loads, for each design.

    `change` is (designs, n, n). `reference` has those n DOFs first, in its rows and its columns;
    the responses follow in the rows, and the loads in the columns.
    """
    n = change.shape[-1]
    system = np.eye(n) + reference[..., :n, :n] @ change
    motion = solve_lines(system, reference[..., :n, n:])
    return reference[..., n:, n:] - reference[..., n:, :n] @ (change @ motion)


def on_lines(exact: Complex, s: Complex, change: Change, slots: Index) -> Complex:
    """Return the modified receptances (designs, lines, responses, loads) from the reference's."""
    local, n = change.among(slots), len(slots)
    each = np.arange(len(change))[:, None, None]
    rows = columns = None
    if n > _WIDE:
        # With many candidate locations, a design touches few of them.
        touched = np.zeros((len(change), n), bool)
        for _, matrix in local.items():
            touched |= matrix.any(axis=1) | matrix.any(axis=2)
        n = int(touched.sum(axis=1).max())
        slots_used = np.argsort(~touched, axis=1, kind="stable")[:, :n]
        local = local.map(
            lambda matrix: matrix[each, slots_used[:, :, None], slots_used[:, None, :]]
        )
        rows, columns = (
            np.hstack([slots_used, np.tile(np.arange(len(slots), end), (len(slots_used), 1))])
            for end in exact.shape[1:]
        )
    lines, blank = [], np.zeros((len(change), n, n))
    for reference, line in zip(exact, s, strict=True):
        if rows is not None and columns is not None:
            reference = reference[rows[:, :, None], columns[:, None, :]]
        lines.append(modified_receptance(reference, blank + local.dynamic_stiffness(line)))
    return np.stack(lines, axis=1)
