"""Measured responses to be fitted: run-ups and FRFs, as amplitudes with or without phase."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from optimod.common.arrays import Complex, Mask, Real
from optimod.common.errors import InputError, located, warn
from optimod.formats import arrays
from optimod.formats.frf.curve import FrfFile, parse_channel
from optimod.formats.frf.files import read_frf_file, require_frfs, with_channels, with_unit
from optimod.formats.frf.local_axes import rotate_to_global
from optimod.formats.frf.tables import Layout
from optimod.formats.frf.uff_records import is_universal
from optimod.formats.table_headings import split_header
from optimod.formats.tables import Table, read_table
from optimod.formats.text import read_head
from optimod.formats.unit_labels import QUANTITIES, Quantity, Unit, frequency_unit, parse_unit

_PHASE = re.compile(r"(?<![^\s_])(?:phase(?:[\s_]+(lag|lead|angle))?|angle)(?![^\s_])", re.I)
_ABSCISSA = re.compile(r"(?:speed|freq|rpm)[^:]*$", re.I)
_AMPLITUDE = re.compile(r"(?<![^\s_])(?:amplitude|magnitude|ampl?|mag)(?![^\s_])", re.I)
_DETECTOR = re.compile(r"[\s,]*\b(?:(pp|p-p|pk-pk|peak-peak)|(rms)|0-pk?|pk|peak)$", re.I)
_ANGLES = {"deg": np.pi / 180, "degree": np.pi / 180, "degrees": np.pi / 180, "°": np.pi / 180}
_ANGLES["rad"] = 1.0


@dataclass(frozen=True, eq=False)
class Response:
    """One sensor's curve, in SI. A phase is a lead, as in A cos(ωt + φ)."""

    dof: str
    excitation: str  # empty where the file does not say
    hertz: Real  # the frequency, or the shaft's turns a second
    amplitudes: Real
    phases: Real  # NaN where none was measured
    power: int  # of iω: 0 for a displacement, 1 for a velocity, 2 for an acceleration
    per_force: bool | None = None  # None where no unit says
    rotation: bool | None = None
    sign: int = 1  # of the heading's direction, which a column of phases has yet to allow for

    def only(self, kept: Mask) -> "Response":
        columns = {key: getattr(self, key)[kept] for key in ("hertz", "amplitudes", "phases")}
        return replace(self, **columns)


def holds_frfs(path: Path) -> bool:
    """Whether this is a file of FRFs in its own right, not a table of amplitudes by DOF."""
    start = read_head(path, 2000)
    in_parts = re.search(rb"(?i)\bre(al)?\b[^\n]*\bim(ag|aginary)?\b", start)
    return path.suffix.lower() in arrays.SUFFIXES or is_universal(start) or bool(in_parts)


def read_frfs(
    path: Path,
    response: str | None,
    excitation: str | None,
    quantity: Quantity | None,
    unit: str | None,
    content: FrfFile | None = None,
) -> list[Response]:
    """Return the FRFs of a file; from `content`, where they had to be worked out of a record."""
    (file,) = rotate_to_global([content or read_frf_file(path, Layout(unit_given=bool(unit)))])
    frfs = require_frfs(file, path)
    if response and len(frfs) > 1:
        raise InputError(
            f"names a single FRF, but the file holds {len(frfs)}. Choose among them with `dofs`.",
            "response",
        )
    curves = []
    for frf in frfs:
        force = excitation if len(frfs) == 1 or not frf.excitation.point else None
        frf = with_unit(with_channels(frf, response, force), quantity, unit, path)
        if frf.quantity is None:
            raise InputError(
                f"the file does not say what was measured: {', '.join(QUANTITIES)}.", "measured_as"
            )
        frf = frf.converted(frf.quantity)
        signed = np.any(frf.values.imag) or np.any(frf.values.real < 0)
        phases = np.where(signed, np.angle(frf.values), np.nan)
        dof, force = (str(end) if end.point else "" for end in (frf.response, frf.excitation))
        power = QUANTITIES.index(frf.quantity or "receptance")
        curve = Response(dof, force, frf.frequencies, abs(frf.values), phases, power, True)
        curves.append(_usable(curve, path))
    return curves


def read_responses(path: Path, quantity: Quantity | None = None) -> tuple[bool, list[Response]]:
    """Return whether the table runs over speed, and a curve for each column headed by a DOF."""
    table = read_table(path)
    with located(file=path):
        first = next((c for c, h in enumerate(table.headers) if _ABSCISSA.match(h)), 0)
        over_speed, hertz = _abscissa(table, first)
        curves: list[Response] = []
        phases: list[tuple[int, int]] = []
        for c, header in enumerate(table.headers):
            if c == first:
                continue
            with located(f'column {c + 1}, "{header}"'):
                if _PHASE.search(split_header(header)[0]):
                    phases.append((c, len(curves)))
                else:
                    curves.append(_amplitudes(header, table.values[:, c], hertz, quantity))
        for c, earlier in phases:
            with located(f'column {c + 1}, "{table.headers[c]}"'):
                _add_phases(curves, earlier, table.headers[c], table.values[:, c].real)
        if not curves:
            raise InputError('the table needs a column headed by a DOF, such as "p5:x".')
        return over_speed, [_usable(curve, path) for curve in curves]


