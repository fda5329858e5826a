"""Frequencies, damping and unscaled shapes from a bump test, in which no force is measured."""

from dataclasses import dataclass, field

import numpy as np

from optimod.common.arrays import Complex, Index, Mask, Real
from optimod.common.errors import InputError
from optimod.measurement.checks import Finding
from optimod.measurement.frfset import FEWEST_LINES, FrfSet
from optimod.measurement.identification.mode_choice import ModeChoice
from optimod.measurement.identification.poles import find_poles
from optimod.measurement.records import decay
from optimod.measurement.records.hits import Hit, choose_hits
from optimod.measurement.records.levels import offset_and_noise
from optimod.measurement.records.sampling import Samples

_WEAK = 0.15  # of the hardest bump
_FEWEST_CYCLES = 2.5
_EXPLAINED = 0.5  # the least share of the motion that the modes must account for
_FAINT = 0.005  # of the strongest mode's peak
_DRIFT = 0.01  # of a frequency, as the motion dies


@dataclass(frozen=True, eq=False)
class FreeModes:
    poles: Complex  # rad/s, rising
    shapes: Real  # (channels, modes), of any scale
    band: tuple[float, float]  # Hz
    misfit: float  # the share of the motion in that band that the modes leave
    findings: tuple[Finding, ...]
    # The strongest decay and its fit, for a plot.
    measured: Real = field(repr=False)
    fitted: Real = field(repr=False)
    step: float


class BumpTest:
    """All channels of the samples are responses. `clipped` has each one's clipped samples."""

    def __init__(self, samples: Samples, clipped: list[Index]) -> None:
        self.samples, self.hits = samples, _find_bumps(samples)
        for hit in self.hits:
            for values, lost in zip(samples.channels, clipped, strict=True):
                if len(at := hit.among(lost)):
                    seen = f"at {abs(float(values[hit.start + at[0]])):.3g}"
                    # The decay from there on is as good as any.
                    hit.spoil("clipping", seen, harm=0)
                    hit.free = min(max(hit.free, hit.start + int(at[-1]) + 1), hit.stop)
            if hit.stop - hit.free >= decay.FEWEST_SAMPLES and not _rings(samples, hit):
                hit.rule_out("no_ring_down", "the motion ends with the blow")
        choose_hits(self.hits, samples, first=0)

    def modes(self, band: tuple[float, float] | None, choice: ModeChoice) -> FreeModes:
        used, step = [hit for hit in self.hits if hit.used], self.samples.step
        if not used:
            raise InputError(
                "no bump rings on, so there is no mode to find. Fix the sensor firmly, hit more "
                "softly, or sample faster."
                if self.hits
                else "it has no force channel, and no bump with a ring-down after it."
            )
        ring = max(decay.ringing_length(self.samples.channels, h.free, h.stop) for h in used)
        length = min(max(3 * ring, 512), *(hit.stop - hit.free for hit in used))
        decays = np.vstack([self.samples.cut(hit.free, hit.free + length) for hit in used])
        decays -= decays.mean(axis=1, keepdims=True)
        spectra = decay.decay_spectra(decays, band and (band[0] * step, band[1] * step))
        if len(spectra.frequencies) < FEWEST_LINES:
            raise InputError("the band holds too few lines of so short a record.", "band")
        edges = (spectra.band[0] / step, spectra.band[1] / step)
        spectra = FrfSet(
            spectra.dofs, spectra.pairs, spectra.frequencies / step, spectra.values, spectra.present
        )
        ((poles, chosen),) = choice.apply([find_poles(spectra)], edges)
        top = spectra.s[-1].imag * step
        roots = poles.modes[np.argsort(poles.modes.imag)] * top
        sizes = decay.amplitudes(roots, decays)
        heights = abs(sizes) / np.maximum(-roots.real, 1 / length)
        clear = heights.max(axis=0, initial=0) > _FAINT * heights.max(initial=0)
        kept = clear | np.isin(roots, chosen * top)
        roots, sizes = roots[kept], decay.amplitudes(roots[kept], decays)
        fitted = decay.ringing(roots, sizes, 0, length)
        misfit = _misfit(decays[:, : max(ring, 16)], fitted[:, : max(ring, 16)], edges, step)
        if not len(roots) or (misfit**2 > 1 - _EXPLAINED and not any(dict(choice).values())):
            raise InputError(
                f"no mode rings down between {edges[0]:.3g} and {edges[1]:.3g} Hz after a bump."
            )
        by_bump = sizes.reshape(len(used), -1, len(roots))
        shapes = np.column_stack([_real_shape(by_bump[..., k]) for k in range(len(roots))])
        best = int(np.argmax(fitted.std(axis=1)))
        findings: tuple[Finding, ...] = ()
        main = int(np.argmax(abs(sizes[best]) ** 2 / -roots.real))
        tones = _tones_over_time(roots[main], sizes[best, main], decays[best] - fitted[best])
        if len(tones) > 1 and abs(tones[-1] / tones[0] - 1) > _DRIFT:
            kept = _beside_a_drifting_mode(roots, sizes, main, misfit) | np.isin(
                roots, chosen * top
            )
            roots[main] *= np.median(tones) / roots[main].imag
            first, last = tones[[0, -1]] / (2 * np.pi * step)
            message = (
                f"The frequency goes from {first:.3g} to {last:.3g} Hz as the motion dies, so the "
                "structure is not linear. The median is given, and overtones are left out."
            )
            findings = (Finding("amplitude_dependence", False, message),)
            roots, shapes = roots[kept], shapes[:, kept]
        return FreeModes(
            roots / step, shapes, edges, misfit, findings, decays[best], fitted[best], step
        )


