"""Figures of time records: every hit, and the fitted ring-down of a bump test."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from optimod.common.arrays import Real
from optimod.formats.records.record import Signal
from optimod.measurement.records.analysis import RecordedTest
from optimod.measurement.records.bump import FreeModes
from optimod.measurement.records.hits import Hit
from optimod.report.plots.figures import BEFORE, COLOURS, literal, new_figure

_POINTS = 2000
_MOST_RESPONSES = 4
_MOST_LABELS, _MOST_CLOSE_UPS = 40, 200
_USED, _LEFT_OUT = COLOURS[2], COLOURS[1]


def hits_figure(test: RecordedTest) -> Figure:
    """Each channel over the whole record, with its hits marked; beside it, all hits close up."""
    signals = [*filter(None, [test.force]), *test.responses[:_MOST_RESPONSES]]
    columns, step = 1 + bool(test.hits), test.samples.step
    figure, axes = new_figure(
        len(signals), columns, 1 + 2.1 * len(signals), 11, width_ratios=[2, 1][:columns]
    )
    for row, (signal, values) in enumerate(zip(signals, test.samples.channels, strict=False)):
        whole, close = axes[row * columns], axes[row * columns + columns - 1]
        at, extremes = _envelope(values)
        whole.plot(at * step, extremes * signal.size, lw=0.6)
        whole.set_ylabel(_label(signal))
        whole.margins(x=0.01)
        spans: dict[str, list[tuple[float, float]]] = {_USED: [], _LEFT_OUT: []}
        for number, hit in enumerate(test.hits, 1):
            colour = _USED if hit.used else _LEFT_OUT
            stop = hit.start + test.length if hit.used and test.length else hit.stop
            spans[colour].append((hit.start * step, (stop - hit.start) * step))
            if not row and len(test.hits) <= _MOST_LABELS:
                _name_hit(whole, number, hit, step, colour, len(test.hits) <= 8)
            if number > _MOST_CLOSE_UPS:
                continue
            first, last = _close_up(hit, test)[signal is not test.force]
            at, extremes = _envelope(values[max(first, 0) : last])
            times = (at + max(first, 0) - hit.peak) * step * 1e3
            style = "-" if hit.used else "--"
            close.plot(times, extremes * signal.size, style, color=colour, lw=0.8)
        for colour, stretches in spans.items():
            place = whole.get_xaxis_transform()
            whole.broken_barh(stretches, (0, 1), transform=place, color=colour, alpha=0.12, lw=0)
    axes[-columns].set_xlabel("Time [s]")
    if test.hits:
        axes[-1].set_xlabel("Time from the peak [ms]")
        for colour, style, label in ((_USED, "-", "used"), (_LEFT_OUT, "--", "left out")):
            axes[1].plot([], [], style, color=colour, label=label)
        axes[1].legend(fontsize="small")
    return figure


def decay_figure(decays: Sequence[FreeModes]) -> Figure:
    """The strongest ring-down of each bump test beside its modes, in time and in frequency."""
    figure, axes = new_figure(len(decays), 2, 1 + 2.6 * len(decays), 11)
    for decay, timed, spectral in zip(decays, axes[::2], axes[1::2], strict=True):
        lines = np.fft.rfftfreq(len(decay.measured), decay.step)
        inside = (lines >= decay.band[0]) & (lines <= decay.band[1])
        for values, colour, label in (
            (decay.measured, BEFORE, "measured"),
            (decay.fitted, None, "fit"),
        ):
            at, extremes = _envelope(values)
            timed.plot(at * decay.step, extremes, color=colour, lw=0.8, label=label)
            spectral.semilogy(lines[inside], abs(np.fft.rfft(values))[inside], color=colour, lw=0.8)
        timed.set(xlabel="Time [s]", ylabel="Response")
        spectral.set(xlabel="Frequency [Hz]", ylabel="Its spectrum")
    axes[0].legend(fontsize="small")
    return figure


def _label(signal: Signal) -> str:
    return literal(signal.name[:24] + f"\n[{signal.label}]" * bool(signal.label))


def _name_hit(axes: Any, number: int, hit: Hit, step: float, colour: str, roomy: bool) -> None:
    words = [str(number), *(flaw.replace("_", " ") for flaw in hit.flaws if roomy)]
    place = axes.get_xaxis_transform()
    text = "\n".join(words)
    axes.text(
        hit.peak * step,
        0.98,
        f" {text}".replace("\n", "\n "),
        transform=place,
        va="top",
        color=colour,
        size="small",
    )


def _close_up(hit: Hit, test: RecordedTest) -> list[tuple[int, int]]:
    """Return the samples to show of the force, which are all its pulses, and of a response."""
    pulse = min(each.free - each.peak for each in test.hits)
    first = max(hit.peak - 3 * pulse, 0)
    return [(first, min(end, hit.stop)) for end in (hit.free + 4 * pulse, hit.peak + 20 * pulse)]


def _envelope(values: Real) -> tuple[Real, Real]:
    """Return places and values that draw like all the samples: each block's least and largest."""
    block = len(values) // _POINTS
    if block < 3:
        return np.arange(len(values)), values
    starts = np.arange(0, len(values), block)
    ends = (np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts))
    return np.repeat(starts, 2), np.column_stack(ends).ravel()