def _abscissa(table: Table, first: int) -> tuple[bool, Real]:
    name, unit = (word.lower() for word in split_header(table.headers[first]))
    if not unit:  # as in "speed_rpm" and "RPM"
        name, unit = re.fullmatch(r"(.*?)[\s_]*(rpm|k?hz|)", name).groups()  # type: ignore[union-attr]
    hertz = frequency_unit(unit or ("hz" if name.startswith("freq") else ""))
    over_speed = "speed" in name or (hertz == 1 / 60 and unit != "cpm" and name[:1] != "f")
    if not hertz:
        raise InputError(
            'the first column must be headed "speed [rpm]" or "frequency [Hz]", with its unit, '
            f'not "{table.headers[first]}".'
        )
    column = table.values[:, first].real
    for line in table.lines[~(np.isfinite(column) & (column >= 0))][:1]:
        raise InputError(
            "the speed or frequency must be a number, and not negative.", f"line {line}"
        )
    return over_speed, column * hertz


def _ends(name: str) -> tuple[str, str, int]:
    """Return the DOF, the excitation and the sign in `p5:x` or `p5:-x / p8:y`."""
    ends, sign = [], 1
    for text in _AMPLITUDE.sub("", name).partition("/")[::2]:
        channel, flip = parse_channel(text.strip(" _"))
        ends.append(str(channel) if channel.point else "")
        sign *= flip
    return ends[0], ends[1], sign


def _amplitudes(header: str, cells: Complex, hertz: Real, quantity: Quantity | None) -> Response:
    name, label = split_header(header)
    dof, excitation, sign = _ends(name)
    if not dof:
        raise InputError('head it with the DOF that was measured, such as "p5:x".')
    scale, unit = _unit(label)
    if unit and quantity and quantity != unit.quantity:
        raise InputError(f'"{label}" is not a unit of {quantity}, which the goal names.')
    power = -unit.time if unit else QUANTITIES.index(quantity or "receptance")
    phases = np.full(len(cells), np.nan)
    if np.any(cells.imag):
        phases, cells = np.angle(sign * cells), abs(cells)
    curve = Response(dof, excitation, hertz, scale * cells.real, phases, power, sign=sign)
    if not unit:
        return curve
    rotation = None if unit.force else unit.length == 0
    return replace(curve, per_force=bool(unit.force), rotation=rotation)


def _unit(label: str) -> tuple[float, Unit | None]:
    """Return the factor to zero-to-peak SI amplitudes, and the unit if there is one."""
    detector = _DETECTOR.search(label)
    to_peak = 0.5 if detector and detector[1] else np.sqrt(2) if detector and detector[2] else 1.0
    text = _DETECTOR.sub("", label)
    if text.upper() in ("", "SI"):
        return to_peak, None
    unit = parse_unit(re.sub(r"^[uµμ]rad", "(um/m)", text))
    if unit is None or unit.quantity is None:
        raise InputError(
            f'"{label}" is not a linear unit of motion, such as "um", "mm/s rms", "rad" or "m/N".'
        )
    return to_peak * unit.scale, unit


def _add_phases(curves: list[Response], earlier: int, header: str, cells: Real) -> None:
    """Give the phases to the curve that the heading names, or else to the one just before."""
    name, label = split_header(header)
    if label.lower() not in _ANGLES:
        raise InputError("a phase needs its unit in the heading: [deg] or [rad].")
    dof, excitation, sign = _ends(_PHASE.sub("", name))
    owners = [
        i
        for i, curve in enumerate(curves)
        if (curve.dof == dof and excitation in ("", curve.excitation) if dof else i == earlier - 1)
        and np.isnan(curve.phases).all()
    ]
    if not owners:
        raise InputError("no column of amplitudes goes with this phase.")
    lag = any(word.lower() == "lag" for word in _PHASE.findall(name))
    phases = (-1 if lag else 1) * cells * _ANGLES[label.lower()]
    curve = curves[owners[0]]
    reversed_ = (sign if dof else curve.sign) < 0
    curves[owners[0]] = replace(curve, phases=phases + np.pi * reversed_)


def _usable(curve: Response, path: Path) -> Response:
    curve = curve.only(np.isfinite(curve.amplitudes) & (curve.hertz > 0))
    positive = curve.amplitudes > 0
    if not positive.any() or np.mean(curve.amplitudes < 0) > 0.1:
        raise InputError(
            "amplitudes must be above zero. Convert decibels to amplitudes, and give a sign as a "
            "column of phases.",
            f'column "{curve.dof}"',
        )
    if not positive.all():
        warn(f"{path}: left out {(~positive).sum()} amplitudes of {curve.dof}: not above zero.")
    return curve.only(positive)