def _find_bumps(samples: Samples) -> list[Hit]:
    """A bump is where the motion leaps to more than twice what it has lately been."""
    from scipy.ndimage import maximum_filter1d

    if len(samples) < decay.FEWEST_SAMPLES:
        return []
    motion = np.zeros(len(samples), np.float32)
    for values in samples.channels:
        np.maximum(motion, abs(values - np.float32(offset_and_noise(values)[0])), out=motion)
    hardest = int(motion.argmax())
    period = _period(samples.cut(hardest, hardest + (1 << 16)))
    block = max(round(period), 4)
    levels = np.maximum.reduceat(motion, np.arange(0, len(motion), block))
    lately = np.r_[0, 0, maximum_filter1d(levels, 4, origin=1, mode="constant")][: len(levels)]
    leaps = (levels > 2.5 * lately) & (levels > _WEAK * levels.max())
    firsts = np.flatnonzero(leaps & ~np.r_[False, leaps[:-1]])
    firsts = firsts[np.r_[True, np.diff(firsts) > 3]] if len(firsts) else firsts
    hits: list[Hit] = []
    for first in (firsts * block).tolist():
        peak = first + int(motion[first : first + 3 * block].argmax())
        low, high = samples.capture(peak)
        start = max(first - block, low)
        if hits:
            hits[-1].stop = min(hits[-1].stop, start)
        # The blow itself lasts less than half a period of what it excites.
        hits.append(Hit(start, peak, min(peak + block // 2 + 1, high), high))
    return hits


def _period(signals: Real) -> float:
    """Return the period, in samples, of the strongest tone."""
    power = (abs(np.fft.rfft(signals - signals.mean(axis=1, keepdims=True))) ** 2).sum(axis=0)
    return signals.shape[1] / (3 + int(power[3:].argmax())) if len(power) > 4 else 4.0


def _rings(samples: Samples, hit: Hit) -> bool:
    """Whether the motion dies away gradually, over a few cycles and a few dozen samples."""
    signals = samples.cut(hit.free, min(hit.stop, hit.free + (1 << 20)))
    signals -= np.median(signals, axis=1, keepdims=True)
    energy = (signals**2).sum(axis=0)
    quarter = len(energy) // 4
    if energy[:quarter].mean() < 1.3 * energy[-quarter:].mean():
        return False
    sums = np.cumsum(energy - energy[-quarter:].mean())
    lasts = int(np.argmax(sums >= 0.99 * sums.max()))
    return lasts >= max(24, _FEWEST_CYCLES * _period(signals[:, : 8 * lasts + 16]))


def _misfit(decays: Real, fitted: Real, band: tuple[float, float], step: float) -> float:
    lines = np.fft.rfftfreq(decays.shape[1], step)
    inside = (lines >= band[0]) & (lines <= band[1])
    left, whole = (np.linalg.norm(np.fft.rfft(y)[:, inside]) for y in (decays - fitted, decays))
    return float(left / whole) if whole else 1.0


def _real_shape(sizes: Complex) -> Real:
    """Return the real shape nearest to (bumps, channels) amplitudes, with 1 as its largest."""
    shape = np.linalg.svd(np.vstack([sizes.real, sizes.imag]), full_matrices=False)[2][0]
    return shape / shape[abs(shape).argmax()]


def _tones_over_time(pole: complex, size: complex, misfit: Real) -> Real:
    """Return a mode's frequency, in rad a sample, each time that its amplitude falls by 30 %."""
    from scipy.optimize import minimize_scalar

    alone = misfit + (size * np.exp(pole * np.arange(len(misfit)))).real
    span = int(max(0.7 / -pole.real, 4 * np.pi / pole.imag))
    tones = []
    for start in range(0, min(len(alone) - span, 4 * span), max(span // 2, 1)):
        part = alone[None, start : start + span]

        def unexplained(shift: float, part: Real = part) -> float:
            trial = np.array([pole + 1j * shift / span])
            rest = part - decay.ringing(trial, decay.amplitudes(trial, part), 0, span)
            return float(rest.var() / part.var())

        best = minimize_scalar(unexplained, bounds=(-2, 2))
        if best.fun < 0.1:
            tones.append(pole.imag + best.x / span)
    return np.array(tones)


def _beside_a_drifting_mode(poles: Complex, sizes: Complex, main: int, misfit: float) -> Mask:
    """Return the modes that are neither its overtones nor weaker than what its drift leaves."""
    energies = (abs(sizes) ** 2).sum(axis=0) / -poles.real
    orders = poles.imag / poles[main].imag
    overtones = (orders > 1.5) & (abs(orders / np.maximum(orders.round(), 1) - 1) < 0.025)
    return energies > energies[main] * np.where(overtones, 0.25, misfit**2 / 4)
