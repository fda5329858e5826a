"""FRFs in Universal Files: datasets 58 and 58b, with the units of dataset 164."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from optimod.common.errors import InputError, warn
from optimod.datafiles.frf import DIRECTIONS, QUANTITIES, Channel, Frf, Quantity
from optimod.datafiles.frf_units import HERTZ, Unit, parse_unit
from optimod.datafiles.output import write_bytes
from optimod.datafiles.uff_records import Dataset, function_values, numbers, read_datasets

_FRF, _COHERENCES = 4, (6, 26)
_MOTIONS: dict[int, Quantity] = {8: "receptance", 11: "mobility", 12: "accelerance"}
_FORCES = (0, 1, 9, 13)  # unknown, general, reaction and excitation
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
    **dict.fromkeys((15, 18, 82, 2411, 2412, 2420), "geometry"),
    **dict.fromkeys((55, 2414), "mode shape or other nodal result"),
    151: "header",
    164: "units",
}


@dataclass(frozen=True)
class FrfFile:
    frfs: tuple[Frf, ...]
    others: dict[str, int]  # what else the file holds, and how many of each


def read_uff(path: Path) -> FrfFile:
    frfs: list[Frf] = []
    coherences: dict[tuple[Channel, Channel], list[Frf]] = {}
    others: Counter[str] = Counter()
    system = None
    for dataset in read_datasets(path):
        try:
            if dataset.number != 58:
                others[_DATASETS.get(dataset.number, f"dataset {dataset.number}")] += 1
                system = _unit_system(dataset) if dataset.number == 164 else system
                continue
            function = _leading_code(dataset.header[5])
            if function == _FRF and (ratio := _other_ratio(dataset.header)):
                others[ratio] += 1
            elif function == _FRF:
                frfs.append(_with_units(_function(dataset, path), dataset.header, system, path))
            else:
                others[_describe(dataset, function)] += 1
                if function in _COHERENCES:
                    found = _function(dataset, path, signed=False)
                    coherences.setdefault((found.response, found.excitation), []).append(found)
        except ValueError as error:
            raise InputError(str(error), dataset.place, path) from None
    for i, frf in enumerate(frfs):
        waiting = coherences.get((frf.response, frf.excitation))
        if waiting and np.array_equal(waiting[0].frequencies, frf.frequencies):
            frfs[i] = replace(frf, coherence=waiting.pop(0).values.real)
    return FrfFile(tuple(frfs), dict(others))


def _leading_code(line: str) -> int:
    match = re.match(r"\s*(\d+)\s", line + " ")
    if not match:
        raise ValueError(f'expected a type code at the start of "{line.strip()}".')
    return int(match[1])


def _describe(dataset: Dataset, function: int) -> str:
    name = _FUNCTIONS.get(function, f"function of type {function}")
    try:
        function_values(dataset)
    except ValueError as error:
        return f"{name} ({dataset.place}: {str(error).rstrip('.')})"
    return name


def _other_ratio(header: list[str]) -> str:
    """Name a transfer function that is not motion over force, such as sound pressure's."""
    above, below = _leading_code(header[8]), _leading_code(header[9])
    if above in (0, 1, *_MOTIONS) and below in _FORCES:
        return ""
    return f"transfer function that is not motion over force (data types {above} over {below})"


def _unit_system(dataset: Dataset) -> tuple[float, float]:
    """Return the SI values of the file's units of length and force."""
    factors = numbers(dataset.body.partition(b"\n")[2])[:2]
    if len(factors) < 2 or not (np.isfinite(factors) & (factors > 0)).all():
        raise ValueError("dataset 164 needs positive factors for length and force.")
    return 1 / factors[0], 1 / factors[1]


def _function(dataset: Dataset, path: Path, signed: bool = True) -> Frf:
    (response, out), (excitation, into) = _channels(dataset.header[5])
    abscissa, values = function_values(dataset)
    hertz = HERTZ.get(_unit_label(dataset.header[7]).strip("()[]").lower(), 1.0)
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


def _unit_label(line: str) -> str:
    words = line.split()
    label = line[47:] if line[46:47] == " " else words[-1] if len(words) > 5 else ""
    return "" if label.strip().upper() == "NONE" else label.strip()


