"""A structure's complex modes with their right and left vectors at the named points."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from optimod.analysis.modal.mode_table import Wanted
from optimod.analysis.modal.modes import Mode, solve_modes
from optimod.common.arguments import explains_arguments
from optimod.common.fields import QuantityLike
from optimod.common.viewable import Viewable
from optimod.linalg.complex_modes import log_decrements
from optimod.linalg.left_vectors import left_vectors
from optimod.structure.problem import Problem


@dataclass(frozen=True)
class ModeShape(Mode):
    """Vectors map each DOF, as "part.point:direction", to a complex amplitude.

    `right` has unit mass. `left` is scaled so that right[a]·left[b]/(s − pole), with the same
    for the conjugates, is the mode's share of the receptance from b to a.
    """

    pole: complex  # rad/s
    log_decrement: float
    right: Mapping[str, complex]
    left: Mapping[str, complex]


class ModeShapes(tuple[ModeShape, ...], Viewable):
    """A tuple of modes, with `plot()` and with `to_dataframe()`, which has `right` by DOF."""


@explains_arguments
def mode_shapes(
    problem: Problem, speed: QuantityLike = 0, up_to: QuantityLike | None = None
) -> ModeShapes:
    """Return the same modes as `modes`, with their poles and their right and left vectors.

    Parameters
    ----------
    problem
        The structure.
    speed
        The spin speed with its unit, such as "3000 rpm".
    up_to
        All modes up to this frequency are given; by default, the first 20.

    Returns
    -------
    tuple of ModeShape
        Each is a `Mode` with a `pole` in rad/s, a `log_decrement`, and the vectors `right` and
        `left` by DOF. The tuple has `plot()` and `to_dataframe()`.

    Examples
    --------
    >>> import optimod as om
    >>> chain = om.load_problem("problems/five_masses.toml")
    >>> sorted(om.mode_shapes(chain)[0].right)[:2]
    ['chain.m1:x', 'chain.m2:x']
    """
    spectrum, modes = solve_modes(problem, speed, up_to)
    if not modes:
        return ModeShapes()
    system, matrices = spectrum.system, spectrum.system.at(spectrum.speed)
    table = spectrum.table(Wanted(modes[-1].frequency_hz))
    poles = table.poles[0, : len(modes)]
    right = table.motion(np.flatnonzero(system.free).tolist())[0, : len(modes)].T
    # They come with θᵀ(λ²M − K)ψ = 1, and a residue needs θᵀ(2λM + C)ψ = 1, which is that over λ.
    left = left_vectors(matrices, poles, right) * poles

    rows = {
        f"{part}.{point}:{direction}".rstrip(":"): row
        for part, point, direction, row in system.layout.named_dofs()
    }
    read = system.motion[list(rows.values())]
    return ModeShapes(
        ModeShape(
            **vars(mode),
            pole=complex(poles[i]),
            log_decrement=float(log_decrements(poles[i])),
            right=dict(zip(rows, map(complex, read @ right[:, i]), strict=True)),
            left=dict(zip(rows, map(complex, read @ left[:, i]), strict=True)),
        )
        for i, mode in enumerate(modes)
    )
