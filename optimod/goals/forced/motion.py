"""The motion of named DOFs, as a gauge."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from optimod.common import units
from optimod.linalg.matrices import Matrices
from optimod.structure.gauge import Gauge
from optimod.structure.layout import TRANSLATIONS
from optimod.structure.load import DERIVATIVES
from optimod.structure.system import System

BASE = "base"


def motion_gauge(
    system: System, places: Sequence[str], relative_to: str | None, derivatives: int
) -> Gauge:
    """Return the motion of DOFs: absolute, or relative to another DOF or to "base"."""
    layout = system.layout
    dofs = [dof for place in places for dof in translations_of(system, place)]
    rows = [layout.row(dof) for dof in dofs]
    terms = np.eye(len(rows))
    if relative_to not in (None, BASE):
        # A point stands for its DOF in the same direction.
        several = len(layout.dofs(str(relative_to))) > 1
        rows += [
            layout.row(f"{relative_to}:{layout.directions[row]}" if several else str(relative_to))
            for row in rows
        ]
        terms = np.hstack([terms, -terms])
    return Gauge(
        np.array(rows),
        Matrices(stiffness=terms),
        is_absolute=relative_to != BASE,
        derivatives=derivatives,
    )


def translations_of(system: System, place: str) -> list[str]:
    """Return a DOF as it is; and of a point, each translation in which it can move."""
    rows = system.layout.dofs(place)
    if len(rows) == 1:
        return [place]
    moving = [
        f"{place}:{d}" for d, row in rows.items() if d in TRANSLATIONS and system.motion[[row]].nnz
    ]
    return moving or [f"{place}:{next(iter(rows))}"]


def derivatives_of(level: Any) -> int:
    """Return how often a displacement is differentiated to give a quantity; 0 for a bare one."""
    dimension = units.unit_of(level).dimension
    return next((n for kind, n in DERIVATIVES.items() if kind.dimension == dimension), 0)
