"""The real modes in a solver's result file, whose shapes are read only at the nodes asked for."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from optimod.common.arrays import Index, Real
from optimod.common.errors import InputError
from optimod.formats.fe.mesh import Mesh
from optimod.formats.fe.units import ModelUnits


@dataclass(frozen=True, eq=False)
class ModeFile:
    eigenvalues: Real  # ω², in (rad/s)²
    modal_masses: Real  # in the file's units; NaN where a shape is unscaled
    nodes: Index  # those that have shapes
    # Given places in `nodes` and some modes, returns (places, 6, modes); NaN for a component that
    # is not there.
    read: Callable[[Index, slice], Real]
    read_mesh: Callable[[], Mesh]
    along_own_axes: bool = True  # else the shapes are global, whatever systems the nodes have
    damping_ratios: Real | float = 0.0
    units: ModelUnits | None = None
    warnings: tuple[str, ...] = ()

    def shape_axes(self, given: Mesh) -> Mapping[int, Real]:
        """Return the nodes' axes that the shapes are along: the file's word counts first."""
        if not self.along_own_axes:
            return {}
        with suppress(InputError):
            if (own := self.read_mesh()).positions:
                return own.axes
        return given.axes


def six_components(values: Real) -> Real:
    """Return (nodes, 6) from the translations, with any rotations."""
    return np.pad(values[:, :6], ((0, 0), (0, 6 - values[:, :6].shape[1])), constant_values=np.nan)


def is_scaled_to_one(shapes: Iterable[Real]) -> bool:
    """Whether every shape (nodes, 6) has a component of just 1, which tells nothing of mass."""
    return all((abs(abs(shape) - 1) < 1e-6).any() for shape in shapes)


def require_one_set(numbers: list[int], way: str) -> None:
    """Refuse a file without modes, or with the modes of several analyses."""
    if not numbers:
        raise InputError(f"it holds no real mode shapes. {way}")
    if len(set(numbers)) < len(numbers):
        raise InputError("it holds several sets of modes. Write one analysis to a file of its own.")
    if missing := sorted(set(range(1, max(numbers))) - set(numbers)):
        raise InputError(f"it lacks the shape of mode {missing[0]}. Write all the modes found.")
