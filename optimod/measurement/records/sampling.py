"""Puts the channels of a record on evenly spaced times."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from optimod.common.arrays import Index, Real
from optimod.common.errors import InputError, warn
from optimod.common.limits import LARGEST_NUMBER
from optimod.formats.records.record import Record
from optimod.measurement.checks import Finding

_EVEN = 0.02  # of a step: stamps this near to a grid are on it
_GAP = 2.5  # steps; a spline bridges anything shorter
_PAUSE = 1000  # steps, after which the record is another capture
_JUDGED = 1 << 16  # samples that tell whether stamps are to be believed


@dataclass(frozen=True, eq=False)
class Samples:
    step: float  # s
    channels: list[Real] = field(repr=False)
    starts: tuple[int, ...] = ()  # where further captures begin
    missing: Index = field(default_factory=lambda: np.zeros(0, int))  # samples in gaps
    findings: tuple[Finding, ...] = ()

    def __len__(self) -> int:
        return len(self.channels[0])

    def capture(self, sample: int) -> tuple[int, int]:
        """Return the ends of the capture that holds a sample."""
        edges = (0, *self.starts, len(self))
        place = int(np.searchsorted(edges, sample, side="right"))
        return edges[place - 1], edges[place]

    def cut(self, start: int, stop: int, first: int = 0) -> Real:
        """Return (channels, samples) as floats, from the channel `first` on."""
        return np.array([channel[start:stop] for channel in self.channels[first:]], float)


def even_samples(record: Record, channels: list[Real], rate: float | None, name: str) -> Samples:
    """Return some channels of a record. A `rate` that the user gives overrules the file's."""
    times, step, count = record.times, record.step, len(channels[0])
    filled = np.ones(count, bool)
    for values in channels if times is None else [times, *channels]:
        filled &= np.isfinite(values)
    if filled.sum() < 2:
        raise InputError("the record has no two rows in which all its channels are filled.")
    if times is None and not (step or rate):
        raise InputError("the file gives neither times nor a sampling rate. Give `sample_rate`.")
    step = step or 1 / (rate or 1)
    if not filled.all():
        times = (step * np.arange(count) if times is None else times)[filled]
        channels = [values[filled] for values in channels]
    if max(max(float(values.max()), -float(values.min())) for values in channels) > LARGEST_NUMBER:
        raise InputError(
            f"the record has samples beyond {LARGEST_NUMBER:g}, which mark an overload."
        )
    starts = tuple(int(filled[:start].sum()) for start in record.starts)
    samples = (
        Samples(step, channels, starts) if times is None else _on_grid(times, channels, starts)
    )
    if record.step and not samples.findings and abs(samples.step / record.step - 1) < 1e-3:
        samples = replace(samples, step=record.step)  # the stamps were added up from it
    if rate and abs(rate * samples.step - 1) > 1e-3:
        warn(f"{name}: reading it at {rate:g} Hz, though the file says {1 / samples.step:.6g} Hz.")
        return replace(samples, step=1 / rate)
    return samples


