"""Tells a time record from FRFs. Each test returns its evidence, or nothing if it has none."""

import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import takewhile
from statistics import median_low

import numpy as np

from optimod.common.arrays import Complex, Real
from optimod.common.unit_symbols import GRAVITY
from optimod.formats.numerals import looks_numeric
from optimod.formats.records.record import is_voltage
from optimod.formats.table_headings import split_header
from optimod.formats.unit_labels import frequency_unit, has_word, parse_unit

_TIME = r"time|timestamps?|datetime|zeit|temps|tiempo|tempo|seconds|millis|micros"
_SECONDS = r"[mµu]?s(?:ecs?)?"
_SPECTRAL = r"freq\w*|fr[eé]quen\w+|omega|re|real|im|imag\w*|phase|coh\w*|frfs?|transfer"
RATE = r"fs|sr|rate|sampl\w*[ _]?(?:rate|freq\w*)"
INTERVAL = r"dt|ts|delta[ _]?t|time[ _]?step|sampl\w*[ _]?(?:interval|period|time)"
_FINEST_LINES = 0.002  # Hz: lines any closer would take a record of over eight minutes
_SAMPLE = 500  # rows
_VALUE = re.compile(r"[-+.,(]*\d[\d\s.,:/+\-eETZ]*(?:[AP]M)?")  # a number, a date or a clock time
_COMPLEX = re.compile(r"\d[ij]\)?$")


def first_data_row(rows: list[list[str]]) -> int | None:
    """Return the first of three rows that begin with a number, a date or a clock time."""
    is_data = [bool(_VALUE.fullmatch(next(filter(None, cells)))) for cells in rows]
    return next((i for i in range(len(rows)) if all(is_data[i : i + 3])), None)


def evidence_in_rows(rows: list[list[str]], described: bool) -> str:
    """Judge a table. If the user has `described` its columns, only the first's heading counts."""
    rows = [cells for cells in rows[:_SAMPLE] if any(cells)]
    first = first_data_row(rows)
    if first is None or any(_COMPLEX.search(cell) for cells in rows[first:] for cell in cells):
        return ""
    above = [[cell.lstrip("# ") for cell in cells if cell.strip("#")] for cells in rows[:first]]
    width = median_low(sum(map(looks_numeric, cells)) for cells in rows[first:])
    # The rows of names and units, but no "Sampling frequency, 1000".
    wordy = takewhile(lambda cells: not any(map(_VALUE.fullmatch, cells)), above[:-4:-1])
    headings = [cells for cells in wordy if len(cells) >= width]
    if any(_is_spectral(cell) for cells in headings for cell in cells):
        return ""
    for cell in (cell for cells in headings for cell in cells[: 1 if described else None]):
        if names_time(cell):
            return f'it has the column "{cell}"'
    if described:
        return ""
    if ["X_Dimension", "Time"] in (cells[:2] for cells in above):
        return "LabVIEW wrote it against time"
    if any(has_word("frfs?|transfer", cell) for cells in above for cell in cells):
        return ""
    for cells in headings:
        units = list(dict.fromkeys(filter(None, map(_signal_unit, cells))))
        if units and all(map(_signal_unit, cells[1:])):
            return f"its channels are in {' and '.join(units)}, and it names no frequencies"
    if any(is_voltage(cell) for cells in above[-2:] for cell in cells):
        return "its channels are in volts, and it names no frequencies"
    rates = [_numbers(cells) for cells in above if has_word(RATE, " ".join(cells))]
    samples = [row for row in map(_numbers, rows[first:]) if len(row) == width]
    return _evidence_in_samples(np.array(samples), [1 / r for row in rates for r in row if r > 0])


