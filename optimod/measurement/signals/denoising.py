"""Denoising by truncated SVD of the impulse response's Hankel matrix (Sanliturk and Cakar)."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from optimod.common.arguments import explains_arguments
from optimod.common.arrays import Complex, Real
from optimod.common.errors import InputError
from optimod.measurement.frfset import FrfSet
from optimod.measurement.signals import noise

_MOST_ROWS = 400


@explains_arguments
def denoise(frfs: FrfSet, rank: int | None = None) -> tuple[FrfSet, list[int]]:
    """Filter each FRF by a truncated SVD of the Hankel matrix of its impulse response.

    Parameters
    ----------
    frfs
        Receptances on evenly spaced lines.
    rank
        The singular values to keep, one for each mode; by default, those above the noise.

    Returns
    -------
    tuple
        The filtered FRFs, and the rank kept for each.

    Examples
    --------
    >>> import optimod as om
    >>> frfs = om.Measured(file="problems/data/torsional_receptance.csv").frf_set()
    >>> filtered, ranks = om.denoise(frfs, rank=4)
    >>> ranks
    [4]
    """
    steps = np.diff(frfs.frequencies)
    if np.ptp(steps) > 0.05 * steps.mean():
        raise InputError("denoising needs evenly spaced lines, the same for all FRFs.")
    rows = min(len(frfs.frequencies) // 2, _MOST_ROWS)
    if rank is not None and not 0 < rank <= rows:
        raise InputError(f"the rank must be from 1 to {rows}, not {rank}.")
    # As mobilities, all modes are about equally strong.
    s = frfs.s[:, None]
    filtered = [_truncate_svd(mobility, rows, rank) for mobility in (frfs.values * s).T]
    return replace(frfs, values=np.column_stack([v for v, _ in filtered]) / s), [
        r for _, r in filtered
    ]


def _truncate_svd(values: Complex, rows: int, rank: int | None) -> tuple[Complex, int]:
    if not values.any():
        return values, 0
    # A jump between the band's two ends would smear over the whole impulse response.
    ramp = np.linspace(0, 1, len(values)) * (values[-3:].mean() - values[:3].mean())
    hankel = sliding_window_view(np.fft.ifft(values - ramp), len(values) - rows + 1)
    left, sizes, right = np.linalg.svd(hankel, full_matrices=False)
    rank = rank or _rank(sizes, rows / hankel.shape[1])
    # Averaging along the antidiagonals is a convolution, so a product in frequency.
    spectra = np.fft.fft(left[:, :rank].T, len(values)) * np.fft.fft(right[:rank], len(values))
    counts = np.convolve(np.ones(rows), np.ones(hankel.shape[1]))
    kept = np.fft.fft(np.fft.ifft(sizes[:rank] @ spectra) / counts) + ramp
    return kept + _trend(values - kept, 1 / noise.local_size(kept[:, None])[:, 0]), rank


def _rank(sizes: Real, aspect: float) -> int:
    """Count the singular values above Gavish and Donoho's threshold for noise of unknown size."""
    factor = np.polyval([0.56, -0.95, 1.82, 1.43], aspect)
    return max(int(np.count_nonzero(sizes > factor * np.median(sizes))), 1)


def _trend(rest: Complex, weights: Real) -> Complex:
    """Return the slow part of what was cut away: it belongs to modes outside the band."""
    degree = min(len(rest) // 12, 24)
    columns = np.polynomial.chebyshev.chebvander(np.linspace(-1, 1, len(rest)), degree)
    return columns @ np.linalg.lstsq(columns * weights[:, None], rest * weights, rcond=None)[0]
