"""Complex modes with their left and right eigenvectors."""

import numpy as np
from scipy import linalg

from optimod.common.arrays import Complex, Index, Matrix, Real
from optimod.linalg.eigen import ROUND_OFF, Eigenpairs, damped_eigenpairs
from optimod.linalg.matrices import Matrices

REPEATED = 1e-7  # poles this close, relatively, are one repeated pole
_OSCILLATING = 1e-6  # a smaller imaginary share of a root is the round-off of a real one
_SOLVE_NOISE = 500 * ROUND_OFF
_PARALLEL = 1e-10  # energy of one shape outside the other's, below which they are the same
_UNDAMPED = 1e-9  # a log decrement below this is reported as exactly zero


def eigenpairs(
    matrices: Matrices, shift: float, up_to: float = np.inf, floor: float = 0.0
) -> tuple[Eigenpairs, Complex]:
    """Solve dense M, C and K. Return the oscillating modes to `up_to` rad/s, and all the roots.

    Roots smaller than `floor` are rigid-body motion. `shift` is a real number about the size of
    the poles wanted; it lets both M and K be singular.
    """
    roots, right, left = damped_eigenpairs(matrices, shift)
    # The solve knows s² only to the round-off of shift², which a slow root takes for growth.
    roots.real[abs(roots.real * roots) < _SOLVE_NOISE * shift**2] = 0
    elastic = abs(roots) > floor
    kept = np.flatnonzero(
        elastic & (roots.imag > _OSCILLATING * abs(roots)) & (roots.imag <= up_to)
    )
    kept = kept[np.argsort(roots.imag[kept], kind="stable")]
    return Eigenpairs(roots[kept], right[:, kept], left[:, kept]), roots[elastic]


def find_repeated_poles(poles: Complex, within: float = REPEATED) -> list[Index]:
    """Return the sets of two or more poles that are equal."""
    if len(poles) < 2:
        return []
    labels = (abs(poles[:, None] - poles) <= within * abs(poles)).argmax(axis=1)
    sets = (np.flatnonzero(labels == label) for label in np.flatnonzero(np.bincount(labels) > 1))
    return list(sets)


def whirling_shapes(shapes: Complex, energy: Matrix, whirl: Matrix) -> Complex:
    """Mix the shapes of a repeated pole into the most backward and the most forward ones.

    Any mix is a mode, and these are the ones into which spin splits the pole. `energy` and
    `whirl` are those of `System`.
    """
    inner = shapes.conj().T @ (energy @ shapes)
    sizes = np.linalg.eigvalsh(inner)
    if sizes[0] <= _PARALLEL * sizes[-1]:
        return shapes  # two modes that have merged into one
    return shapes @ linalg.eigh(-1j * shapes.conj().T @ (whirl @ shapes), inner)[1]


def separate_repeated_modes(
    modes: Eigenpairs, matrices: Matrices, energy: Matrix, whirl: Matrix, within: float = REPEATED
) -> Eigenpairs:
    """Give each repeated pole whirling right vectors, and left ones that are dual to them."""
    right, left = modes.right.copy(), modes.left.copy()
    for same in find_repeated_poles(modes.poles, within):
        shapes = whirling_shapes(right[:, same], energy, whirl)
        forces = 2 * modes.poles[same[0]] * (matrices.mass @ shapes)
        if matrices.damping is not None:
            forces += matrices.damping @ shapes
        # The poles may differ by a hair: leave each with the shape most like the one it had.
        likeness = abs(right[:, same].conj().T @ (energy @ shapes)).argmax(axis=1)
        order = likeness if len(set(likeness)) == len(same) else np.arange(len(same))
        right[:, same] = shapes[:, order]
        left[:, same] = (left[:, same] @ np.linalg.pinv(forces.T @ left[:, same]))[:, order]
    return Eigenpairs(modes.poles, right, left)


def log_decrements(poles: Complex) -> Real:
    """Return δ = −2π Re λ / Im λ, which is 2πζ/√(1 − ζ²)."""
    decrements = -2 * np.pi * poles.real / poles.imag
    return np.where(abs(decrements) < _UNDAMPED, 0.0, decrements)
