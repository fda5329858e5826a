"""Time records in MATLAB and NumPy arrays."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from optimod.common.arrays import Matrix, Real
from optimod.common.errors import InputError, suggestion
from optimod.formats.records.axes import record_of_columns
from optimod.formats.records.detection import INTERVAL, RATE
from optimod.formats.records.record import Hints, Record
from optimod.formats.unit_labels import has_word


def record_of_arrays(
    arrays: Mapping[str, Matrix], chosen: str | None, hints: Hints, name: str
) -> Record:
    """Take the real arrays that are as long as the one named, or else as the longest.

    The columns of a matrix are channels; or, if the force is such a matrix, one capture each.
    """
    real = {
        key: array if len(array) == max(array.shape) else array.T
        for key, whole in arrays.items()
        if whole.dtype.kind != "c" and whole.size > 3 and (array := np.squeeze(whole)).ndim < 3
    }
    if chosen and chosen not in real:
        raise InputError(f'no array of samples "{chosen}". {suggestion(chosen, real)}', "array")
    if not real:
        raise InputError("the file holds no real array of samples.")
    short = {key.rpartition(".")[2]: key for key in real}
    named = [key for n in (*hints.names, chosen) if (key := n if n in real else short.get(n or ""))]
    leading = real[named[0]] if named else max(real.values(), key=len)
    force = real[named[0]] if named and hints.force in (*real, *short) else np.zeros(0)
    captures = force.shape[-1] if force.ndim == 2 else 1
    columns: list[tuple[str, Real]] = []
    for key, array in real.items():
        heading = key if key in hints.names or len(short) < len(real) else key.rpartition(".")[2]
        if len(array) != len(leading):
            continue
        if array.ndim == 1:
            columns.append((heading, np.tile(array, captures) if captures > 1 else array))
        elif captures > 1:
            columns += [(heading, array.T.ravel())] * (array.shape == force.shape)
        elif chosen in (None, key):
            columns += [(f"{heading} {n}", column) for n, column in enumerate(array.T, 1)]
    record = record_of_columns(columns, _stated_step(arrays), bool(hints.sample_rate), name)
    return replace(record, starts=tuple(len(leading) * k for k in range(1, captures)))


def _stated_step(arrays: Mapping[str, Matrix]) -> float | None:
    for words, power in ((RATE, -1), (INTERVAL, 1), ("freq", -1)):
        for key, array in arrays.items():
            value = float(array.real.item()) if array.size == 1 else 0.0
            if 0 < value < np.inf and has_word(words, key.rpartition(".")[2]):
                return value**power
    return None
