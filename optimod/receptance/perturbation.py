"""Designs a hair away from others, answered by first-order perturbation: analytic gradients.

A pole moves by −θᵀ δZ ψ / θᵀ Z′ ψ, with ψ and θ its right and left vectors. So the slopes along all
the variables cost one eigen-solve, not one each, and carry no noise from the eigen-solver.
"""

from dataclasses import replace

import numpy as np

from optimod.analysis.modal.mode_table import ModeTable
from optimod.common.arrays import Complex
from optimod.linalg.left_vectors import batch_left_vectors
from optimod.linalg.matrices import term_factors
from optimod.receptance.condensed import CondensedModel
from optimod.receptance.reduced_batch import ReducedBatch
from optimod.receptance.reduced_model import ReducedModel, is_conservative
from optimod.receptance.variants import Batch


class FirstOrderPerturbation(ReducedBatch):
    """`values` holds the same number of neighbours for each design of `base`, in its order."""

    iterates = False

    def __init__(self, model: CondensedModel, values: Batch, base: Batch) -> None:
        super().__init__(model, values)
        self.base = ReducedBatch(model, base)

    def solve_modes(self, model: ReducedModel, speed: float, shapes: bool) -> ModeTable:
        if shapes:
            return super().solve_modes(model, speed, shapes)
        change, each = self.base.change(speed), len(self) // len(self.base)
        matrices = model.matrices(change)
        roots, vectors = model.roots(matrices, vectors=True)
        table, right = model.tabulate(change, matrices, roots, vectors), np.asarray(vectors)
        poles = np.where(np.isfinite(table.poles), table.poles, 1j * model.shift)
        try:
            left = (
                right if is_conservative(matrices) else batch_left_vectors(matrices, poles, right)
            )
        except np.linalg.LinAlgError:
            return super().solve_modes(model, speed, shapes)

        def between(matrix: Complex) -> Complex:
            """Return θᵀ A ψ of each mode, (base, neighbours, modes)."""
            return (left[:, None] * (matrix @ right[:, None])).sum(axis=2)

        shape = (len(self.base), -1, model.size, model.size)
        at_base = matrices.map(lambda matrix: matrix.reshape(shape))
        moved = (
            model.matrices(self.change(speed)).map(lambda matrix: matrix.reshape(shape)) - at_base
        )
        s = poles[:, None]
        powers = term_factors(s)
        push = sum(powers[name] * between(matrix) for name, matrix in moved.items())
        slope = 2 * s * between(at_base.mass) + (
            0 if at_base.damping is None else between(at_base.damping)
        )
        shifted = (table.poles[:, None] - push / slope).reshape(len(self), -1)
        families, whirls, growth = (
            np.repeat(array, each, axis=0) for array in (table.families, table.whirls, table.growth)
        )
        return replace(
            table,
            poles=shifted,
            families=families,
            whirls=whirls,
            growth=growth,
            unlisted=lambda: table.unlisted().rows(np.arange(len(self)) // each),
        )
