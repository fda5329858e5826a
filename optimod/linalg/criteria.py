"""How alike two sets of modes are. Vectors are columns; a result has a row for each of the first.

The four criteria are those of Mogenier and others, "The problem of complex shape tracking in a
Campbell diagram", table 1. Matrices may be dense or sparse.
"""

import numpy as np

from optimod.common.arrays import Complex, Matrix, Real
from optimod.linalg.eigen import Eigenpairs, quadratic_form


def mac(first: Complex, second: Complex) -> Real:
    """Return the modal assurance criterion."""
    return _normalise(first.T @ second.conj(), _form(first), _form(second))


def nco(first: Complex, second: Complex, weight: Matrix, second_weight: Matrix = None) -> Real:
    """Return the normalised cross orthogonality: NCO-M with the mass, NCO-K with the stiffness."""
    other_weight = weight if second_weight is None else second_weight
    return _normalise(
        (weight @ first).T @ second.conj(), _form(first, weight), _form(second, other_weight)
    )


def nc2o(
    first: Eigenpairs,
    second: Eigenpairs,
    mass: Matrix,
    stiffness: Matrix,
    second_stiffness: Matrix = None,
) -> Real:
    """Return the normalised cross complex orthogonality, built on θᵀ(λλ'M − K)ψ.

    Its value depends on the size of each left vector against its right one, so here both are
    given unit mass. Between unlike structures it may exceed 1.
    """
    first, second = _of_unit_mass(first, mass), _of_unit_mass(second, mass)

    def products(a: Eigenpairs, b: Eigenpairs, stiffness: Matrix) -> Complex:
        inertial = np.outer(a.poles, b.poles) * ((mass @ a.right).T @ b.left)
        return inertial - (stiffness @ a.right).T @ b.left

    other_stiffness = stiffness if second_stiffness is None else second_stiffness
    return _normalise(
        products(first, second, stiffness),
        products(first, first, stiffness).diagonal(),
        products(second, second, other_stiffness).diagonal(),
    )


def _of_unit_mass(modes: Eigenpairs, mass: Matrix) -> Eigenpairs:
    def scaled(vectors: Complex) -> Complex:
        sizes = np.sqrt(abs(_form(vectors, mass)))
        return vectors / np.where(sizes > 0, sizes, 1)

    return Eigenpairs(modes.poles, scaled(modes.right), scaled(modes.left))


def _form(vectors: Complex, weight: Matrix = None) -> Complex:
    return (abs(vectors) ** 2).sum(axis=0) if weight is None else quadratic_form(weight, vectors)


def _normalise(cross: Complex, first: Complex, second: Complex) -> Real:
    sizes = np.outer(abs(first), abs(second))
    return abs(cross) ** 2 / np.where(sizes > 0, sizes, np.inf)
