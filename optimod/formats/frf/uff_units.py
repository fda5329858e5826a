"""What the axes of a function in a Universal File measure, and in which units.

A unit's label counts before the data type's code, and both before dataset 164.
"""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from optimod.common.errors import warn
from optimod.formats.frf.curve import Frf
from optimod.formats.frf.uff_records import Dataset, leading_code, numbers
from optimod.formats.unit_labels import (
    Quantity,
    Unit,
    frequency_unit,
    has_word,
    name_ratio,
    parse_unit,
)

UNIT_DATASETS = (156, 164)
_MOTIONS: dict[int, Quantity] = {8: "receptance", 11: "mobility", 12: "accelerance"}
_UNSAID, _FORCES = (0, 1), (9, 13)
_TIME, _RPM, _ORDER = 17, 19, 20
_CODED_UNITS = {8: "m", 11: "m/s", 12: "m/s^2", 9: "N", 13: "N"}
_OTHER_TYPES = {2: "stress", 3: "strain", 5: "temperature", 15: "pressure", 16: "mass"}


class Axis(NamedTuple):
    code: int
    title: str
    unit: str  # its label


class UnitSystem(NamedTuple):
    """The SI values of a file's units."""

    length: float
    force: float


def read_unit_system(dataset: Dataset) -> UnitSystem:
    factors = numbers(dataset.body.partition(b"\n")[2])[:2]
    if len(factors) < 2 or not (np.isfinite(factors) & (factors > 0)).all():
        raise ValueError(f"dataset {dataset.number} needs positive factors for length and force.")
    return UnitSystem(1 / factors[0], 1 / factors[1])


def read_axis(line: str) -> Axis:
    words = line.split()
    label = line[47:] if line[46:47] == " " else words[-1] if len(words) > 5 else ""
    label = "" if label.strip().upper() == "NONE" else label.strip()
    return Axis(leading_code(line), " ".join(words[4:]), label)


def abscissa_in_hertz(axis: Axis, path: Path) -> float:
    """Return the size in Hz of the abscissa's unit."""
    if size := frequency_unit(axis.unit) or frequency_unit(axis.title):
        return size
    size, name = (1 / 60, "rpm") if axis.code == _RPM else (1.0, "Hz")
    if axis.unit:
        warn(f'{path.name}: "{axis.unit}" is not a plain unit of frequency; taking {name}.')
    return size


def name_other_function(abscissa: Axis, above: Axis, below: Axis, unit_given: bool) -> str:
    """Say what a function coded as an FRF is, if it is not motion over force against frequency."""
    if not frequency_unit(abscissa.title):
        if abscissa.code == _ORDER or has_word("orders?", abscissa.title):
            return "function of orders, not of frequency"
        if abscissa.code == _TIME or abscissa.unit.strip("()[]").lower() in ("s", "sec", "ms"):
            return "function of time, not of frequency"
    if unit_given and above.code in (*_UNSAID, *_MOTIONS) and below.code in _FORCES:
        return ""  # the user's unit overrules labels that contradict the codes
    top, bottom = _axis_unit(above), _axis_unit(below)
    if top and top.force == -1:  # the label is that of the whole ratio
        return ""
    if ratio := name_ratio(top, bottom, above.unit):
        return f"{ratio}, which is not motion over force"
    is_motion = top.force == 0 if top else above.code in _UNSAID
    if is_motion and (bottom or below.code in _UNSAID):
        return ""
    return (
        "transfer function that is not motion over force "
        f"({_type_name(above.code)} over {_type_name(below.code)})"
    )


def _axis_unit(axis: Axis) -> Unit | None:
    labelled = parse_unit(axis.unit) if axis.unit != "1" else None
    return labelled or parse_unit(_CODED_UNITS.get(axis.code, ""))


def _type_name(code: int) -> str:
    if code in _CODED_UNITS:
        return "force" if code in _FORCES else "motion"
    return _OTHER_TYPES.get(code, f"data type {code}")


def with_file_units(
    frf: Frf, numerator: Axis, denominator: Axis, system: UnitSystem | None, path: Path
) -> Frf:
    """Return the FRF with the quantity and the SI scale that the file gives it."""
    above, below = _labelled_unit(numerator.unit, path), _labelled_unit(denominator.unit, path)
    coded = _MOTIONS.get(numerator.code)
    labelled = above.quantity if above and (above.length or above.time or above.force) else None
    if coded and labelled and coded != labelled:
        warn(
            f'{path.name}: a record is coded as {coded} but is in "{numerator.unit}"; '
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
        labels = " per ".join(filter(None, (numerator.unit, denominator.unit)))
        warn(
            f'{path.name}: the label "{labels}" differs from the units of dataset 164; '
            "following the label. Give `unit` if that is wrong."
        )
    return replace(frf, quantity=labelled or coded, scale=scale)


def signal_unit(axis: Axis, rotation: bool, system: UnitSystem | None) -> tuple[str, float]:
    """Return the label of a time record's unit, and the size of the file's numbers in that unit."""
    if axis.unit not in ("", "1", "-") or axis.code not in _CODED_UNITS:
        return axis.unit, 1.0
    length, force = system or (1.0, 1.0)
    if axis.code in _FORCES:
        return "N", force * (length if rotation else 1.0)
    return _CODED_UNITS[axis.code], 1.0 if rotation else length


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
