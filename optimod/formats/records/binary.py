"""Time records in WAV and TDMS files."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from optimod.common.errors import InputError, suggestion, warn
from optimod.formats.arrays import import_extra
from optimod.formats.records.axes import record_of_columns
from optimod.formats.records.record import Hints, Record, Signal


def read_wav(path: Path) -> Record:
    from scipy.io import wavfile

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            rate, samples = wavfile.read(path)
    except Exception as error:  # a damaged file fails in struct, NumPy or the parser
        raise InputError(f"cannot read it as a WAV file: {str(error).rstrip('.')}.") from None
    if not (rate and samples.size):
        raise InputError("the WAV file holds no samples.")
    if any("prematurely" in str(each.message) for each in caught):
        warn(f"{path.name}: the file is cut short; it holds fewer samples than it announces.")
    # Integers are taken as shares of full scale, as floating-point files have them.
    size = 1.0 if samples.dtype.kind == "f" else 2.0 ** (1 - 8 * samples.dtype.itemsize)
    signals = (
        Signal(f"channel {n}", "full scale", column, size=size)
        for n, column in enumerate(samples.reshape(len(samples), -1).T, 1)
    )
    return Record(tuple(signals), 1 / rate)


def read_tdms(path: Path, group: str | None, hints: Hints) -> Record:
    """Read one group: that which is asked for, or has the channels named, or has most samples."""
    nptdms = import_extra("nptdms", "a TDMS file", path)
    try:
        with nptdms.TdmsFile.open(path) as file:
            groups = {g.name: [c for c in g.channels() if _is_sampled(c)] for g in file.groups()}
            groups = {name: channels for name, channels in groups.items() if channels}
            if not groups:
                raise InputError("the TDMS file holds no channel of samples.")
            if group and group not in groups:
                raise InputError(f'no group "{group}". {suggestion(group, groups)}', "array")

            def merit(name: str) -> tuple[int, int]:
                named = sum(channel.name in hints.names for channel in groups[name])
                return named, sum(map(len, groups[name]))

            taken = group or max(groups, key=merit)
            channels = groups[taken]
            leading = max(channels, key=lambda channel: (channel.name in hints.names, len(channel)))
            step = leading.properties.get("wf_increment")
            columns = [
                (_heading(channel), channel[:])
                for channel in channels
                if len(channel) == len(leading) and channel.properties.get("wf_increment") == step
            ]
    except InputError:
        raise
    except Exception as error:  # npTDMS has no error class of its own
        raise InputError(f"cannot read it as a TDMS file: {str(error).rstrip('.')}.") from None
    if not group and len(groups) > 1 and not merit(taken)[0]:
        warn(f'{path.name}: reading the group "{taken}"; `array` picks another.')
    if len(columns) < len(channels):
        warn(f'{path.name}: left out the channels that are not sampled as "{leading.name}" is.')
    columns = [
        ("time [s]", (v - v[0]) / np.timedelta64(1, "s")) if v.dtype.kind == "M" else (h, v)
        for h, v in columns
    ]
    stated = float(step) if step and step > 0 else None
    return record_of_columns(columns, stated, bool(hints.sample_rate), path.name)


def _is_sampled(channel: Any) -> bool:
    return len(channel) > 3 and channel.dtype.kind in "iufM"


def _heading(channel: Any) -> str:
    unit = channel.properties.get("unit_string")
    return f"{channel.name} [{unit}]" if unit else channel.name
