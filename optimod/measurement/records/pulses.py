"""Finds the blows of a hammer in its force channel, and windows each."""

from dataclasses import dataclass, field

import numpy as np

from optimod.common.arrays import Real
from optimod.measurement.records.levels import offset_and_noise

_FAINT = 0.02  # of the hardest blow: the least that counts as a pulse
_WEAK = 0.1  # and as a hit of its own; anything less is the hammer being handled
_REBOUND = 0.3  # s, within which a hammer comes back
_RINGS = 0.05  # of the peak, to the other side


@dataclass(frozen=True, eq=False)
class Blow:
    """One blow with any rebounds. Places are samples of the record."""

    start: int
    peak: int
    force: Real = field(repr=False)  # from `start` on; without offset, and zero outside the window
    width: int  # samples above a tenth of the peak
    rebound: float  # the largest one, as a share of the peak
    ringing: float  # the swing to the other side, likewise
    ring_period: float  # in samples, if the ringing is kept in the window
    area_doubt: float  # the share by which the impulse depends on whether it is
    begun: bool  # whether the pulse had begun before its capture did

    @property
    def end(self) -> int:
        return self.start + len(self.force)


def pulse_sign(force: Real) -> int:
    """Return the sign of a channel's pulses; 0 if it holds anything but a few one-sided pulses."""
    offset, noise = offset_and_noise(force)
    up, down = float(force.max()) - offset, offset - float(force.min())
    peak, sign = max(up, down), 1 if up >= down else -1
    edge = offset + 0.3 * sign * peak
    high = np.count_nonzero(force > edge if sign > 0 else force < edge)
    is_pulse = peak > 12 * noise and min(up, down) < 0.75 * peak and high < 0.05 * len(force)
    return sign * bool(is_pulse)


def find_blows(values: Real, sign: int, step: float, starts: tuple[int, ...]) -> list[Blow]:
    offset, noise = offset_and_noise(values)
    force = values.astype(np.result_type(values.dtype, np.float32))
    force -= offset
    force *= sign
    hardest = float(force.max())
    above = np.flatnonzero(force > max(_FAINT * hardest, 8 * noise))
    runs = np.split(above, np.flatnonzero(np.diff(above) > 1) + 1)
    span = _run(force, int(force.argmax()), 0.1 * hardest)
    peaks = [
        int(run[force[run].argmax()])
        for run in runs
        if _is_pulse(force, run[0], run[-1], span.stop - span.start)
    ]
    if not peaks:
        return []
    strong = [peak for peak in peaks if force[peak] > _WEAK * hardest]
    reach = min(_REBOUND / step, 0.25 * np.diff([*strong, len(force)]).max(initial=0))
    edges = np.array([0, *starts, len(force)])
    captures = np.searchsorted(edges, peaks, side="right")
    groups: list[tuple[int, list[int]]] = []
    for capture, peak in zip(captures.tolist(), peaks, strict=True):
        if groups and groups[-1][0] == capture and peak - groups[-1][1][0] < reach:
            groups[-1][1].append(peak)
        elif force[peak] > _WEAK * hardest:
            groups.append((capture, [peak]))
    return [_blow(force, sign, group, edges[c - 1], edges[c]) for c, group in groups]


def _is_pulse(force: Real, first: int, last: int, width: int) -> bool:
    """A hammer only pushes, so a lobe with as large a one to the other side is ringing."""
    reach = max(3 * (last - first + 1), width) + 2
    around = force[max(first - reach, 0) : last + reach + 1]
    height = force[first : last + 1].max()
    if height == around.max():
        return bool(height > -1.25 * around.min())
    wider = force[max(first - 2 * reach, 0) : last + reach + 1]
    return bool(height > -1.5 * wider.min())


def _blow(whole: Real, sign: int, peaks: list[int], low: int, high: int) -> Blow:
    peak = max(peaks, key=whole.__getitem__)
    span = _run(whole[low:high], peak - low, 0.1 * whole[peak])
    width = span.stop - span.start
    first, last = max(peaks[0] - 20 * width - 64, low), min(peaks[-1] + 60 * width + 64, high)
    force, peaks, top = whole[first:last].astype(float), [p - first for p in peaks], peak - first
    before = force[: max(peaks[0] - 3 * width - 2, 0)]
    quiet = before if len(before) >= 8 else force[-max(len(force) // 3, 1) :]
    baseline, noise = offset_and_noise(quiet)
    force -= baseline
    floor = max(noise, 1e-3 * force[top])
    window = np.zeros(len(force), bool)
    for each in peaks:
        pulse = _run(force, each, floor)
        window[max(pulse.start, each - 3 * width) : min(pulse.stop, each + 3 * width)] = True
    end = min(_run(force, top, floor).stop, top + 3 * width)
    tail = force[end : end + 6 * width + 8]
    swing, period = -tail.min(initial=0), 0.0
    impulse, doubt = force[window].sum(), 0.0
    if swing > max(6 * noise, 0.01 * force[top]):
        lobe = _run(-tail, int(tail.argmin()), 0)
        loud = np.flatnonzero(abs(force) > max(4 * noise, 2e-3 * force[top]))
        loud = loud[loud > peaks[0] - 5 * width - 16]
        doubt = abs(force[loud[0] : loud[-1] + 1].sum() / impulse - 1) / 2
        if lobe.stop - lobe.start <= max(width / 2, 2):
            # Faster than the pulse: a filter has spread part of the impulse there.
            window[loud[0] : loud[-1] + 1], period = True, 2.0 * (lobe.stop - lobe.start)
        else:
            # A first swing to the pulse's own side runs on from it.
            falling = force[top:end]
            turns = np.flatnonzero((np.diff(falling) > 3 * noise) & (falling[:-1] < 1.5 * swing))
            window[top + turns[0] + 1 if len(turns) else end : end] = False
    inside = np.flatnonzero(window)
    start = max(inside[0] - 2, 0)
    rings = swing > max(6 * noise, _RINGS * force[top])
    return Blow(
        first + start,
        peak,
        (sign * force * window)[start : inside[-1] + 1],
        width,
        max((force[each] / force[top] for each in peaks if each != top), default=0.0),
        rings * swing / force[top],
        rings * period,
        min(doubt, 0.1),
        first + inside[0] == low and force[inside[0]] > 0.1 * force[top],
    )


def _run(values: Real, at: int, level: float) -> slice:
    """Return the samples about `at` that stay above a level."""
    reach = 64
    while True:
        first = max(at - reach, 0)
        low = first + np.flatnonzero(values[first : at + reach] <= level)
        before, after = low[low < at], low[low > at]
        if (len(before) or not first) and (len(after) or at + reach >= len(values)):
            return slice(int(before.max(initial=-1)) + 1, int(after.min(initial=len(values))))
        reach *= 8
