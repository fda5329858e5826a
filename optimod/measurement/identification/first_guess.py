"""Where a passive fit starts: the nearest passive structure to a fit with free residues."""

from dataclasses import replace

import numpy as np

from optimod.common.arrays import Complex, Index, Mask, Real
from optimod.measurement.identification.passive_fit import PassiveFit, Truncation
from optimod.measurement.identification.pole_residue_fit import PoleResidueFit

# A second shape at one frequency must carry this share of the first one's residue. Sensors whose
# gains differ by a few percent give a mode a weaker one.
_REPEATED = 0.1
_MOST_RESIDUAL_TERMS = 24


def first_guess(
    free: PoleResidueFit, pairs: Index, sharp: Complex, truncation: Truncation | None = None
) -> PassiveFit:
    """Return a passive fit, not yet refined, of the entries `pairs` (entries, 2) of `free`.

    The `sharp` poles are well known, and are held close: real shapes must not make up for what
    they miss by moving a frequency.
    """
    size = pairs.max() + 1
    known = symmetric(np.ones(len(pairs)), pairs, size) > 0
    residues = 2j * free.poles.imag * free.residues
    if truncation:
        residues = residues / np.where(free.in_band, 1 - np.exp(free.poles * truncation.length), 1)
    # The size with the sign of the real part, since a phase error only turns a residue.
    residues = np.where(free.in_band, np.copysign(abs(residues), residues.real), residues.real)
    poles, slack, powers, shapes = [], [], [], []
    for pole, inside, column in zip(free.poles, free.in_band, residues.T, strict=True):
        factors = _positive_factors(symmetric(column, pairs, size), known)
        strengths = (factors[_references(known)] ** 2).sum(axis=0)
        factors = factors[:, strengths >= (_REPEATED if inside else 0.01) * strengths[0]][:, :3]
        damped = pole if inside else pole.imag * 1j + min(pole.real, -0.005 * pole.imag)
        poles += [damped] * factors.shape[1]
        step = np.gradient(free.s.imag)[free.nearest_line(pole)]
        held = np.isclose(pole, sharp, rtol=1e-12).any() and factors.shape[1] == 1
        decay = max(-pole.real, step / 4) * (0.15 + 0.03j if held else 0.5 + 0.5j)
        slack += [decay if inside else pole.imag * (0.1 + 0.3j)] * factors.shape[1]
        shapes.append(factors)
    for power, column in zip((0, -2), free.coefficients[:, -2:].T, strict=True):
        factors = _positive_factors(symmetric(column, pairs, size), known)[:, :_MOST_RESIDUAL_TERMS]
        powers += [power] * factors.shape[1]
        shapes.append(factors)
    fit = PassiveFit(
        free.s,
        free.values,
        free.weights,
        pairs,
        np.array(poles, complex),
        np.array(poles, complex),
        np.array(slack, complex),
        np.array(powers, int),
        np.hstack(shapes),
        free.poles[free.in_band].imag.min(initial=1.0),
        np.zeros((len(pairs), 3)),
        np.zeros((0, 2), int),
        np.zeros(0),
        truncation,
    )
    return _rescale_background(fit)


def symmetric(entries: Real, pairs: Index, size: int) -> Real:
    """Return the symmetric matrix with these entries, and zero where nothing was measured."""
    matrix = np.zeros((size, size), entries.dtype)
    matrix[pairs[:, 0], pairs[:, 1]] = matrix[pairs[:, 1], pairs[:, 0]] = entries
    return matrix


def _references(known: Mask) -> Index:
    """Return the DOFs whose FRFs to all DOFs are known; or all DOFs, if there is none."""
    full = np.flatnonzero(known.all(axis=0))
    return full if len(full) else np.arange(len(known))


def _positive_factors(matrix: Real, known: Mask) -> Real:
    """Return Ψ, strongest column first, with ΨΨᵀ near the `known` entries of a symmetric matrix.

    No column is zero, since least squares could never move it from there.
    """
    floor = 0.02 * abs(matrix).max() + 1e-200
    if known.all(axis=0).any():
        references = _references(known)
        sizes, axes = np.linalg.eigh(matrix[np.ix_(references, references)])
        roots, axes = np.sqrt(np.maximum(sizes[::-1], floor)), axes[:, ::-1]
        factors = matrix[:, references] @ axes / roots
        factors[references] = axes * roots
        return factors
    # Walk outwards from the best driving point, always along the strongest link.
    start = np.argmax(matrix.diagonal() if known.diagonal().any() else abs(matrix).sum(axis=0))
    shape = np.zeros(len(matrix))
    shape[start] = np.sqrt(max(matrix[start, start], floor) if known[start, start] else 50 * floor)
    while not shape.all():
        links = np.where(known & np.outer(shape != 0, shape == 0), abs(shape)[:, None], -1)
        i, j = np.unravel_index(np.argmax(links), links.shape)
        shape[j] = matrix[i, j] / shape[i] or 1e-9 * shape[i]
    # Each further column of FRFs can ask for a term of its own; they start small and apart.
    count = min(int((known.sum(axis=0) > 1).sum()), int(np.ceil(known.sum() / 2 / len(known))))
    others = np.random.default_rng(0).normal(size=(len(shape), max(count - 1, 0)))
    return np.column_stack([shape, 0.05 * abs(shape).max() * others])


def _rescale_background(fit: PassiveFit) -> PassiveFit:
    """Scale the terms from beyond the band, which may have leaned on others that were negative."""
    from scipy.optimize import nnls

    beyond = np.r_[~fit.in_band, np.ones(len(fit.powers), bool)]
    sample = fit.on_entries(fit.entries_among(fit.core_dofs()))
    each = sample.terms[:, None, beyond] * sample.shapes[sample.pairs].prod(axis=1)[:, beyond]
    columns = (each * sample.weights[..., None]).reshape(-1, beyond.sum())
    rest = sample.weighted_errors.ravel() + columns.sum(axis=1)
    sizes = np.linalg.norm(columns, axis=0) + 1e-200
    stacked = np.vstack([columns.real, columns.imag]) / sizes
    multiples = nnls(stacked, np.r_[rest.real, rest.imag], maxiter=100 * len(sizes))[0]
    # A term that is not needed yet starts at one standard deviation, from which it can grow.
    factors = np.ones(len(beyond))
    factors[beyond] = np.sqrt(np.maximum(multiples, 1) / sizes)
    return replace(fit, shapes=fit.shapes * factors)
