"""Tells, by its shape, which mode of a design is a given mode of the unmodified problem."""

from functools import lru_cache

import numpy as np

from optimod.analysis.modal.mode_table import ModeTable, Wanted
from optimod.common.arrays import Index, Real
from optimod.linalg.pairing import mac_with_span
from optimod.receptance.designs import Designs
from optimod.structure.system import System

_ROWS = 300  # at which shapes are compared


def mac_with_original(
    designs: Designs, table: ModeTable, wanted: Wanted, speed: float, followed: bool
) -> Real:
    """Return the mass-weighted MAC of every mode in `table` with the original's `wanted` mode.

    A mode that is to be `followed` has the number that the original itself gives it.
    """
    original = designs.original
    before = original.modes(wanted, speed, shapes=True)
    before = original.variants.with_own_numbering(before) if followed else before
    column = before.column_of(wanted.mode, wanted.family, wanted.whirl)
    if column[0] < 0:
        return np.zeros(table.poles.shape)
    there, here, weights = _common_rows(original.system, designs.system)
    # At rest, any mix of a repeated pair is the same mode.
    reference = before.motion(there.tolist())[0, before.twins(column)[0]] * weights
    return mac_with_span(np.nan_to_num(table.motion(here.tolist())) * weights, reference.T)


@lru_cache(maxsize=4)
def _common_rows(original: System, system: System) -> tuple[Index, Index, Real]:
    """Return rows that mean the same in both, and the roots of their masses in the original."""
    there, here = (np.array(each.layout.part_rows()) for each in (original, system))
    if not np.array_equal(there, here):
        # The meshes differ, so only the named points are common.
        points = [f"{n}.{p}" for n, body in original.layout.bodies.items() for p in body.points]
        there, here = (
            np.array([row for point in points for row in each.layout.dofs(point).values()])
            for each in (original, system)
        )
    masses = abs(original.on_rows.mass.diagonal())[there]
    masses = masses if masses.any() else np.ones(len(masses))  # a modal part's DOFs have none
    if len(there) <= _ROWS:
        return there, here, np.sqrt(masses)
    # Rows drawn in proportion to their mass stand for it equally.
    shares = np.cumsum(masses) / masses.sum()
    drawn = np.searchsorted(shares, np.arange(1, _ROWS + 1) * (np.sqrt(5) - 1) / 2 % 1)
    return there[drawn], here[drawn], np.ones(_ROWS)
