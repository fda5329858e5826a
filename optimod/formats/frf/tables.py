"""FRFs in tables and in MATLAB or NumPy arrays."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from optimod.common.arrays import Complex, Real
from optimod.common.errors import InputError, located, warn
from optimod.formats.arrays import named_array
from optimod.formats.frf.curve import Channel, Frf, parse_channel
from optimod.formats.records.detection import evidence_in_arrays, is_ordered
from optimod.formats.records.record import Hints
from optimod.formats.table_headings import split_header
from optimod.formats.tables import Table, read_table, write_csv
from optimod.formats.unit_labels import QUANTITIES, frequency_unit, has_word, name_ratio, parse_unit

Columns = Literal[
    "real_imaginary", "magnitude_degrees", "magnitude_radians", "db_degrees", "db_radians"
]

_ROLES = {
    "coherence": "coh|coherence",
    "db": "db",
    "phase": "ph|phase|angle|arg|deg|degrees",
    "real": "re|real",
    "imaginary": "im|imag|imaginary",
    "magnitude": "mag|magnitude|abs|amp|ampl|amplitude|modulus",
}
_QUANTITY_WORDS = ("receptance|compliance", "mobility", "accelerance|inertance")
_FREQUENCY = r"f|freq\w*|fr[eé]quen\w+|omega|w|hz"
_DOF = r"([\w.-]+:[-+]?r?[xyz])"


@dataclass(frozen=True)
class Layout:
    """What the user adds where a table or array does not describe itself."""

    columns: Columns | None = None
    array: str | None = None  # the array's name, or the sheet's
    frequency_step: float | None = None  # Hz between lines, where there is no frequency column
    first_frequency: float = 0.0
    unit_given: bool = False  # the file's own unit then need not be understood
    hints: Hints = field(default_factory=Hints)  # for a time record

    def lines(self, count: int) -> Real:
        if self.frequency_step is None:
            raise InputError(
                "found no frequencies for the lines. Give `frequency_step`, and "
                "`first_frequency` if the first line is not at 0 Hz."
            )
        return self.first_frequency + self.frequency_step * np.arange(count)


@dataclass
class _Group:
    """The columns of one FRF, by role."""

    values: dict[str, Complex] = field(default_factory=dict)
    headers: dict[str, str] = field(default_factory=dict)


def read_frf_table(path: Path, layout: Layout) -> list[Frf]:
    with located(file=path):
        return _from_table(read_table(path, layout.array), layout)


def _from_table(table: Table, layout: Layout) -> list[Frf]:
    headers, columns = list(table.headers), list(table.values.T)
    named = [i for i, h in enumerate(headers) if re.match(rf"(?i)\[?({_FREQUENCY})(\b|_)", h)]
    if named or (layout.frequency_step is None and len(columns) > 1 and not columns[0].imag.any()):
        at = named[0] if named else 0
        if any(not np.array_equal(columns[i], columns[at]) for i in named[1:]):
            raise InputError("the table has frequency columns that differ; save one file for each.")
        frequencies = columns[at].real * _hertz(headers[at], table.file)
        kept = [i for i in range(len(columns)) if i != at and i not in named]
        headers, columns = [headers[i] for i in kept], [columns[i] for i in kept]
    else:
        frequencies = layout.lines(len(table.values))
    if layout.columns:
        headers = _stated_headers(headers, layout.columns)
    groups: dict[str, list[_Group]] = {}
    ordered: list[_Group] = []
    for header, column in zip(headers, columns, strict=True):
        plain = re.sub(_DOF, "", header)
        role = (
            "complex"
            if column.imag.any()
            else next((r for r, w in _ROLES.items() if has_word(w, plain)), "")
        )
        role = role or ("magnitude" if re.search(r"\|.*\|", header) else "")
        role = next((r for r in _ROLES if header.endswith(f"<{r}>")), role)
        if not role:
            raise InputError(
                f'cannot tell what the column "{header}" holds. Head the columns real and '
                "imaginary, or magnitude (or dB) and phase [deg], or give `columns`: "
                "real_imaginary, magnitude_degrees, magnitude_radians, db_degrees or db_radians. "
                "If this is a time record, give `force` or `sample_rate`."
            )
        same = groups.setdefault(" ".join(re.findall(_DOF, header, re.IGNORECASE)), [])
        if not same and ordered and not re.search(_DOF, header):  # "phase" after "1:x / 2:x dB"
            same = ordered[-1:]
        group = next((g for g in same if role not in g.values), None)
        if group is None:
            same.append(group := _Group())
            ordered.append(group)
        group.values[role] = column if role == "complex" else column.real
        group.headers[role] = header
    if not ordered:
        raise InputError("the table holds frequencies but no response.")
    return [
        _frf(group, frequencies, f"{table.file}" + f", FRF {n}" * (len(ordered) > 1), layout)
        for n, group in enumerate(ordered, 1)
    ]


def _stated_headers(headers: list[str], columns: str) -> list[str]:
    if len(headers) % 2:
        raise InputError(f"`columns` needs pairs of columns, and there are {len(headers)}.")
    first, second = columns.split("_")
    marks = [f"<{first}>", "<imaginary>" if second == "imaginary" else f"{second} <phase>"]
    return [f"{header} {marks[i % 2]}" for i, header in enumerate(headers)]


def _hertz(header: str, path: Path) -> float:
    if size := frequency_unit(header):
        return size
    if unit := split_header(header)[1]:
        raise InputError(f'"{unit}" in "{header}" is not one of Hz, kHz, rad/s and rpm.')
    if re.fullmatch(r"omega|w", header, re.IGNORECASE):
        raise InputError(f'is "{header}" in Hz or rad/s? Name it "frequency [Hz]" or "[rad/s]".')
    warn(f"{path.name}: the frequencies have no unit; taking Hz.")
    return 1.0


def _complex_values(group: _Group) -> Complex:
    values = group.values
    if "complex" in values:
        return values["complex"]
    if "real" in values and "imaginary" in values:
        return values["real"] + 1j * values["imaginary"]
    if "phase" not in values or not ("magnitude" in values or "db" in values):
        raise InputError(
            f"the columns give only {' and '.join(values)}. An FRF needs real and imaginary "
            "parts, or a magnitude and a phase."
        )
    phase, header = values["phase"], group.headers["phase"]
    if not has_word("rad|radians?", header):
        stated = has_word("deg|degrees?|grad", header) or "°" in header
        if not stated and np.nanmax(np.abs(phase)) < 7:
            raise InputError(f'is "{header}" in degrees or radians? Add [deg] or [rad] to it.')
        if not stated:
            warn(f'The column "{header}" has no unit; its values exceed 2π, so taking degrees.')
        phase = np.radians(phase)
    magnitude = values["magnitude"] if "magnitude" in values else 10 ** (values["db"] / 20)
    if (magnitude < 0).any():
        raise InputError('a magnitude is negative. If the column is in dB, head it "dB".')
    return magnitude * np.exp(1j * phase)


def _frf(group: _Group, frequencies: Real, source: str, layout: Layout) -> Frf:
    values = _complex_values(group)
    headers = [h for role, h in group.headers.items() if role not in ("phase", "coherence")]
    header = re.sub(r"\s*<\w+>$", "", headers[0])
    ends = [parse_channel(dof) for dof in re.findall(_DOF, header, re.IGNORECASE)]
    (response, out), (excitation, into) = [*ends, (Channel(), 1), (Channel(), 1)][:2]
    label = split_header(header)[1]
    # A level is in dB above its reference, as in "dB re 1e-6 m/N".
    level = re.search(
        r"(?i)\bdB\W*(?:re|ref)\b\.?\s*([\d.]+(?:e[-+]?\d+)?(?!/))?\s*([^\]]*)", header
    )
    if level and "db" in group.values and "magnitude" not in group.values:
        values, label = values * float(level[1] or 1), level[2].strip()
        label = label[:-1] if label.count(")") > label.count("(") else label
    label = re.sub(r"(?i)^dB\W*?(?=[\w(]|$)", "", label)
    unit = parse_unit(label)
    ratio = name_ratio(unit, None, label) if "/" in label else ""
    unit = unit if unit and unit.force == -1 and unit.quantity else None
    if not unit and ("/" in label or "[" in header) and label and not layout.unit_given:
        other = f", but of {ratio}" if ratio else ""
        warn(f'{source}: "{label}" is not a unit of motion per force{other}.')
    titled = next(
        (q for q, w in zip(QUANTITIES, _QUANTITY_WORDS, strict=True) if has_word(w, header)), None
    )
    if unit and titled and titled != unit.quantity and not layout.unit_given:
        warn(f'{source}: titled {titled} but in "{label}"; read as {unit.quantity}.')
    quantity, scale = (unit.quantity, unit.scale) if unit else (titled, None)
    coherence = group.values.get("coherence")
    return Frf(
        response, excitation, frequencies, out * into * values, quantity, scale, coherence, source
    )


def read_frf_arrays(path: Path, numeric: dict[str, Complex], layout: Layout) -> list[Frf]:
    """Read one FRF from each column of a complex array, or a table stored as an array."""
    with located(file=path):
        complex_names = [n for n, a in numeric.items() if a.dtype.kind == "c" and a.size > 1]
        complex_names = [layout.array] if layout.array else complex_names or list(numeric)
        if len(complex_names) != 1:
            held = ", ".join(f"{n} {a.shape}" for n, a in numeric.items()) or "no numbers"
            timed = any(evidence_in_arrays(numeric, name, described=True) for name in numeric)
            other = "; or `force`, to use its time record" * timed
            raise InputError(f"give `array`, the name of the FRFs{other}. The file holds {held}.")
        values = np.atleast_1d(np.squeeze(named_array(numeric, complex_names[0], path)))
        if values.ndim == 2 and values.dtype.kind != "c":
            lines = np.arange(1, len(values) + 1)
            return _from_table(Table(path, ("",) * values.shape[1], values, lines), layout)
        frequencies = _frequency_array(numeric, values.shape, layout, path)
        axis = values.shape.index(len(frequencies))
        columns = np.moveaxis(values, axis, 0).reshape(len(frequencies), -1).T
    return [
        Frf(Channel(), Channel(), frequencies, column + 0j, source=f"{path}, column {n}")
        for n, column in enumerate(columns, 1)
    ]


def _frequency_array(
    arrays: dict[str, Complex], shape: Sequence[int], layout: Layout, path: Path
) -> Real:
    if layout.frequency_step is None:
        named = [
            (name, array.ravel().real)
            for key, array in arrays.items()
            if re.fullmatch(rf"(?i)({_FREQUENCY})(_\w+)?", name := key.rpartition(".")[2])
            and array.size in shape
        ]
        # A force is called f too.
        for name, lines in sorted(named, key=lambda pair: not is_ordered(pair[1])):
            if is_ordered(lines) or not (lines < 0).any():
                return lines * _hertz(name, path)
    return layout.lines(max(shape))


def write_frf_table(path: Path, frfs: Sequence[Frf]) -> None:
    """Write real and imaginary parts in SI units, under headings that name the DOFs."""
    lines = frfs[0].frequencies
    if any(not np.array_equal(frf.frequencies, lines) for frf in frfs):
        raise InputError("FRFs on different frequency lines need a Universal File.", file=path)
    headers, columns = ["frequency [Hz]"], [lines]
    for frf in frfs:
        unit = f" [{frf.si_unit()}]" if frf.quantity else ""
        headers += [f"{frf.name} real{unit}", f"{frf.name} imaginary{unit}"]
        columns += [frf.si_values.real, frf.si_values.imag]
        if frf.coherence is not None:
            headers.append(f"{frf.name} coherence")
            columns.append(frf.coherence)
    write_csv(path, headers, np.column_stack(columns).tolist())
