"""The H1 estimate of FRFs; and its spectra for a sweep or a random force."""

import itertools
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from optimod.common.arrays import Complex, Mask, Real
from optimod.common.errors import InputError
from optimod.measurement.checks import Finding
from optimod.measurement.frfset import FEWEST_LINES
from optimod.measurement.records.decay import FEWEST_SAMPLES, USABLE
from optimod.measurement.records.sampling import Samples

_EXCITED = 1e-3  # of the force's largest power
_LONGEST_SEGMENT, _LONGEST_WHOLE = 1 << 16, 1 << 22
_SWEPT = 0.05  # of a sweep's largest power, per hertz or per octave
_LEAKS = 0.1  # of coherence
_MOST_LINES = 20_000
_NEIGHBOURS = 5  # lines that give the coherence of a single transform


@dataclass(frozen=True, eq=False)
class Estimate:
    """FRFs in the channels' own units."""

    frequencies: Real
    values: Complex = field(repr=False)  # (responses, lines)
    coherence: Real | None = field(repr=False)
    scale_error: float = 0.0


@dataclass
class Averages:
    """Sums of the auto- and cross-spectra of a force and its responses."""

    force: Real | float = 0.0
    cross: Complex | float = 0.0
    responses: Real | float = 0.0
    count: int = 0

    def add(self, force: Complex, responses: Complex) -> None:
        self.force = self.force + abs(force) ** 2
        self.cross = self.cross + force.conj() * responses
        self.responses = self.responses + abs(responses) ** 2
        self.count += 1

    def h1(self, frequencies: Real, kept: Mask, scale_error: float = 0.0) -> Estimate:
        """Return H1 = G_fy/G_ff. One average has no coherence: it would be 1 whatever the noise."""
        force, cross, responses = (
            np.asarray(sums)[..., kept] for sums in (self.force, self.cross, self.responses)
        )
        if len(force) < FEWEST_LINES:
            raise InputError(f"the force excites only {len(force)} lines, too few for an FRF.")
        coherence = abs(cross) ** 2 / np.maximum(force * responses, 1e-300)
        return Estimate(
            frequencies[kept], cross / force, coherence if self.count > 1 else None, scale_error
        )


def continuous_frfs(samples: Samples) -> tuple[Estimate, list[Finding]]:
    """Return H1 for a force that is no hammer's, and what there is to tell about it."""
    edges = (0, *samples.starts, len(samples))
    shortest = int(np.diff(edges).min())
    if shortest < 4 * FEWEST_SAMPLES:
        raise InputError(f"{shortest} samples are too few for an FRF.")
    if not samples.starts and shortest <= _LONGEST_WHOLE and (whole := _in_one_piece(samples)):
        how = "The force is a sweep or a burst; the record is transformed in one piece."
        return whole, [Finding("averages", True, how)]
    length = min(shortest // 4 if len(edges) < 6 else shortest, _LONGEST_SEGMENT)
    window, sums = np.hanning(length + 1)[:-1], Averages()
    for first, last in itertools.pairwise(edges):
        for start in range(first, last - length + 1, length // 4):
            segment = samples.cut(start, start + length)
            spectra = np.fft.rfft((segment - segment.mean(axis=1, keepdims=True)) * window)
            sums.add(spectra[0], spectra[1:])
    lines = np.fft.rfftfreq(length, samples.step)
    kept = _excited(np.asarray(sums.force))
    estimate = sums.h1(lines, kept)
    coherence, power = np.asarray(estimate.coherence), np.asarray(sums.responses)[:, kept]
    explained = (coherence * power).sum(axis=1) / np.maximum(power.sum(axis=1), 1e-300)
    # Hum may carry most of a response's power, and noise may fill most of its lines; but not both.
    if explained.max() < 0.5 and np.median(coherence, axis=1).max() < 0.8:
        raise InputError(
            "the force channel holds no hit, and the responses do not follow it. Was the force "
            "measured, and is it this channel?"
        )
    how = f"The force is continuous; {sums.count} Hann windows of {length * samples.step:.3g} s."
    findings = [Finding("averages", True, how)]
    loss, hertz = _leakage(estimate)
    if loss > _LEAKS:
        message = (
            f"The record is too short for the peak at {hertz:.4g} Hz, where the coherence falls to "
            f"{1 - loss:.2f}. Its height and damping are uncertain; record for longer."
        )
        findings.append(Finding("cut_short", False, message))
    return replace(estimate, scale_error=loss / 4), findings


def _leakage(estimate: Estimate) -> tuple[float, float]:
    """Return the largest loss of coherence on a peak whose flanks have none, and its frequency."""
    sizes, coherences, worst = abs(estimate.values), np.asarray(estimate.coherence), (0.0, 0.0)
    for size, coherence in zip(sizes, coherences, strict=True) if sizes.shape[1] > 21 else ():
        around, coherent = (sliding_window_view(each, 21) for each in (size, coherence))
        peaks = (around.argmax(axis=1) == 10) & (around[:, 10] > 2 * np.median(around, axis=1))
        for line in np.flatnonzero(peaks & (np.median(coherent, axis=1) > 0.9)):
            worst = max(worst, (1 - coherent[line, 9:12].min(), estimate.frequencies[line + 10]))
    return worst


def _excited(power: Real) -> Mask:
    index = np.arange(len(power))
    inside = (index > 1) & (index <= 2 * USABLE * len(power))
    return inside & (power > _EXCITED * np.quantile(power[inside], 1 - 5 / inside.sum()))


def _in_one_piece(samples: Samples) -> Estimate | None:
    """A transient needs no window, which would blunt the peaks."""
    signals = samples.cut(0, len(samples))
    signals -= np.median(signals, axis=1, keepdims=True)
    spectra = np.fft.rfft(signals)
    power, end = abs(spectra[0]) ** 2, max(len(samples) // 50, 8)
    strong = np.flatnonzero(power[1:-1] > 0.03 * power[1:].max()) + 1
    is_sweep = len(strong) > 40 and np.median(abs(power[strong + 1] / power[strong] - 1)) < 0.3
    ends = np.maximum(signals[:, :end].std(axis=1), signals[:, -end:].std(axis=1))
    if not (is_sweep or (ends < 0.1 * signals.std(axis=1)).all()):
        return None
    sums = Averages()
    for shift in range(_NEIGHBOURS):
        moved = np.roll(spectra, shift - _NEIGHBOURS // 2, axis=1)
        sums.add(moved[0], moved[1:])
    lines, kept = np.fft.rfftfreq(len(samples), samples.step), _excited(np.asarray(sums.force))
    if is_sweep:  # beyond its ends there is only the jolt of starting and stopping
        levels = (each * kept for each in (np.asarray(sums.force), sums.force * lines))
        swept = lines[np.any([level > _SWEPT * level.max() for level in levels], axis=0)]
        kept &= (lines >= swept.min()) & (lines <= swept.max())
    smooth = sums.h1(lines, kept)
    # Too many lines are averaged in bands; otherwise each line stands for itself.
    bands = np.arange(0, kept.sum(), -(-kept.sum() // _MOST_LINES))
    weights = np.add.reduceat(power[kept], bands)

    def mean(values: Complex) -> Complex:
        return np.add.reduceat(values * power[kept], bands, axis=-1) / weights

    ratio = spectra[1:, kept] / spectra[0, kept]
    return Estimate(mean(lines[kept]), mean(ratio), mean(np.asarray(smooth.coherence)))
