"""Direct updating of a model: new modal masses and frequencies, with the shapes as they were."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.linalg import eigh

from optimod.analysis.modal.mode_table import SAME_FREQUENCY
from optimod.common.arrays import Index, Real
from optimod.linalg.matrices import Matrices
from optimod.structure.element import Block, Element, Site
from optimod.structure.system import System

_RIGID = 0.03  # of the first elastic frequency


@dataclass(frozen=True, eq=False)
class ModalBasis:
    rows: Index = field(repr=False)
    momenta: Real = field(repr=False)  # (rows, roots): Mφ, for shapes of unit modal mass
    squares: Real  # ω² of each root
    modes: Index  # of each root, from 0; repeated roots share one

    @classmethod
    def of(cls, system: System, first: float, count: int) -> "ModalBasis":
        """Return the lowest undamped modes at rest. `first` is about the lowest ω."""
        matrices = system.at(0.0).undamped()
        mass, stiffness = matrices.mass.toarray(), matrices.stiffness.toarray()
        # Inverted and shifted, since M may be singular, and K too.
        inverses, shapes = eigh(mass, stiffness + first**2 * mass)
        real = np.flatnonzero(inverses > 1e-10 * inverses.max())[::-1]
        squares = 1 / inverses[real] - first**2
        real, squares = (each[squares > (_RIGID * first) ** 2] for each in (real, squares))
        modes = np.r_[0, np.cumsum(squares[1:] > squares[:-1] * (1 + SAME_FREQUENCY) ** 2)]
        kept = modes < count
        momenta = mass @ shapes[:, real[kept]] / np.sqrt(inverses[real[kept]])
        return cls(np.flatnonzero(system.free), momenta, squares[kept], modes[kept])

    @property
    def hertz(self) -> Real:
        return np.sqrt(self.squares[np.unique(self.modes, return_index=True)[1]]) / (2 * np.pi)


class ModalUpdate(Element):
    """ΔM = Σ a (Mφ)(Mφ)ᵀ and ΔK = Σ b ω² (Mφ)(Mφ)ᵀ, which change each mode and no other."""

    kind = "modal_update"
    weight_keys = ()
    basis: Any
    # Factors on each mode's residue and on its frequency.
    strengths: tuple[float, ...]
    shifts: tuple[float, ...]

    def block(self, site: Site) -> Block:
        basis = self.basis
        masses = 1 / np.array(self.strengths)[basis.modes]
        stiffnesses = masses * np.array(self.shifts)[basis.modes] ** 2
        sizes = np.linalg.norm(basis.momenta, axis=1)

        def summed(factors: Real) -> Real:
            matrix = basis.momenta * factors @ basis.momenta.T
            matrix = (matrix + matrix.T) / 2
            # Round-off must not couple planes that are solved apart.
            return matrix * (abs(matrix) > 1e-7 * abs(factors).max() * np.outer(sizes, sizes))

        matrices = Matrices(summed(masses - 1), None, summed((stiffnesses - 1) * basis.squares))
        return Block(basis.rows.tolist(), matrices)