def _with_units(frf: Frf, header: list[str], system: tuple[float, float] | None, path: Path) -> Frf:
    """Find the quantity and the SI scale. Unit labels come first, then codes and dataset 164."""
    above, below = (_labelled_unit(_unit_label(line), path) for line in header[8:10])
    coded = _MOTIONS.get(_leading_code(header[8]))
    labelled = above.quantity if above and (above.length or above.time or above.force) else None
    if coded and labelled and coded != labelled:
        warn(
            f'{path.name}: a record is coded as {coded} but is in "{_unit_label(header[8])}"; '
            f"read as {labelled}. Give `quantity` and `unit` if that is wrong."
        )
    length, force = system or (1.0, 1.0)
    motion = 1.0 if frf.response.is_rotation else length
    load = force * length if frf.excitation.is_rotation else force
    scale = by_system = motion / load if system else None
    if above and above.force == -1:
        scale = above.scale
    elif above or below:
        scale = (above.scale if above else motion) / (below.scale if below else load)
        if not system and not (above and below):
            warn(f"{path.name}: no unit for the {'force' if above else 'motion'}; taking SI.")
    if scale and by_system and not np.isclose(scale, by_system, rtol=1e-4, atol=0):
        labels = " per ".join(filter(None, map(_unit_label, header[8:10])))
        warn(
            f'{path.name}: the label "{labels}" differs from the units of dataset 164; '
            "following the label. Give `unit` if that is wrong."
        )
    return replace(frf, quantity=labelled or coded, scale=scale)


def _labelled_unit(label: str, path: Path) -> Unit | None:
    if label in ("", "1", "-"):
        return None
    unit = parse_unit(label)
    plain = label.encode("ascii", "ignore").decode()
    if not unit and (unit := parse_unit(plain)):
        warn(
            f'{path.name}: the unit "{label}" has a stray character; read as "{plain}". '
            'If it is a damaged "²", give `quantity` as accelerance.'
        )
    if not unit:
        warn(f'{path.name}: "{label}" is not a unit of motion or force. Calibrate it with `unit`.')
    return unit


def write_uff(path: Path, frfs: Iterable[Frf], binary: bool = False) -> None:
    """Write FRFs in SI units and double precision. A point's name has at most ten characters."""
    blocks = [b"    -1\n   164\n         1SI                           2\n"]
    blocks.append(f"{1:25.17E}{1:25.17E}{1:25.17E}\n{273.15:25.17E}\n    -1\n".encode())
    for frf in frfs:
        blocks.append(_record(frf, _FRF, binary))
        if frf.coherence is not None:
            coherence = replace(frf, values=frf.coherence, quantity=None, scale=None)
            blocks.append(_record(coherence, _COHERENCES[0], binary))
    write_bytes(path, b"".join(blocks))


def _entity(channel: Channel) -> str:
    numbered = re.fullmatch(r"[1-9]\d{0,8}", channel.point)
    if not numbered and not re.fullmatch(r"[\w-]{0,10}", channel.point, re.ASCII):
        raise InputError(
            f'a Universal File cannot hold the point name "{channel.point}". '
            "Use at most ten letters and digits, or write a CSV file."
        )
    name, node = ("NONE", channel.point) if numbered else (channel.point or "NONE", "0")
    code = DIRECTIONS.index(channel.direction) + 1 if channel.direction else 0
    return f" {name:<10}{node:>10}{code:4d}"


def _record(frf: Frf, function: int, binary: bool) -> bytes:
    lines, values = frf.frequencies, frf.si_values.astype(complex)
    # The header keeps six digits of the first line and the step: are they enough?
    first, step = (float(f"{x:.5E}") for x in (lines[0], np.ptp(lines) / max(len(lines) - 1, 1)))
    even = np.allclose(first + step * np.arange(len(lines)), lines, rtol=1e-6, atol=0)
    motion = (8, 11, 12)[QUANTITIES.index(frf.quantity)] if frf.quantity else 0
    above, _, below = frf.si_unit().rpartition("/") if motion else ("NONE", "", "NONE")
    axes = ((18, "Hz"), (motion, above.strip("()")), (13, below.strip("()")), (0, "NONE"))
    header = [
        frf.name if function == _FRF else "Coherence",
        *["NONE"] * 4,
        f"{function:5d}{0:10d}{0:5d}{0:10d}{_entity(frf.response)}{_entity(frf.excitation)}",
        f"{6:10d}{len(lines):10d}{even:10d}{first * even:13.5E}{step * even:13.5E}{0:13.5E}",
        *(f"{code:10d}{0:5d}{0:5d}{0:5d} {'NONE':<20} {unit:<20}" for code, unit in axes),
    ]
    if binary:
        table = np.rec.fromarrays([lines, values], dtype=[("x", "<f4"), ("y", "<c16")])
        body = values.astype("<c16").tobytes() if even else table.tobytes()
        title = f"    58b{1:6d}{2:6d}{11:12d}{len(body):12d}{0:6d}{0:6d}{0:12d}{0:12d}"
    else:
        pairs = [f"{value.real:20.12E}{value.imag:20.12E}" for value in values.tolist()]
        if even:
            rows = ["".join(pairs[i : i + 2]) for i in range(0, len(pairs), 2)]
        else:
            rows = [f"{line:13.6E}{pair}" for line, pair in zip(lines, pairs, strict=True)]
        title, body = "    58", "\n".join([*rows, ""]).encode()
    return "\n".join(["    -1", title, *header, ""]).encode() + body + b"    -1\n"
