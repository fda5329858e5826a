"""Finds whether a file holds a time record, and reads it. Universal Files are read as FRFs are."""

import re
from collections.abc import Iterable
from pathlib import Path

from optimod.common.errors import InputError
from optimod.formats.records.binary import read_tdms, read_wav
from optimod.formats.records.detection import evidence_in_rows
from optimod.formats.records.record import Hints, Record
from optimod.formats.records.tables import read_record_table
from optimod.formats.tables import read_rows, text_rows
from optimod.formats.text import line_blocks

_HEAD = 2000  # lines


def read_binary_record(path: Path, head: bytes, group: str | None, hints: Hints) -> Record | None:
    if re.match(rb"(?:RIFF|RIFX|RF64)....WAVE", head, re.DOTALL):
        return read_wav(path)
    if head.startswith(b"TDSh"):
        raise InputError("this is only the index of a TDMS file; give the .tdms file beside it.")
    return read_tdms(path, group, hints) if head.startswith(b"TDSm") else None


def read_table_record(
    path: Path, head: bytes, sheet: str | None, hints: Hints, described: bool
) -> Record | None:
    """Return None if the table is no time record. The user may have `described` its columns."""
    blocks: Iterable[list[str]]
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        rows, separator = read_rows(path, sheet)[0], "\t"
        blocks = [["\t".join(cells) for _, cells in rows]]
    else:
        lines = next(line_blocks(path, 1 << 18), [])[:_HEAD]
        rows, separator = text_rows("".join(lines).lstrip("\ufeff").rstrip("\x1a\0"), path)
        blocks = line_blocks(path)
    if not (hints or evidence_in_rows([cells for _, cells in rows[:_HEAD]], described)):
        return None
    return read_record_table(path, rows[:_HEAD], separator, blocks, bool(hints.sample_rate))
