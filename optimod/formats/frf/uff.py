"""FRFs in Universal Files: datasets 58 and 58b, with their units and their nodes."""

import re
from collections import Counter
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np

from optimod.common.arrays import Real
from optimod.common.errors import InputError, collected_warnings, warn
from optimod.formats.frf.curve import DIRECTIONS, Channel, Frf, FrfFile
from optimod.formats.frf.uff_geometry import NODE_DATASETS, SYSTEM_DATASETS, Geometry
from optimod.formats.frf.uff_records import Dataset, function_values, leading_code, read_datasets
from optimod.formats.frf.uff_units import (
    UNIT_DATASETS,
    Axis,
    UnitSystem,
    abscissa_in_hertz,
    name_other_function,
    read_axis,
    read_unit_system,
    signal_unit,
    with_file_units,
)
from optimod.formats.records.axes import seconds_in
from optimod.formats.records.record import Record, Signal, pooled

FRF, COHERENCES, _TIME_RESPONSE = 4, (6, 26), 1
_FUNCTIONS = {
    1: "time record",
    2: "auto spectrum",
    3: "cross spectrum",
    5: "transmissibility",
    6: "coherence",
    7: "autocorrelation",
    8: "cross-correlation",
    9: "power spectral density (PSD)",
    12: "spectrum",
    26: "coherence",
    27: "order function",
}
_DATASETS = {
    **dict.fromkeys((*NODE_DATASETS, *SYSTEM_DATASETS, 82, 2412), "geometry"),
    **dict.fromkeys((55, 2414), "mode shape or other nodal result"),
    151: "header",
    **dict.fromkeys(UNIT_DATASETS, "units"),
}


def read_uff(path: Path, unit_given: bool = False, in_time: bool = False) -> FrfFile:
    """Return the FRFs along their nodes' own axes, with the geometry that defines those.

    With `unit_given`, doubts about the file's own units are left unsaid. The time records
    are returned instead if there are no FRFs, or if `in_time` asks for them.
    """
    records: list[tuple[Frf, Axis, Axis, int]] = []  # the last: how many unit systems came before
    coherences: dict[tuple[Channel, Channel], list[Frf]] = {}
    others: Counter[str] = Counter()
    systems: list[UnitSystem] = []
    geometry = Geometry()
    histories: list[tuple[Dataset, int]] = []
    for dataset in read_datasets(path):
        try:
            if dataset.number != 58:
                others[_DATASETS.get(dataset.number, f"dataset {dataset.number}")] += 1
                if dataset.number in UNIT_DATASETS:
                    systems.append(read_unit_system(dataset))
                elif dataset.number in (*NODE_DATASETS, *SYSTEM_DATASETS):
                    _add_geometry(geometry, dataset, path)
                continue
            function = leading_code(dataset.header[5])
            if function == _TIME_RESPONSE:
                histories.append((dataset, len(systems)))
            if function != FRF:
                others[_describe(dataset, function)] += 1
                if function in COHERENCES:
                    curve = _function(dataset, path, signed=False)
                    coherences.setdefault((curve.response, curve.excitation), []).append(curve)
                continue
            abscissa, above, below = map(read_axis, dataset.header[7:10])
            if other := name_other_function(abscissa, above, below, unit_given):
                others[other] += 1
            else:
                records.append((_function(dataset, path), above, below, len(systems)))
        except ValueError as error:
            raise InputError(str(error), dataset.place, path) from None
    if histories and (in_time or not records):
        others.pop(_FUNCTIONS[_TIME_RESPONSE], None)
        return FrfFile((), dict(others), geometry, _time_records(histories, systems, path))
    with collected_warnings() if unit_given else nullcontext():
        frfs = _with_units(records, systems, path)
    for i, frf in enumerate(frfs):
        waiting = coherences.get((frf.response, frf.excitation))
        if waiting and np.array_equal(waiting[0].frequencies, frf.frequencies):
            frfs[i] = replace(frf, coherence=waiting.pop(0).values.real)
    return FrfFile(tuple(frfs), dict(others), geometry)