def _on_grid(times: Real, channels: list[Real], starts: tuple[int, ...]) -> Samples:
    steps = np.diff(times)
    if not (steps > 0).any():
        raise InputError("the times of the record do not rise.")
    usual = float(np.median(steps[steps > 0]))
    breaks = np.flatnonzero((steps < -3 * usual) | (steps > _PAUSE * usual)) + 1
    starts = tuple(sorted({*starts, *breaks.tolist()}))
    pieces = [slice(a, b) for a, b in pairwise((0, *starts, len(times)))]
    longest = max(pieces, key=lambda piece: piece.stop - piece.start)
    step, deviation = _straight_line(times[longest])
    # Stamps that were only rounded, or stored in single precision, are as good as even.
    rounding = max(_EVEN * step, _resolution(times[longest]))
    if all(
        _straight_line(times[p])[1] <= rounding or abs(np.diff(times[p]) / step - 1).max() < _EVEN
        for p in pieces
    ):
        return Samples(step, channels, starts)
    # Stamps that come in bursts belong to a buffer, not to the samples.
    bursts = np.mean(steps < 0.25 * step) > 0.2
    gaps = 0 if bursts else int(((steps > _GAP * usual) & (steps <= _PAUSE * usual)).sum())
    spread = np.percentile(steps[(steps >= 0) & (steps <= _PAUSE * usual)], [0, 100]) * 1e3
    message = f"The time stamps are uneven, {spread[0]:.3g} to {spread[1]:.3g} ms apart"
    if bursts or (
        not gaps and deviation < 20 * step and _is_steady(times, channels, longest, step)
    ):
        message += ", but the samples are not; the mean rate is used."
        return Samples(step, channels, starts, findings=(Finding("uneven_stamps", False, message),))
    step = float(steps[(steps > 0.5 * usual) & (steps < 1.5 * usual)].mean())
    parts = [_resample(times[p], [values[p] for values in channels], step) for p in pieces]
    message += f", with {gaps} gap{'s' * (gaps > 1)}" * bool(gaps) + "; the record is resampled."
    return Samples(
        step,
        list(np.hstack([values for values, _ in parts])),
        tuple(np.cumsum([len(missing) for _, missing in parts])[:-1].tolist()),
        np.flatnonzero(np.concatenate([missing for _, missing in parts])),
        (Finding("uneven_stamps", False, message),),
    )


def _straight_line(times: Real) -> tuple[float, float]:
    """Return the step of the nearest even grid, and the largest distance from it."""
    if len(times) < 2:
        return 0.0, 0.0
    index = np.arange(len(times)) - (len(times) - 1) / 2
    step = float(index @ (times - times[0]) / (index @ index))
    return step, float(abs(times - times.mean() - step * index).max())


def _resolution(times: Real) -> float:
    """Return how far rounding to the stamps' last digit can have moved them."""
    single = 2.0**-23 * abs(times).max()
    some = times[-1000:]
    for digit in 10.0 ** np.arange(0, -10, -1):
        if np.allclose(some / digit, np.rint(some / digit), rtol=0, atol=1e-3):
            # A sample that is lost must not pass for rounding.
            steps = np.diff(times)
            return single if np.mean(steps > steps.min() + digit / 2) < 0.005 else 0.6 * digit
    return single


def _is_steady(times: Real, channels: list[Real], piece: slice, step: float) -> bool:
    """Whether the signal is cleaner with the stamps ignored: a steady converter, a late clock."""
    values = channels[-1][piece].astype(float)
    first = max(int(np.argmax(abs(values - values.mean()))) - 100, 0)
    values, stamps = values[first : first + _JUDGED], times[piece][first : first + _JUDGED]
    moved = _resample(stamps, [values], step)[0][0]
    count = min(len(moved), len(values))

    def noise(signal: Real) -> float:  # the log of the error of the best linear prediction
        spectrum = abs(np.fft.rfft(signal[:count] - signal.mean()))
        return float(np.log(spectrum[1 : len(spectrum) // 2 + 2] + 1e-300).mean())

    return count > 16 and noise(values) < noise(moved) - 0.05


def _resample(times: Real, channels: list[Real], step: float) -> tuple[Real, Real]:
    """Return (channels, samples) by splines, and which samples lie in gaps."""
    from scipy.interpolate import make_interp_spline

    times, first = np.unique(times, return_index=True)
    grid = times[0] + step * np.arange(int((times[-1] - times[0]) / step + 1e-6) + 1)
    before = np.clip(np.searchsorted(times, grid, side="right") - 1, 0, max(len(times) - 2, 0))
    missing = np.diff(times, append=times[-1])[before] > _GAP * step
    missing &= np.minimum(grid - times[before], times[(before + 1) % len(times)] - grid) > step / 2
    resampled = np.empty((len(channels), len(grid)))
    for row, values in zip(resampled, channels, strict=True):
        row[:] = make_interp_spline(times, values[first], min(3, len(times) - 1))(grid)
        row[missing] = np.interp(grid[missing], times, values[first])
    return resampled, missing
