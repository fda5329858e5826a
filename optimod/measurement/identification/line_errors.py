"""The error of each measured line, told apart by its cause: noise, misfit, blur or a stray line.

Leakage, and a frequency that drifts during the test, *blur* a sharp peak: they spoil its top and
leave its flanks. The flanks still fix the mode, so a blurred top is given little weight.
"""

from dataclasses import dataclass

import numpy as np

from optimod.common.arrays import Complex, Mask, Real
from optimod.measurement.signals import noise

_STRAY = 6.0  # standard deviations
_FAR = 3.0  # standard deviations, beyond which a line pulls no harder for being further off
_ON_PEAKS = 0.1  # the largest relative error there, unless the whole FRF is noisier
_BELIEVED = 12.0  # the gain in log-likelihood that a blur must bring
_BLURRED = 0.08  # the relative error of a peak's top that no good measurement reaches


@dataclass(frozen=True)
class LineErrors:
    """Arrays are (lines, entries), or have an entry for each mode."""

    deviations: Real  # of each value's real or imaginary part, from all causes
    weights: Real  # for least squares
    strays: Mask
    blur_widths: Real  # in the unit of s; zero for a sharp peak
    blur_shifts: Real  # by how much the blur may have moved the peak
    blur_depths: Real  # the relative error that the blur gives the top of the peak

    @property
    def blurred(self) -> Mask:
        """The modes whose blur is worse than that of any good measurement."""
        return self.blur_depths > _BLURRED


def assess_lines(
    s: Complex, values: Complex, fitted: Complex, present: Mask, poles: Complex, residues: Real
) -> LineErrors:
    """Learn the errors from what a fit leaves. `residues` (entries, poles) are their sizes."""
    errors = values - fitted
    plain = noise.deviations(s, fitted, errors, present)
    # Noise shows from one line to the next. What does not is misfit, in which a whole stretch of
    # lines errs alike and so counts as one.
    rough = np.pad(np.diff(errors * present, 2, axis=0), ((1, 1), (0, 0)), "edge") / np.sqrt(6)
    white = np.minimum(noise.deviations(s, fitted, rough, present), plain)
    # A fit that misses a peak must not write it off as noise, or it would never come back to it.
    reach = np.maximum(-2 * poles.real, 2 * np.gradient(s.imag)[:, None])
    on_a_peak = (abs(s.imag[:, None] - poles.imag) < reach).any(axis=1, keepdims=True)
    share = np.maximum(_ON_PEAKS, 2 * np.median(white / noise.local_size(values), axis=0))
    plain = np.where(on_a_peak, np.minimum(plain, share * noise.local_size(values)), plain)
    strays = present & _find_strays(abs(errors) / (np.sqrt(2) * plain))
    present = present & ~strays
    blur, (widths, shifts, depths) = np.zeros(plain.shape), np.zeros((3, len(poles)))
    for k, pole in enumerate(poles):
        distance = abs(s - pole)[:, None]
        term = np.minimum(residues[:, k] / distance, noise.local_size(values))
        width, power = _fit_blur(distance, term, errors, plain, present)
        blur += (term * np.minimum(width / distance, 1) ** power) ** 2
        widths[k], depths[k] = width, min(width / distance.min(), 1) ** power
        shifts[k] = width * (0.7 if power == 1 else 0.1)

    misfit = np.maximum(plain**2 - 1.2 * white**2, 0)
    variance = plain**2 + blur
    distance = np.maximum(abs(errors) / (_FAR * np.sqrt(2 * variance)), 1)
    weights = present / (distance * np.sqrt(variance + misfit * _lines_alike(s, fitted, poles)))
    return LineErrors(np.sqrt(variance), weights, strays, widths, shifts, depths)


def _find_strays(distances: Real) -> Mask:
    """Return the lines, alone or in twos, that lie far from the fit between lines that do not."""
    padded = np.pad(distances, ((2, 2), (0, 0)))
    before2, before, _, after, after2 = (padded[i : i + len(distances)] for i in range(5))
    calm = np.maximum(distances / 10, 3)
    alone = (before < calm) & (after < calm)
    in_twos = np.minimum(np.maximum(before2, after), np.maximum(before, after2)) < 3
    return (distances > _STRAY) & (alone | in_twos)


def _fit_blur(
    distance: Real, term: Real, errors: Complex, plain: Real, present: Mask
) -> tuple[float, int]:
    """Return the likeliest δ and p for an error of (δ/distance)ᵖ in a mode's own response.

    A shift of the frequency gives p = 1, and an even spread about it p = 2.
    """
    reach = max(5 * distance.min(), np.sort(distance[:, 0])[:10][-1])
    near = distance[:, 0] <= reach
    distance, term, plain, present = distance[near], term[near], plain[near], present[near]
    squares = abs(errors[near]) ** 2 / 2

    def unlikeliness(width: float, power: int) -> float:
        variance = plain**2 + (term * np.minimum(width / distance, 1) ** power) ** 2
        # Student's t, so that one wild line does not pass for a blur.
        return float(
            np.sum(np.log(variance) + 6 * np.log1p(squares / (5 * variance)), where=present)
        )

    trials = [(float(w), p) for w in np.geomspace(1e-3, 0.5, 19) * reach for p in (1, 2)]
    best = min(trials, key=lambda trial: unlikeliness(*trial))
    return best if unlikeliness(*best) < unlikeliness(0.0, 1) - _BELIEVED else (0.0, 1)


def _lines_alike(s: Complex, fitted: Complex, poles: Complex) -> Real:
    """Return over how many lines a misfit stays much the same: up to the nearest pole or zero."""
    to_pole = abs(s[:, None] - poles).min(axis=1, initial=np.ptp(s.imag) / 4)
    to_zero = abs(fitted) / (abs(np.gradient(fitted, axis=0)) + 1e-100)
    return np.minimum((to_pole / np.gradient(s.imag))[:, None], to_zero)
