"""Undamped modes within a subspace: the well-scaled coordinates that a reduction starts from."""

from dataclasses import dataclass

import numpy as np

from optimod.common.arrays import Mask, Real
from optimod.linalg import eigen
from optimod.linalg.matrices import Matrices
from optimod.linalg.solve import factorise
from optimod.linalg.subspaces import Basis


@dataclass(frozen=True)
class UndampedModes:
    shapes: Real  # (coordinates, modes), of unit mass, lowest first
    rigid: Mask
    massless: Real  # (coordinates, others), of unit stiffness


def undamped_modes(matrices: Matrices, basis: Real | None = None) -> UndampedModes:
    """Return every mode of sparse M and K in the span of `basis`.

    Raises LinAlgError if the structure is statically unstable.
    """
    mass, stiffness = matrices.mass, eigen.symmetric_part(matrices.stiffness)
    shift = 1e-2 * eigen.typical_frequency(matrices)
    small = [m.toarray() if basis is None else basis.T @ (m @ basis) for m in (mass, stiffness)]
    roots, vectors = eigen.undamped_roots(small[0], small[1], shift)
    shapes = (np.asarray(vectors) if basis is None else basis @ vectors)[:, ::-1]
    finite = np.isfinite(roots[::-1])
    modes = shapes[:, finite]
    # The shifted inverse leaves the highest modes not quite orthogonal.
    modes = np.linalg.solve(np.linalg.cholesky(modes.T @ (mass @ modes)), modes.T).T
    noise = eigen.rigid_body_noise(eigen.quadratic_form(abs(stiffness), abs(modes)), shift)
    return UndampedModes(
        modes, abs(eigen.quadratic_form(stiffness, modes)) <= noise, shapes[:, ~finite]
    )


def low_subspace(matrices: Matrices, count: int, loads: Real) -> Real:
    """Return a basis for the `count` lowest damped modes of a large model, and for its statics."""
    mass, stiffness = matrices.mass, eigen.symmetric_part(matrices.stiffness)
    roots, modes = eigen.lowest_undamped(mass, stiffness, count)
    top = abs(roots).max()
    solve = factorise(stiffness + (1e-2 * top) ** 2 * mass)
    basis = Basis(stiffness + top**2 * mass)
    shapes = basis.add(np.hstack([modes, solve(loads)]))
    # What damping and spin do to those shapes, from the right and from the left.
    skew = matrices.stiffness - stiffness
    others = [skew] if not eigen.is_symmetric(matrices.stiffness) else []
    if matrices.damping is not None:
        others += [matrices.damping, matrices.damping.T]
    if matrices.hysteretic is not None:
        others.append(matrices.hysteretic)
    basis.add(np.hstack([*(solve(m @ shapes) for m in others), solve(mass @ solve(loads))]))
    return basis.vectors
