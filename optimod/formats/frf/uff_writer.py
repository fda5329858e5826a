"""Writes FRFs as a Universal File."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from optimod.common.errors import InputError
from optimod.formats.frf.curve import DIRECTIONS, Channel, Frf
from optimod.formats.frf.uff import COHERENCES, FRF
from optimod.formats.output import write_bytes
from optimod.formats.unit_labels import QUANTITIES


def write_uff(path: Path, frfs: Iterable[Frf], binary: bool = False) -> None:
    """Write FRFs in SI units and double precision. A point's name has at most ten characters."""
    blocks = [b"    -1\n   164\n         1SI                           2\n"]
    blocks.append(f"{1:25.17E}{1:25.17E}{1:25.17E}\n{273.15:25.17E}\n    -1\n".encode())
    for frf in frfs:
        blocks.append(_record(frf, FRF, binary))
        if frf.coherence is not None:
            coherence = replace(frf, values=frf.coherence, quantity=None, scale=None)
            blocks.append(_record(coherence, COHERENCES[0], binary))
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
        frf.name if function == FRF else "Coherence",
        *["NONE"] * 4,
        f"{function:5d}{0:10d}{0:5d}{0:10d}{_entity(frf.response)}{_entity(frf.excitation)}",
        f"{6:10d}{len(lines):10d}{even:10d}{first * even:13.5E}{step * even:13.5E}{0:13.5E}",
        *(f"{code:10d}{0:5d}{0:5d}{0:5d} {'NONE':<20} {unit:<20}" for code, unit in axes),
    ]
    # Programs disagree on the width of a binary abscissa, so uneven lines are always text.
    if binary and even:
        body = values.astype("<c16").tobytes()
        title = f"    58b{1:6d}{2:6d}{11:12d}{len(body):12d}{0:6d}{0:6d}{0:12d}{0:12d}"
    else:
        pairs = [f"{value.real:20.12E}{value.imag:20.12E}" for value in values.tolist()]
        if even:
            rows = ["".join(pairs[i : i + 2]) for i in range(0, len(pairs), 2)]
        else:
            rows = [f"{line:13.6E}{pair}" for line, pair in zip(lines, pairs, strict=True)]
        title, body = "    58", "\n".join([*rows, ""]).encode()
    return "\n".join(["    -1", title, *header, ""]).encode() + body + b"    -1\n"
