"""A free decay as a sum of damped sinusoids, by which it can be continued or mended."""

import itertools

import numpy as np

from optimod.common.arrays import Complex, Mask, Real
from optimod.formats.frf.curve import Channel
from optimod.measurement.frfset import FrfSet
from optimod.measurement.identification.poles import Poles, find_poles

FEWEST_SAMPLES = 64
USABLE = 0.45  # of the sampling rate; above it, the anti-alias filter or aliasing rules
_MOST_ROWS = 50_000
_MOST_DECAYS = 12
_BLOCKS = 32


def ringing_length(channels: list[Real], start: int, stop: int) -> int:
    """Return the number of samples after which all channels have sunk into their noise."""
    edges = np.linspace(start, stop, min(_BLOCKS, max((stop - start) // 8, 1)) + 1).astype(int)
    blocks = list(itertools.pairwise(edges))
    levels = np.array([[values[a:b].std(dtype=float) for a, b in blocks] for values in channels])
    floors = np.maximum(np.quantile(levels, 0.15, axis=1), 1e-5 * levels.max(axis=1))
    loud = (levels > 2 * floors[:, None]).any(axis=0)
    # What comes after the first silence is another disturbance.
    silent = np.flatnonzero(~(loud | np.roll(loud, -1) | np.roll(loud, -2)))
    return int(edges[silent[0]] - start) if len(silent) and silent[0] else stop - start


def still_rings(decays: Real) -> bool:
    """Whether any of (decays, samples) ends with a tone that has a hundredth of its start left."""
    from scipy.ndimage import median_filter

    half = decays.shape[1] // 2
    first, last = (_spectra(part) for part in (decays[:, :half], decays[:, -half:]))
    floor = np.array([median_filter(row, 81, mode="mirror") for row in last])
    return bool(((last > 6 * floor) & (last > 0.1 * first) & (last > 1e-3 * first.max())).any())


def _spectra(parts: Real) -> Real:
    level = parts - parts.mean(axis=1, keepdims=True)
    return abs(np.fft.rfft(level * np.hanning(parts.shape[1])))[:, 2:]


def decay_spectra(decays: Real, band: tuple[float, float] | None = None) -> FrfSet:
    """Return the transforms of (decays, samples), against cycles a sample.

    They have the poles of the structure, wherever each decay starts and ends. Without a `band`
    they reach as far up as anything stands out from the noise.
    """
    decays = decays[np.argsort(-decays.std(axis=1))[:_MOST_DECAYS]]
    decays = decays[decays.std(axis=1) > 0]
    count = decays.shape[1]
    values, lines = np.fft.rfft(decays).T, np.fft.rfftfreq(count)
    if band is None:
        fading = (decays - decays.mean(axis=1, keepdims=True)) * np.hanning(2 * count)[count:]
        power = (abs(np.fft.rfft(fading)) ** 2).mean(axis=0)
        least = max(30 * np.quantile(power[lines < USABLE], 0.25), 1e-3 * power[2:].max())
        band = (0, max(1.5 * lines[power >= min(least, power[2:].max())].max(), 48 / count))
    kept = (lines >= max(band[0], 1.5 / count)) & (lines <= min(band[1], USABLE))
    dofs = tuple(Channel(str(n)) for n in range(len(decays) + 1))
    pairs = np.array([(n + 1, 0) for n in range(len(decays))])
    return FrfSet(dofs, pairs, lines[kept], values[kept], np.ones(values[kept].shape, bool))


def ringing_poles(decays: Real) -> Complex:
    """Return every pole, per sample, that helps to describe the decays; but no steady tone."""
    spectra = decay_spectra(decays)
    poles: Poles = find_poles(spectra)
    slow = [pole for pole, why in poles.disturbances.items() if why == "spike"]
    every = np.r_[poles.modes, poles.faint, slow] * spectra.s[-1].imag
    return every[every.real * decays.shape[1] < -0.02]


def amplitudes(poles: Complex, decays: Real, known: Mask | None = None) -> Complex:
    """Fit y[n] = Re Σ c exp(λn) + a line to the `known` samples; return c as (decays, poles)."""
    rows = np.flatnonzero(known) if known is not None else np.arange(decays.shape[1])
    rows = rows[:: 1 + len(rows) // _MOST_ROWS]
    waves = np.exp(rows[:, None] * poles)
    columns = np.column_stack([waves.real, -waves.imag, np.ones(len(rows)), rows / decays.shape[1]])
    factors = np.linalg.lstsq(columns, decays[:, rows].T, rcond=1e-8)[0]
    return (factors[: len(poles)] + 1j * factors[len(poles) : -2]).T


def ringing(poles: Complex, sizes: Complex, first: int, count: int) -> Real:
    """Return (decays, count): the sinusoids of `amplitudes`, from the sample `first` on."""
    total, samples = np.zeros((len(sizes), count)), first + np.arange(count)
    for pole, size in zip(poles, sizes.T, strict=True):
        total += np.outer(size, np.exp(pole * samples)).real
    return total


def mend(poles: Complex, force: Real, response: Real, known: Mask) -> Real:
    """Return a response with its unknown samples replaced by the modes' answer to the force."""
    count, rows = len(response), np.flatnonzero(known)[:_MOST_ROWS]
    samples = np.arange(max(rows[-1], np.flatnonzero(~known)[-1], len(force)) + 1)
    direct, size = np.pad(force, (0, len(samples) - len(force))), 2 * len(samples)
    kernels = np.fft.fft(np.exp(poles[:, None] * samples), size)
    waves = np.fft.ifft(kernels * np.fft.fft(direct, size))[:, : len(samples)].T
    # The force's own slope stands for the modes far above, and for a delay between channels.
    columns = np.column_stack(
        [waves.real, waves.imag, direct, np.gradient(direct), 1 + 0 * samples]
    )
    scales = np.linalg.norm(columns, axis=0)
    factors = np.linalg.lstsq(columns[rows] / scales, response[rows], rcond=1e-4)[0] / scales
    return np.where(
        known, response, np.pad(columns @ factors, (0, max(count - len(samples), 0)))[:count]
    )
