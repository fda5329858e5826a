"""Tells the columns of a record that keep time from those that are channels."""

import re
from dataclasses import replace

import numpy as np

from optimod.common.arrays import Real
from optimod.common.errors import InputError, warn
from optimod.formats.records.detection import is_ordered, names_time
from optimod.formats.records.record import Record, Signal
from optimod.formats.table_headings import split_header
from optimod.formats.unit_labels import has_word

_SECONDS = {
    "ms|msecs?|millis|milliseconds?": 1e-3,
    "[uµμ]s|[uµμ]secs?|micros|microseconds?": 1e-6,
    "ns|nanos|nanoseconds?": 1e-9,
    "s|secs?|seconds?": 1.0,
    "min|minutes?": 60.0,
}
_HEAD = 20_000  # samples that tell what a column is


def seconds_in(text: str) -> float | None:
    """Return the size of the unit of time that a heading names."""
    text = split_header(text)[1] or text
    return next((size for words, size in _SECONDS.items() if has_word(words, text)), None)


def record_of_columns(
    columns: list[tuple[str, Real]], step: float | None, rate_given: bool, name: str
) -> Record:
    """Return the record in some headed columns. `step` is the one that the file states."""
    axes: list[tuple[str, Real]] = []
    channels = []
    for place, (heading, values) in enumerate(columns):
        head = values[:_HEAD][np.isfinite(values[:_HEAD])]
        rises = len(head) > 2 and is_ordered(head) and np.median(np.diff(head)) > 0
        # A clock that is coarser than the sampling repeats its stamps.
        creeps = len(head) > 2 and head[-1] > head[0] and (np.diff(head) >= 0).all()
        named = names_time(heading) or heading == "X_Value"
        unitless = not Signal.headed(heading, values).unit
        if (rises or creeps) and (named or (unitless and place <= len(axes) and len(head) > 16)):
            axes.append((heading, values))
        else:
            channels.append((heading, values))
    times = _times(axes, step, rate_given)
    if times is None and len(channels) > 1 and not step:
        for place, (heading, values) in enumerate(channels):
            if _are_intervals(heading, values, after_three_axes=place == 3):
                if not seconds_in(heading):
                    warn(f"{name}: taking column {place + 1} as the ms since the sample before.")
                times = np.cumsum(np.nan_to_num(values)) * (seconds_in(heading) or 1e-3)
                del channels[place]
                break
    for heading, _ in channels if times is None and not step else ():
        if names_time(heading) and seconds_in(heading):
            raise InputError(f'the times in "{heading}" do not rise.')
    if not channels:
        raise InputError("the record has times, but no channel.")
    signals = (Signal.headed(*channel) for channel in channels)
    numbered = (replace(s, name=s.name or f"channel {n}") for n, s in enumerate(signals, 1))
    return Record(tuple(numbered), step, times)


def _times(axes: list[tuple[str, Real]], step: float | None, rate_given: bool) -> Real | None:
    """Return the stamps in seconds; None if the axes only count the samples."""
    stamps, doubtful = [], None
    for heading, values in axes:
        head = values[:_HEAD][np.isfinite(values[:_HEAD])].astype(float)
        steps = np.diff(head)
        usual = float(steps[(steps >= 0) & (steps <= 10 * np.median(steps[steps > 0]))].mean())
        size = seconds_in(heading)
        if not size and step:
            sizes = (1.0, 1e-3, 1e-6, 1e-9)
            size = next((s for s in sizes if abs(usual * s / step - 1) < 0.05), None)
        # Nobody samples a vibration less than twice a second, so a shorter step is in seconds.
        if size or (usual < 0.5 and not step):
            stamps.append((values.astype(float) - head[0]) * (size or 1.0))
        elif not (step or rate_given):
            doubtful = heading or "the first column", usual
    if doubtful and not stamps:
        raise InputError(
            f'"{doubtful[0]}" advances by {doubtful[1]:g}, but in what? Add its unit to the '
            'heading, as in "time [ms]", or give `sample_rate`.'
        )
    if any(not np.allclose(np.ptp(t), np.ptp(stamps[0]), 1e-3, equal_nan=True) for t in stamps):
        raise InputError("the channels have time columns that differ; they must share their times.")
    return stamps[0] if stamps else None


def _are_intervals(heading: str, values: Real, after_three_axes: bool) -> bool:
    """Whether a column holds the time since the sample before, as phone apps write it."""
    rest = values[1:_HEAD]
    usual = np.median(rest) if len(rest) else 0
    steady = usual > 0 and rest.min() >= 0 and np.mean(abs(rest / usual - 1) < 0.5) > 0.8
    if heading:
        return bool(steady and re.search(r"(?i)\bdt\b|dt_|delta|interval|since|previous", heading))
    are_whole = steady and usual <= 250 and (rest == rest.round()).all()
    return bool(are_whole and (values[0] == 0 or after_three_axes))
