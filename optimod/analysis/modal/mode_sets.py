"""A structure's modes as some DOFs see them, and the five criteria between two such sets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np
from scipy import sparse

from optimod.analysis.modal.classification import KineticEnergy, is_mode, tabulate_modes
from optimod.analysis.modal.mode_table import ModeTable, Wanted
from optimod.analysis.modal.modes import Spectrum
from optimod.common.arrays import Complex, Index, Real
from optimod.common.tolerances import TINY
from optimod.linalg import criteria, eigen
from optimod.linalg.complex_modes import eigenpairs, find_repeated_poles, separate_repeated_modes
from optimod.linalg.eigen import Eigenpairs
from optimod.linalg.left_vectors import LeftRule, left_rule, left_vectors
from optimod.linalg.matrices import Matrices
from optimod.linalg.static_condensation import static_shapes
from optimod.structure.system import System

Criterion = Literal["mac", "nco_k", "nco_m", "nc2o", "rcc"]
CRITERIA: tuple[Criterion, ...] = get_args(Criterion)
NEED_LEFT = ("nc2o", "rcc")
NO_LEFT_RULE = (
    "left eigenvectors follow from right ones only on isotropic or aligned supports, or without "
    "damping, and this model is neither"
)


def rcc(first: Eigenpairs, second: Eigenpairs, mass: Real, stiffness: Real) -> Real:
    """Return the Rotor Correlation Criterion of Mikota and Ecker, equations 15 and 16."""

    def products(a: Eigenpairs, b: Eigenpairs) -> Real:
        inertial = np.outer(a.poles, b.poles) * (a.left.T @ (mass @ b.right))
        return abs(a.left.T @ (stiffness @ b.right) - inertial)

    sizes = np.outer(products(first, first).diagonal(), products(second, second).diagonal())
    return products(first, second) * products(second, first).T / np.where(sizes > 0, sizes, np.inf)


def evaluate_criterion(
    criterion: Criterion, first: Eigenpairs, second: Eigenpairs, weights: Matrices
) -> Real:
    """Return a criterion, with a row for each mode of `first`."""
    if criterion == "mac":
        return criteria.mac(first.right, second.right)
    if criterion in NEED_LEFT:
        both = rcc if criterion == "rcc" else criteria.nc2o
        return both(first, second, weights.mass, weights.stiffness)
    weight = weights.mass if criterion == "nco_m" else (weights.stiffness + weights.stiffness.T) / 2
    return criteria.nco(first.right, second.right, weight)


def align_repeated_modes(modes: Eigenpairs, others: Eigenpairs, within: float) -> Eigenpairs:
    """Turn the shapes of each repeated pole towards `others`. Any mix of them is as good a mode."""
    right, left = modes.right.astype(complex), modes.left.astype(complex)
    targets = others.right / np.maximum(np.linalg.norm(others.right, axis=0), TINY)
    for same in find_repeated_poles(modes.poles, within):
        mixes = np.linalg.lstsq(right[:, same], targets, rcond=1e-6)[0]
        apart = abs(np.log(abs(others.poles / modes.poles[same[0]])))
        likeness = np.linalg.norm(right[:, same] @ mixes, axis=0) ** 2 / (1 + apart)
        best = np.argsort(-likeness, kind="stable")[: len(same)]
        # The likest is matched in full, and the rest as far as staying orthogonal to it allows.
        turn = np.linalg.qr(mixes[:, best], mode="complete")[0]
        turn[:, : len(best)] = turn[:, np.argsort(best)]
        right[:, same], left[:, same] = right[:, same] @ turn, left[:, same] @ turn.conj()
    return Eigenpairs(modes.poles, right, left)


@dataclass(eq=False)
class SensorView:
    """A structure at a speed in rad/s, seen at some rows of its layout; or at all coordinates."""

    system: System
    speed: float
    rows: Sequence[int] | None = None

    @cached_property
    def matrices(self) -> Matrices:
        return self.system.at(self.speed)

    @cached_property
    def read(self) -> sparse.csr_array:
        if self.rows is None:
            return sparse.eye_array(self.system.size, format="csr")
        return self.system.motion[list(self.rows)]

    @cached_property
    def weights(self) -> Matrices:
        """M, C and K on what is seen."""
        return self.matrices if self.rows is None else self.matrices.project(self._static)

    @cached_property
    def left_rule(self) -> LeftRule | None:
        return left_rule(self.matrices, self.read)

    @cached_property
    def _static(self) -> Real:
        return static_shapes(self.matrices, self.read)

    @cached_property
    def _spectrum(self) -> Spectrum:
        return Spectrum(self.system, self.speed)

    def table(self, wanted: Wanted) -> ModeTable:
        return self._spectrum.table(wanted)

    def vectors(self, table: ModeTable, columns: Index) -> Complex:
        """Return the right vectors of some modes, on all the coordinates."""
        return table.motion(np.flatnonzero(self.system.free).tolist())[0, columns].T

    def sample_modes(self, table: ModeTable, columns: Index, with_left: bool = True) -> Eigenpairs:
        """Return some modes of a table. Without left vectors, the right ones stand in for them."""
        poles, right = table.poles[0, columns], self.vectors(table, columns)
        left = left_vectors(self.matrices, poles, right) if with_left else right
        return Eigenpairs(poles, self.read @ right, self.read @ left)

    def condensed_modes(self) -> tuple[ModeTable, Eigenpairs]:
        """Return the modes of the condensed matrices themselves, not the full model's."""
        system, shapes = self.system, self._static
        shift = 0.1 * eigen.typical_frequency(self.weights.map(sparse.csr_array))
        modes = eigenpairs(self.weights, shift, floor=1e-4 * shift)[0]
        energy = KineticEnergy(system, lambda matrix: shapes.T @ (matrix @ shapes))
        modes = separate_repeated_modes(modes, self.weights, energy.total, energy.whirl)
        kept = is_mode(system, modes.poles, 0.0, self.speed)
        poles, right = modes.poles[kept], modes.right[:, kept]
        right = right / np.sqrt(abs(eigen.quadratic_form(energy.total, right)))
        table = tabulate_modes(
            energy, self.speed, poles, right, lambda rows: system.motion[list(rows)] @ shapes
        )
        left = left_vectors(self.weights.map(sparse.csr_array), poles, right)
        return table, Eigenpairs(poles, right, left)
