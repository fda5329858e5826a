"""From roots and vectors to modes: which roots ring, and the family and the whirl of each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optimod.analysis.modal.mode_table import ModeTable, is_elastic
from optimod.common.arrays import Complex, Index, Mask, Matrix, Real, Sparse, Value
from optimod.linalg.complex_modes import find_repeated_poles, whirling_shapes
from optimod.linalg.eigen import quadratic_form
from optimod.structure.system import FAMILIES, System

FLAT_ORBIT = 1e-7  # of the kinetic energy: an orbit with less of it in circling is a line


@dataclass(eq=False)
class KineticEnergy:
    """A system's kinetic energy as quadratic forms. `restrict` puts each on other coordinates."""

    system: System
    restrict: Callable[[Sparse], Matrix] = lambda matrix: matrix

    @cached_property
    def total(self) -> Matrix:
        return self.restrict(self.system.energy)

    @cached_property
    def families(self) -> list[Matrix]:
        return [self.restrict(matrix) for matrix in self.system.family_energies]

    @cached_property
    def whirl(self) -> Matrix:
        return self.restrict(self.system.rotor.whirl)

    def shares(self, vectors: Complex) -> Real:
        """Return (..., k, classes) of `vectors` (..., n, k): shares by family, then the rest."""
        total = quadratic_form(self.total, vectors).real
        by_family = np.stack(
            [quadratic_form(matrix, vectors).real for matrix in self.families], axis=-1
        )
        shares = by_family / np.where(total > 0, total, np.inf)[..., None]
        return np.concatenate([shares, 1 - shares.sum(axis=-1, keepdims=True)], axis=-1)

    def classify(
        self, vectors: Complex, spinning: bool, flat: float = FLAT_ORBIT
    ) -> tuple[Index, Index]:
        """Return the family (−1 for none) and the whirl (1 forward) of each column."""
        families = self.shares(vectors).argmax(axis=-1)
        families[families == len(FAMILIES)] = -1
        if not spinning:
            return families, np.zeros_like(families)
        circling = quadratic_form(self.whirl, vectors).imag
        whirls = (families == 0) & (abs(circling) > flat * abs(quadratic_form(self.total, vectors)))
        return families, np.where(whirls, np.sign(circling), 0).astype(int)


def is_mode(system: System, roots: Complex, floor: float, speed: Value) -> Mask:
    """Return the roots that ring within the band of the data, above a rigid-body `floor`."""
    return is_elastic(roots, floor, system.band) & ~system.rotor.is_creep_root(roots, speed)


def tabulate_modes(
    energy: KineticEnergy,
    speed: float,
    poles: Complex,
    shapes: Complex,
    read: Callable[[Sequence[int]], Matrix],
    growth: float = 0.0,
) -> ModeTable:
    """Return the table of one structure's modes. `read` gives (rows, coordinates) for its rows."""
    for same in find_repeated_poles(poles) if speed else ():
        shapes = shapes.astype(complex)
        shapes[:, same] = whirling_shapes(shapes[:, same], energy.total, energy.whirl)
    families, whirls = energy.classify(shapes, bool(speed))
    return ModeTable(
        poles[None],
        families[None],
        whirls[None],
        np.array([growth]),
        lambda rows: (read(rows) @ shapes).T[None],
        not speed,
    )
