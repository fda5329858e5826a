"""FRFs from any supported file, completed by what the user says about them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from optimod.common.arguments import explains_arguments
from optimod.common.errors import InputError, located, warn
from optimod.formats import arrays
from optimod.formats.frf.curve import Frf, FrfFile, parse_channel
from optimod.formats.frf.tables import Layout, read_frf_arrays, read_frf_table, write_frf_table
from optimod.formats.frf.uff import read_uff
from optimod.formats.frf.uff_records import is_universal
from optimod.formats.frf.uff_writer import write_uff
from optimod.formats.records.arrays import record_of_arrays
from optimod.formats.records.detection import evidence_in_arrays
from optimod.formats.records.files import read_binary_record, read_table_record
from optimod.formats.text import read_head
from optimod.formats.unit_labels import Quantity, parse_unit

_UNIVERSAL = (".uff", ".unv", ".ufb", ".uf", ".bunv")


def read_frf_file(path: Path, layout: Layout | None = None) -> FrfFile:
    """Return the FRFs or else the time records in a file, and what else it holds.

    Directions are as the file names them; `rotate_to_global` allows for its nodes' own axes.
    """
    layout, head = layout or Layout(), read_head(path, 1000)
    with located(file=path):
        if record := read_binary_record(path, head, layout.array, layout.hints):
            return FrfFile((), {}, records=(record,))
        if path.suffix.lower() in arrays.SUFFIXES:
            content = _read_arrays(path, layout)
        elif path.suffix.lower() in _UNIVERSAL or is_universal(head):
            content = read_uff(path, layout.unit_given, bool(layout.hints))
        elif record := read_table_record(
            path, head, layout.array, layout.hints, bool(layout.columns)
        ):
            return FrfFile((), {}, records=(record,))
        else:
            content = FrfFile(tuple(read_frf_table(path, layout)), {})
    return replace(content, frfs=tuple(tidy_lines(frf) for frf in content.frfs))


def _read_arrays(path: Path, layout: Layout) -> FrfFile:
    every = arrays.read_arrays(path).items()
    numeric = {n: a for n, a in every if isinstance(a, np.ndarray) and arrays.is_numeric(a)}
    described = bool(layout.columns or layout.frequency_step)
    if layout.hints or evidence_in_arrays(numeric, layout.array, described):
        record = record_of_arrays(numeric, layout.array, layout.hints, path.name)
        return FrfFile((), {}, records=(record,))
    return FrfFile(tuple(read_frf_arrays(path, numeric, layout)), {})


def require_frfs(content: FrfFile, path: Path) -> tuple[Frf, ...]:
    if not content.frfs:
        held = "; ".join(f"{count} × {name}" for name, count in content.others.items())
        held = "a time record" if content.records else held
        raise InputError(f"the file holds no FRF. It holds: {held or 'nothing'}.", file=path)
    return content.frfs


@explains_arguments
def write_frfs(path: str | Path, frfs: Sequence[Frf]) -> None:
    """Write a CSV table or a Universal File (binary for .ufb), as the name's ending says.

    Parameters
    ----------
    path
        Ends in .csv, .uff, .unv or .ufb.
    frfs
        The curves, as `frfs()` of an `FrfSet` or of the result of `frf` gives them.

    Examples
    --------
    >>> import optimod as om
    >>> frfs = om.Measured(file="problems/data/t_block_frfs.ufb").frf_set()
    >>> om.write_frfs("copy.uff", frfs.frfs())
    >>> om.Measured(file="copy.uff").frf_set().dofs == frfs.dofs
    True
    """
    path = Path(path)
    if path.suffix.lower() == ".csv":
        write_frf_table(path, frfs)
    elif path.suffix.lower() in _UNIVERSAL:
        write_uff(path, frfs, binary=path.suffix.lower() in (".ufb", ".bunv"))
    else:
        raise InputError("end the name with .uff, .unv, .ufb (binary) or .csv.", file=path)


def with_unit(frf: Frf, quantity: Quantity | None, unit: str | None, path: Path) -> Frf:
    """Apply the quantity and unit that the user states; they overrule the file's, aloud."""
    scale = frf.scale
    if unit is not None:
        factor, _, rest = unit.strip().partition(" ")
        calibrated = rest and factor.replace(".", "", 1).lower().replace("e-", "").isdigit()
        parsed = parse_unit(rest if calibrated else unit)
        if (
            not parsed
            or parsed.force != -1
            or not parsed.quantity
            or (calibrated and not float(factor))
        ):
            raise InputError(
                f'"{unit}" is not a unit of motion per force, such as "m/N", "mm/s/N", '
                '"g/lbf" or "0.25 m/s^2/N".',
                "unit",
            )
        if quantity and quantity != parsed.quantity:
            raise InputError(f'"{unit}" is a unit of {parsed.quantity}, not {quantity}.', "unit")
        quantity, scale = parsed.quantity, parsed.scale * (float(factor) if calibrated else 1)
        if frf.scale and not np.isclose(scale, frf.scale, rtol=1e-4, atol=0):
            warn(f'{path.name}: reading it in "{unit}", though the file gives another unit.')
    if quantity and frf.quantity and quantity != frf.quantity:
        warn(f"{path.name}: reading it as {quantity}, though the file says {frf.quantity}.")
    quantity = quantity or frf.quantity
    if quantity and scale is None:
        warn(f"{path.name}: no units are given; taking SI. Give `unit` to confirm or change that.")
    return replace(frf, quantity=quantity, scale=scale)


def with_channels(frf: Frf, response: str | None, excitation: str | None) -> Frf:
    """Name an FRF's ends. A direction that the user leaves out stays the file's."""
    ends, sign = [], 1
    for text, known in ((response, frf.response), (excitation, frf.excitation)):
        channel, flip = parse_channel(text) if text else (known, 1)
        ends.append(channel._replace(direction=channel.direction or known.direction))
        sign *= flip
    return replace(frf, response=ends[0], excitation=ends[1], values=sign * frf.values)


def tidy_lines(frf: Frf) -> Frf:
    """Sort the lines, and leave out those without a value."""
    valid = np.isfinite(frf.frequencies) & np.isfinite(frf.values)
    if lost := np.count_nonzero(~valid & (frf.frequencies != 0)):
        warn(f"{frf.source}: left out {lost} of {len(valid)} lines, which are empty or not finite.")
    if valid.sum() < 2:
        raise InputError("an FRF needs at least two frequency lines.", file=frf.source)
    if valid.all() and (np.diff(frf.frequencies) > 0).all():
        return frf
    order = np.flatnonzero(valid)[np.argsort(frf.frequencies[valid], kind="stable")]
    lines, values = frf.frequencies[order], frf.values[order]
    again = np.diff(lines) == 0
    for line in lines[1:][again & (np.diff(values) != 0)][:1]:
        raise InputError(f"the frequency {line:g} Hz has two different values.", file=frf.source)
    order = order[np.r_[True, ~again]]
    coherence = None if frf.coherence is None else frf.coherence[order]
    return replace(
        frf, frequencies=frf.frequencies[order], values=frf.values[order], coherence=coherence
    )