def _time_records(
    histories: list[tuple[Dataset, int]], systems: list[UnitSystem], path: Path
) -> tuple[Record, ...]:
    """Gather channels into records. A second force, or a channel that comes again, begins one."""
    groups: list[tuple[Real, dict[object, Signal]]] = []
    for dataset, seen in histories:
        try:
            (dof, sign), _ = _channels(dataset.header[5])
            times, values = function_values(dataset)
            abscissa, ordinate = map(read_axis, dataset.header[7:9])
        except ValueError as error:
            raise InputError(f"in this time record, {error}", dataset.place, path) from None
        times = times * (seconds_in(abscissa.unit) or 1.0)
        system = systems[max(seen - 1, 0)] if systems else None
        label, size = signal_unit(ordinate, dof.is_rotation, system)
        place = str(dof).replace(":", ":-" if sign < 0 else ":") if dof.point else ""
        title = dataset.header[0].strip()
        name = place or dof.point if title.upper() in ("", "NONE") else title
        signal = Signal(name, label, values.real.copy(), place, size)
        key = "force" if signal.is_force else (name, place, label)
        if not groups or key in groups[-1][1] or not np.array_equal(times, groups[-1][0]):
            groups.append((times, {}))
        groups[-1][1][key] = signal
    return pooled([Record(tuple(signals.values()), None, times) for times, signals in groups])


def _add_geometry(geometry: Geometry, dataset: Dataset, path: Path) -> None:
    try:
        geometry.add(dataset)
    except ValueError as error:
        warn(
            f"{path.name}, {dataset.place}: {error} Without this geometry, directions along "
            "a node's own axes are taken as global."
        )


def _with_units(
    records: list[tuple[Frf, Axis, Axis, int]], systems: list[UnitSystem], path: Path
) -> list[Frf]:
    """A unit system holds for the FRFs after it; the first also for those before it."""
    if records and records[0][3] == 0 and len(set(systems)) > 1:
        warn(
            f"{path.name}: the file has several unit systems (dataset 164), and FRFs before the "
            "first. Each is taken to hold until the next, and the first from the start."
        )
    return [
        with_file_units(frf, above, below, systems[max(seen - 1, 0)] if systems else None, path)
        for frf, above, below, seen in records
    ]


def _describe(dataset: Dataset, function: int) -> str:
    name = _FUNCTIONS.get(function, f"function of type {function}")
    try:
        function_values(dataset)
    except ValueError as error:
        return f"{name} ({dataset.place}: {str(error).rstrip('.')})"
    return name


def _function(dataset: Dataset, path: Path, signed: bool = True) -> Frf:
    (response, out), (excitation, into) = _channels(dataset.header[5])
    abscissa, values = function_values(dataset)
    hertz = abscissa_in_hertz(read_axis(dataset.header[7]), path)
    values = values * (out * into if signed else 1)
    return Frf(response, excitation, abscissa * hertz, values, source=f"{path}, {dataset.place}")


def _channels(line: str) -> list[tuple[Channel, int]]:
    integer = r"\s*-?\d+"
    fields = (line[31:41], line[41:51], line[51:55], line[56:66], line[66:76], line[76:80])
    if len(line) != 80 or not all(re.fullmatch(integer, fields[i]) for i in (1, 2, 4, 5)):
        end = r"(.*?)\s*(?<!\S)(-?\d+)\s+(-?\d)"
        match = re.fullmatch(rf"\s*(?:-?\d+\s+){{4}}{end}\s+{end}", line[:200])
        if not match:
            raise ValueError(f'cannot find the response and reference in "{line.strip()}".')
        fields = match.groups()  # type: ignore[assignment]
    return [_channel(fields[i].strip(), int(fields[i + 1]), int(fields[i + 2])) for i in (0, 3)]


def _channel(name: str, node: int, code: int) -> tuple[Channel, int]:
    if abs(code) > len(DIRECTIONS):
        raise ValueError(f"{code} is not a direction; they run from -6 to 6.")
    name = "" if name.upper() == "NONE" else name
    direction, sign = (DIRECTIONS[abs(code) - 1], np.sign(code)) if code else ("", 1)
    # Some analysers leave the numbers 0 and write ".12.Z-" or "12:+Z" as the entity's name.
    named = re.fullmatch(r"(.*?)(?:[.:_ ]+|(?<=\d))([-+]?)(r?[xyz])([-+]?)", name, re.IGNORECASE)
    if named and not code:
        name, direction = named[1], named[3].lower()
        sign = -1 if "-" in (named[2], named[4]) else 1
    point = str(node) if node > 0 else re.sub(r"[.:\s]+", "_", name).strip("_")
    return Channel(point, direction), int(sign)
