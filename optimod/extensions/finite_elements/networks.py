"""An element's matrices as scalar masses, springs and dampers, which every solver has.

Nothing here knows a kind of element, so a user's own is written like any other.
"""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.csgraph import connected_components

from optimod.common.arrays import Real
from optimod.common.errors import InputError
from optimod.common.tolerances import ROUNDING
from optimod.formats.fe.cards.hardware import Motion, Scalar
from optimod.linalg.matrices import SPIN_TERMS, Matrices

_NOTHING = 1e-10  # of the entries around it


def scalar_network(matrices: Matrices, motions: Sequence[Motion]) -> list[Scalar]:
    """Return scalars whose matrices on the `motions` add up to the element's."""
    given = {name: np.asarray(m, float) for name, m in matrices.items() if np.any(m)}
    if given.keys() & SPIN_TERMS:
        raise InputError("it has gyroscopic or circulatory terms, which these cards do not carry.")
    if any(abs(m - m.T).max() > ROUNDING * abs(m).max() for m in given.values()):
        raise InputError("its matrices are not symmetric, which no springs and dampers can be.")
    mass, damping, stiffness, hysteretic = (
        given.get(name, np.zeros((len(motions),) * 2))
        for name in ("mass", "damping", "stiffness", "hysteretic")
    )
    loss = abs(hysteretic).max() / abs(stiffness).max() if stiffness.any() else 0.0
    if not np.allclose(
        hysteretic, loss * stiffness, rtol=0, atol=ROUNDING * abs(hysteretic).max(initial=0)
    ):
        raise InputError("its loss factor is not the same throughout.")
    own = np.array([motion.terms[0][0] < 0 for motion in motions], bool)
    scalars: list[Scalar] = []
    if own.any() and not _is_diagonal(mass):
        if damping.any():
            raise InputError("it has modes of its own that are damped.")
        mass, stiffness, scalars = _as_absorbers(mass, stiffness, own, motions)
    scalars += _masses(mass, motions)
    scalars += [*_links("spring", stiffness, motions), *_links("damper", damping, motions)]
    # What touches no node, as an absorber without a spring does not, changes nothing.
    if (
        all(node < 0 for s in scalars for end in s.ends for node, _, _ in end.terms)
        and not own.all()
    ):
        return []
    return [s.copy_with(loss_factor=loss) if s.kind == "spring" else s for s in scalars]


def weighted_sum(factors: Sequence[float] | Real, motions: Sequence[Motion]) -> Motion:
    used = [(f, m) for f, m in zip(factors, motions, strict=True) if f]
    total: dict[tuple[int, int], float] = {}
    for factor, motion in used:
        for node, component, own in motion.terms:
            total[node, component] = total.get((node, component), 0.0) + float(factor * own)
    largest = max(map(abs, total.values()), default=0.0)
    terms = tuple((*dof, f) for dof, f in total.items() if abs(f) > _NOTHING * largest)
    return Motion(terms=terms, turning=all(motion.turning for _, motion in used))


def _is_diagonal(matrix: Real) -> bool:
    return not (matrix - np.diag(matrix.diagonal())).any()


def _masses(mass: Real, motions: Sequence[Motion]) -> Iterator[Scalar]:
    for value, motion in _rank_one_terms(mass, motions):
        yield Scalar(kind="mass", value=value, ends=(motion,))


def _links(kind: Any, matrix: Real, motions: Sequence[Motion]) -> Iterator[Scalar]:
    """Yield links between pairs and to the ground if the matrix is just those; else, on sums."""
    pairs, grounded = np.argwhere(np.triu(matrix, 1)), matrix.sum(axis=1)
    grounded[abs(grounded) <= _NOTHING * abs(matrix.diagonal())] = 0
    values = np.append(-matrix[tuple(pairs.T)], grounded)
    alike = all(motions[i].turning == motions[j].turning for i, j in pairs)
    if alike and ((values >= 0).all() or (values <= 0).all()):
        ends = [(motions[i], motions[j]) for i, j in pairs] + [(motion,) for motion in motions]
        yield from (
            Scalar(kind=kind, value=v, ends=e) for v, e in zip(values, ends, strict=True) if v
        )
    else:
        yield from (
            Scalar(kind=kind, value=v, ends=(m,)) for v, m in _rank_one_terms(matrix, motions)
        )


def _rank_one_terms(matrix: Real, motions: Sequence[Motion]) -> Iterator[tuple[float, Motion]]:
    """Split a symmetric matrix into terms c·aaᵀ, each on as few motions as it couples."""
    count, labels = connected_components(matrix != 0, directed=False)
    for rows in (np.flatnonzero(labels == label) for label in range(count)):
        block = matrix[np.ix_(rows, rows)]
        if block.any():
            scale = np.sqrt(abs(block).max(axis=1))
            sizes, vectors = np.linalg.eigh(block / np.outer(scale, scale))
            for size, vector in zip(sizes, scale * vectors.T, strict=True):
                if abs(size) > _NOTHING:
                    pivot = vector[abs(vector).argmax()]
                    yield (
                        size * pivot**2,
                        weighted_sum(vector / pivot, [motions[i] for i in rows.tolist()]),
                    )


def _as_absorbers(
    mass: Real, stiffness: Real, own: Real, motions: Sequence[Motion]
) -> tuple[Real, Real, list[Scalar]]:
    """Make each mode with the ends held an absorber, driven by a sum of the ends' motions.

    This is the effective-mass form of a Craig-Bampton model. Also returns what stays on the ends.
    """
    inner, static = np.ix_(own, own), np.diag(1.0 * ~own)
    static[own] = -np.linalg.solve(stiffness[inner], stiffness[own] * ~own)
    squares, shapes = eigh(stiffness[inner], mass[inner])
    participations = shapes.T @ mass[own] @ static
    weight, scalars = float(mass.diagonal()[~own].max()), []
    owns = [Motion(terms=((m.terms[0][0], 1, 1.0),)) for m in compress(motions, own)]
    for square, factors, motion in zip(
        squares, participations / np.sqrt(weight), owns, strict=True
    ):
        if abs(factors).max() > _NOTHING:
            drive = weighted_sum(factors, motions).copy_with(turning=False)
            scalars.append(Scalar(kind="mass", value=weight, ends=(motion,)))
            scalars.append(Scalar(kind="spring", value=weight * square, ends=(drive, motion)))
    left = static.T @ mass @ static - participations.T @ participations
    return _tidied(left, mass), _tidied(static.T @ stiffness @ static, stiffness), scalars


def _tidied(matrix: Real, whole: Real) -> Real:
    sizes = np.sqrt(abs(whole.diagonal()))
    return np.where(abs(matrix) > _NOTHING * np.outer(sizes, sizes), matrix, 0.0)
