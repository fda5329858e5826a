"""Eigen-solvers for (s²M + sC + K) q = 0, on plain matrices.

All work on the shifted inverse, which makes the lowest modes the most accurate ones and lets both
M and K be singular: massless points and free bodies need no special care.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import eig, eigh
from scipy.sparse import csgraph, linalg

from optimod.common.arrays import Complex, Index, Matrix, Real, Sparse
from optimod.common.tolerances import SAME_POLE, SYMMETRIC, TINY
from optimod.linalg.block_lanczos import dominant_subspace
from optimod.linalg.matrices import Matrices
from optimod.linalg.shared_factors import UpdatedSolver
from optimod.linalg.solve import factorise, fills_in, is_symmetric_solid, negative_pivots

# Roots this many times the shift belong to massless coordinates: they are infinite but for noise.
_INFINITE = 2e5
_RESTARTS = 40  # of Arnoldi's method; it needs a few, unless it has met a cluster
_BELOW_THE_TOP = 1e-6  # of ω²; callers rely on no more than the roots below that
_WIDEST_RANGE = 1e5  # of the eigenvalues in a block
_WIDEST_BLOCK = 48  # modes; the blocks of more would outgrow the factorisation
_RESIDUAL = 1e-6  # of an eigenpair; the error of its frequency is of the order of the square


ROUND_OFF = 2e-16  # relative, of a double
NO_POLE = complex(np.nan, np.nan)


class Eigenpairs(NamedTuple):
    """Poles λ with Z(λ) ψ = 0 and θᵀ Z(λ) = 0."""

    poles: Complex
    right: Complex  # ψ
    left: Complex  # θ


def uncoupled_groups(matrices: Iterable[Sparse]) -> list[Index]:
    """Return the sets of coordinates that nothing couples, such as planes, torsion and thrust."""
    matrices = list(matrices)
    fullest = max(matrices, key=lambda matrix: matrix.nnz)
    # A solid is nearly always one piece, which shows without a sum or a transpose.
    if fills_in(fullest) and fullest.data.all():
        pieces = csgraph.connected_components(fullest, connection="strong", return_labels=False)
        if pieces == 1:
            return [np.arange(fullest.shape[0])]
    pattern: Sparse = sum(abs(matrix) for matrix in matrices)
    count, labels = csgraph.connected_components(pattern != 0, directed=False)
    labels %= 48  # thousands of separate oscillators are cheaper together
    return [np.flatnonzero(labels == label) for label in range(min(count, 48))]


def is_symmetric(matrix: Sparse) -> bool:
    if is_symmetric_solid(matrix):
        return True
    return bool(abs(matrix - matrix.T).max() <= SYMMETRIC * abs(matrix).max())


def is_conservative(matrices: Matrices) -> bool:
    return not matrices.is_damped and is_symmetric(matrices.stiffness)


def typical_frequency(matrices: Matrices) -> float:
    """Return the frequency, in rad/s, of a typical coordinate with all the others held."""
    stiffness, mass = abs(matrices.stiffness).sum(axis=1), abs(matrices.mass.diagonal())
    usable = (stiffness > 0) & (mass > 0)
    frequencies = np.sqrt(stiffness[usable] / mass[usable])
    if matrices.damping is not None:
        damping = abs(matrices.damping.diagonal())
        usable = (stiffness > 0) & (mass == 0) & (damping > 0)
        frequencies = np.append(frequencies, stiffness[usable] / damping[usable])
    return float(np.median(frequencies)) if len(frequencies) else 1.0


def undamped_roots(
    mass: Real, stiffness: Real, shift: float, vectors: bool = True
) -> tuple[Complex, Real | None]:
    """Return roots (..., n) and vectors (..., n, n) of dense symmetric M and K.

    Raises LinAlgError unless K + shift²·M is positive definite. Infinite roots are NaN.
    """
    inverse = np.linalg.inv(np.linalg.cholesky(stiffness + shift**2 * mass))
    flexibility = inverse @ mass @ inverse.mT
    shapes = None
    if vectors:
        inverted, shapes = np.linalg.eigh(flexibility)
        shapes = inverse.mT @ shapes
    else:
        inverted = np.linalg.eigvalsh(flexibility)
    # A clearly negative one is a negative mass, which gives a root that grows.
    finite = (inverted * (_INFINITE * shift) ** 2 > 1e-3) | (inverted * shift**2 < -1e-7)
    return _roots_of(1 / np.where(finite, inverted, np.nan) - shift**2), shapes


def damped_roots(
    matrices: Matrices, shift: float, vectors: bool = True
) -> tuple[Complex, Complex | None]:
    """Return roots (..., k) and vectors (..., n, k) of any dense matrices; k is at most 2n."""
    if _is_only_hysteretic(matrices):
        flexibility = np.linalg.solve(
            matrices.with_complex_stiffness().dynamic_stiffness(shift), matrices.mass
        )
        inverted, shapes = (
            np.linalg.eig(flexibility) if vectors else (np.linalg.eigvals(flexibility), None)
        )
        return _hysteretic_roots(inverted, shift), shapes
    companion = _companion_matrix(matrices.with_complex_stiffness(), shift)
    if not vectors:
        return _physical(unshift(np.linalg.eigvals(companion), shift), matrices), None
    inverted, states = np.linalg.eig(companion)
    return _physical(unshift(inverted, shift), matrices), states[..., : matrices.mass.shape[-1], :]


def damped_eigenpairs(matrices: Matrices, shift: float) -> Eigenpairs:
    """Return all roots of one dense M, C and K, with their right and their left vectors."""
    size = len(matrices.mass)
    whole = matrices.with_complex_stiffness()
    inverted, left, right = eig(_companion_matrix(whole, shift), left=True, check_finite=False)
    left = np.linalg.inv(whole.dynamic_stiffness(shift)).T @ left[size:].conj()
    return Eigenpairs(_physical(unshift(inverted, shift), matrices), right[:size] + 0j, left + 0j)


def _is_only_hysteretic(matrices: Matrices) -> bool:
    """Then the equation is linear in s², and half the size."""
    return matrices.hysteretic is not None and not Matrices(damping=matrices.damping).is_damped


def _hysteretic_roots(inverted: Complex, shift: float) -> Complex:
    """Return the roots above the real axis, from the eigenvalues 1/(shift² − s²)."""
    finite = abs(inverted) * (_INFINITE * shift) ** 2 > 1e-3
    squares = 1 / np.where(finite, inverted, 1) - shift**2
    # A negative stiffness gives a root that grows, whichever side round-off puts it on.
    roots = 1j * np.sqrt(squares)
    return np.where(finite, np.where(squares.real < 0, abs(roots) + 0j, roots), NO_POLE)


def _physical(roots: Complex, matrices: Matrices) -> Complex:
    """A complex stiffness holds above the real axis only. Its roots below it would seem to grow."""
    return roots if matrices.hysteretic is None else np.where(roots.imag < 0, NO_POLE, roots)


def _companion_matrix(matrices: Matrices, shift: float) -> Real:
    """Linearise the shifted equation on the state [q, νq]."""
    size = matrices.mass.shape[-1]
    linear, constant = _shifted_terms(matrices, shift)
    terms = np.concatenate(np.broadcast_arrays(constant, linear), axis=-1)
    lower = -np.linalg.solve(matrices.dynamic_stiffness(shift), terms)
    upper = np.broadcast_to(np.eye(size, 2 * size, k=size), lower.shape)
    return np.concatenate([upper, lower], axis=-2)


def unshift(inverted: Complex, shift: complex) -> Complex:
    """Return the roots s from the eigenvalues ν = shift/(s − shift); NaN for infinite ones."""
    finite = abs(inverted) * _INFINITE > 1
    return np.where(finite, shift + shift / np.where(finite, inverted + 0j, 1), NO_POLE)


def small_shift(mass: Sparse, stiffness: Sparse) -> float:
    """Return a frequency σ in rad/s, just enough to make K + σ²M of a free body regular."""
    shift = 1e-5 * typical_frequency(Matrices(mass, None, stiffness))
    return _round_shift(shift) if fills_in(stiffness) else shift


def safe_shift(shift: float, squares: Real) -> float:
    """Return the shift, or a larger one if the lowest of these ω² would drown the highest.

    Rigid-body modes do so, and block Lanczos could then lose a root.
    """
    shifted = abs(squares + shift**2)
    if shifted.max() <= _WIDEST_RANGE * shifted.min():
        return shift
    return _round_shift(min(0.03 * np.sqrt(shifted.max()), 1e3 * shift))


def _round_shift(shift: float) -> float:
    """Rounded, it is the same for the designs of a study, which can then share a factorisation."""
    return 2.0 ** round(np.log2(shift))


def lowest_undamped(mass: Sparse, stiffness: Sparse, count: int) -> tuple[Complex, Real]:
    """Return the `count` lowest roots and their vectors, of sparse symmetric M and K."""
    shift = small_shift(mass, stiffness)
    if fills_in(stiffness) and count <= _WIDEST_BLOCK:
        with suppress(np.linalg.LinAlgError):
            return _lowest_of_solid(mass, stiffness, count, shift)
    solve = factorise(stiffness + shift**2 * mass, shared=False)
    generator, squares, shapes = np.random.default_rng(0), np.zeros(0), np.zeros((mass.shape[0], 0))

    def beside_those_found(forces: Real) -> Real:
        motion = solve(forces)
        return motion - shapes @ (shapes.T @ (mass @ motion)) if len(squares) else motion

    # One Lanczos run can pass over copies of a repeated root. A count of the roots tells.
    inverse, missing = linalg.LinearOperator(mass.shape, beside_those_found, dtype=float), count
    while missing > 0:
        start = generator.standard_normal(mass.shape[0])
        more, theirs = linalg.eigsh(
            stiffness, min(missing, count), mass, -(shift**2), v0=start, tol=1e-11, OPinv=inverse
        )
        if len(squares) and abs(more).min() >= abs(squares).max() * (1 - _BELOW_THE_TOP):
            break
        order = np.sort(np.argsort(abs(np.append(squares, more)), kind="stable")[:count])
        squares, shapes = np.append(squares, more)[order], np.hstack([shapes, theirs])[:, order]
        top = squares.max() * (1 - _BELOW_THE_TOP)
        below = negative_pivots(stiffness - top * mass)
        missing = 1 if below is None else below - int((squares < top).sum())
    return _roots_of(squares), shapes


def lowest_of_dense(mass: Real, stiffness: Real, count: int, shift: float) -> tuple[Complex, Real]:
    """Return only the `count` lowest of `undamped_roots`; raise LinAlgError if any is infinite."""
    chosen = (len(mass) - count, len(mass) - 1)
    inverted, shapes = eigh(mass, stiffness + shift**2 * mass, subset_by_index=chosen)
    if inverted[0] * (_INFINITE * shift) ** 2 < 1:
        raise np.linalg.LinAlgError("there are fewer roots")
    return _roots_of(1 / inverted - shift**2), shapes


def _lowest_of_solid(
    mass: Sparse, stiffness: Sparse, count: int, shift: float
) -> tuple[Complex, Real]:
    """Return them by block Lanczos, checked on M and K themselves; or raise LinAlgError."""
    start, shared = _start(count * mass.shape[0]).reshape(-1, count), True
    for _ in range(3):
        solve = factorise(stiffness + shift**2 * mass, shared)
        basis = dominant_subspace(solve, mass, start)
        squares, mixes = eigh(basis.T @ (stiffness @ basis), basis.T @ (mass @ basis))
        if (safer := safe_shift(shift, squares)) != shift:
            shift = safer
        elif _are_eigenpairs(mass, stiffness, squares, shapes := basis @ mixes):
            return _roots_of(squares), shapes
        elif isinstance(solve, UpdatedSolver):
            shared = False
        else:
            break
    raise np.linalg.LinAlgError("block Lanczos did not converge")


def _are_eigenpairs(mass: Sparse, stiffness: Sparse, squares: Real, shapes: Real) -> bool:
    """Whether each Kφ − ω²Mφ is small beside ω²Mφ, or no more than round-off leaves of Kφ."""
    diagonal = abs(stiffness.diagonal())[:, None]
    scales, inertia = np.sqrt(np.where(diagonal > 0, diagonal, 1)), mass @ shapes * squares
    residual, force, gross = np.linalg.norm(
        [(stiffness @ shapes - inertia) / scales, inertia / scales, shapes * scales], axis=1
    )
    return bool((residual <= _RESIDUAL * force + 100 * ROUND_OFF * gross).all())


def lowest_damped(matrices: Matrices, count: int, shift: complex) -> tuple[Complex, Complex]:
    """Return the `count` roots nearest to `shift`, of any sparse M, C and K."""
    size = matrices.mass.shape[0]
    at_shift = matrices.with_complex_stiffness().dynamic_stiffness(shift)
    solve = factorise(at_shift)
    if _is_only_hysteretic(matrices) and not shift.imag:
        flexibility = linalg.LinearOperator(
            (size, size), lambda q: solve(matrices.mass @ q), dtype=complex
        )
        inverted, shapes = linalg.eigs(flexibility, count // 2, v0=_start(size) + 0j, tol=1e-12)
        return _hysteretic_roots(inverted, shift.real), shapes
    terms = -sparse.hstack(_shifted_terms(matrices, shift)[::-1], format="csr")

    def step(state: Real) -> Real:
        return np.concatenate([state[size:], solve(terms @ state)])

    companion = linalg.LinearOperator((2 * size, 2 * size), step, dtype=at_shift.dtype)
    start = _start(2 * size).astype(at_shift.dtype)
    try:
        inverted, shapes = linalg.eigs(companion, count, v0=start, tol=1e-12, maxiter=_RESTARTS)
    except linalg.ArpackNoConvergence:
        if shift.imag:
            raise
        return _from_undamped(matrices, count // 2, shift.real, solve)
    return unshift(inverted, shift), shapes[:size]


def _from_undamped(
    matrices: Matrices, count: int, shift: float, solve: Callable[[Real], Real]
) -> tuple[Complex, Complex]:
    """Return the roots up to the `count`-th undamped mode, on a basis of twice as many modes.

    Damping in proportion to stiffness piles thousands of real roots on one spot, which Arnoldi's
    method cannot get past. Such damping leaves the undamped shapes as they are.
    """
    undamped, basis = lowest_undamped(matrices.mass, symmetric_part(matrices.stiffness), 2 * count)
    corrections = [solve(matrix @ basis[:, :count]).real for _, matrix in matrices.items()]
    basis = np.hstack([basis, *corrections])
    basis, sizes, _ = np.linalg.svd(
        basis / (np.linalg.norm(basis, axis=0) + TINY), full_matrices=False
    )
    basis = basis[:, sizes > 1e-8]
    roots, shapes = damped_roots(matrices.project(basis), shift)
    kept = abs(roots) <= np.sort(abs(undamped))[count]
    return roots[kept], basis @ np.asarray(shapes)[:, kept]


def quadratic_form(matrix: Sparse | Real, vectors: Complex) -> Complex:
    """Return the quadratic form qᴴ A q of each column q of `vectors` (..., n, k)."""
    if isinstance(matrix, np.ndarray) and not matrix.any():
        return np.zeros(vectors.shape[:-2] + vectors.shape[-1:])
    return np.einsum("...ik,...ik->...k", vectors.conj(), matrix @ vectors)


def rigid_body_noise(gross_strain: Real, shift: float) -> Real:
    """Return the ω² that rounding can give a rigid-body mode of unit mass, from its |q|ᵀ|K||q|."""
    return 4 * ROUND_OFF * gross_strain + (SAME_POLE * shift) ** 2


def symmetric_part(matrix: Sparse) -> Sparse:
    return sparse.csr_array(matrix if is_symmetric_solid(matrix) else (matrix + matrix.T) / 2)


def _shifted_terms(matrices: Matrices, shift: complex) -> tuple[Matrix, Matrix]:
    """With ν = shift/(s − shift), the equation is ν²Z(shift) + ν·first + second = 0."""
    second = shift**2 * matrices.mass
    return 2 * second + (
        0 * second if matrices.damping is None else shift * matrices.damping
    ), second


def _roots_of(squares: Real) -> Complex:
    """A positive ω² is the root iω; a negative one is a real root, which grows."""
    size = np.sqrt(abs(squares))
    return np.where(squares > 0, 1j * size, size)


def _start(size: int) -> Real:
    return np.random.default_rng(0).standard_normal(size)