def evidence_in_arrays(arrays: Mapping[str, Complex], chosen: str | None, described: bool) -> str:
    """Judge the array `chosen`, or else all of a file's numeric arrays."""
    names = {key: key.rpartition(".")[2] for key in arrays}
    signals = {k: np.squeeze(a) for k, a in arrays.items() if a.size > 3 and chosen in (None, k)}
    if not signals or any(a.dtype.kind == "c" or a.ndim > 2 for a in signals.values()):
        return ""
    length = max(max(a.shape) for a in signals.values())
    vectors = {k: a.ravel().real for k, a in arrays.items() if a.size == length == max(a.shape)}
    if any(_is_spectral(names[key]) for key in signals) or any(
        is_ordered(vector) and (_is_spectral(names[key]) or names[key].lower() in ("f", "w"))
        for key, vector in vectors.items()
    ):
        return ""
    for key, vector in vectors.items():
        if names_time(names[key]) and is_ordered(vector):
            return f'"{key}" holds the times of its samples'
        if names[key].lower() in ("f", "force") and vector.min() < 0 and not is_ordered(vector):
            return f'its arrays are real, and "{key}" rises and falls like a force'
    if described:
        return ""
    longest = [array for array in signals.values() if length in array.shape]
    samples = np.column_stack([(a if len(a) == length else a.T)[: 40 * _SAMPLE] for a in longest])
    for key, array in arrays.items():
        is_sampling = array.size == 1 and has_word(f"{RATE}|{INTERVAL}|freq", names[key])
        if is_sampling and not any(map(is_ordered, samples.T)):
            return f'its arrays are real, and "{key}" gives their sampling'
    return _evidence_in_samples(samples, [])


def is_ordered(values: Real) -> bool:
    """Whether values rise or fall throughout, as an axis does, but for a few repeats or joins."""
    steps = np.sign(np.diff(values.real[:1_000_000].astype(float)))
    return bool(len(steps) and abs(np.nansum(steps)) > 0.8 * len(steps))


def _evidence_in_samples(samples: Real, intervals: list[float]) -> str:
    """Judge (rows, columns) of numbers, given the sampling intervals that the file states."""
    if samples.ndim < 2 or len(samples) < 8 or not samples.shape[1]:
        return ""
    steps, has_axis = np.diff(samples[:, 0]), is_ordered(samples[:, 0])
    step = np.median(steps)
    is_even = has_axis and np.mean(abs(steps - step) < 0.1 * step) > 0.9
    if is_even and (step <= _FINEST_LINES or np.isclose(step, intervals, rtol=1e-3).any()):
        return f"its first column advances by {step:g}, a time step"
    for start in range(has_axis, samples.shape[1] - 2):
        resultant = np.linalg.norm(samples[:, start : start + 3], axis=1)
        if np.allclose(np.percentile(resultant, [25, 75]), GRAVITY, rtol=0.1):
            return "three columns add up to gravity, as those of an accelerometer do"
    return ""


def _is_spectral(heading: str) -> bool:
    is_rate = has_word(RATE, heading)
    return not is_rate and bool(has_word(_SPECTRAL, heading) or frequency_unit(heading))


def names_time(heading: str) -> bool:
    name, unit = split_header(heading)
    symbol = re.fullmatch(rf"(?i)t(?:[ _/]+(?:in )?{_SECONDS})?|{_SECONDS}", name)
    return bool(symbol or has_word(_TIME, name) or re.fullmatch(_SECONDS, unit))


def _signal_unit(heading: str) -> str:
    """Return the heading's unit, if it is a velocity, an acceleration, a force or a voltage."""
    label = split_header(heading)[1] or heading
    unit = parse_unit(label) if not label.isdigit() else None
    is_signal = unit and (unit.length, unit.time, unit.force) in ((1, -1, 0), (1, -2, 0), (0, 0, 1))
    return label if is_signal or is_voltage(label) else ""


def _numbers(cells: list[str]) -> list[float]:
    values = []
    for cell in filter(looks_numeric, cells):
        with suppress(ValueError):
            values.append(float(cell.replace(",", ".")))
    return values
