"""Writes a file of cards, or a parts list."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from optimod.common.errors import InputError
from optimod.formats.fe.cards.apdl import AnsysWriter
from optimod.formats.fe.cards.hardware import Additions
from optimod.formats.fe.cards.inp import AbaqusWriter, CalculixWriter
from optimod.formats.fe.cards.nastran import NastranWriter
from optimod.formats.fe.reading import read_head
from optimod.formats.output import write_bytes
from optimod.formats.tables import write_csv

WRITERS = {w.solver.lower(): w for w in (CalculixWriter, AbaqusWriter, NastranWriter, AnsysWriter)}


def write_cards(
    path: Path, solver: str, additions: Additions, first_number: int | None
) -> list[str]:
    """Write the file, and return what its user must know."""
    writer = WRITERS[solver](additions, first_number)
    text = writer.text()
    _keep_other_file(path, b"Written by optimod")
    write_bytes(path, text.encode())
    return writer.notes


def write_parts_list(path: Path, rows: Sequence[Mapping[str, str | float]]) -> None:
    headings = list(dict.fromkeys(["item", "kind", *(heading for row in rows for heading in row)]))
    _keep_other_file(path, b"item,kind")
    write_csv(path, headings, ([row.get(heading, "") for heading in headings] for row in rows))


def _keep_other_file(path: Path, mark: bytes) -> None:
    """A slip of the hand must not put the cards in the place of the deck."""
    if path.is_file() and path.stat().st_size and mark not in read_head(path)[:40]:
        raise InputError("optimod did not write this file, so it is kept. Name another.", file=path)
