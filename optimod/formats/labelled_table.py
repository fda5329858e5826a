"""Tables whose cells are names as well as numbers: catalogues, and a frame's nodes and members."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from optimod.common.errors import InputError, warn
from optimod.formats.numerals import decimal_mark, looks_numeric, parse_number, tidy
from optimod.formats.table_headings import split_header
from optimod.formats.tables import Row, read_rows
from optimod.formats.text import decode, read_bytes

_CURRENCY = re.compile(r"[$€£¥]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN", re.IGNORECASE)
_BLANKS = ("", "-", "n/a", "N/A")


@dataclass(frozen=True)
class Cell:
    text: str
    # As a file's key would give it: a number with its column's unit, or else the text.
    value: float | str
    line: str  # where it stands, for a message
    column: str

    @property
    def place(self) -> str:
        return f"{self.line}, {self.column}"


@dataclass(frozen=True)
class LabelledTable:
    """Each row maps a column's key to its cell, and leaves out the empty ones."""

    file: Path
    keys: tuple[str, ...]
    rows: list[dict[str, Cell]]


def column_key(name: str) -> str:
    """Return "max_load" for "Max. load"."""
    return "_".join(re.findall(r"\w+", name.lower()))


def read_labelled_table(path: Path, sheet: str | None = None) -> LabelledTable:
    """Read the rows under the headings, past any title, comments and row of units."""
    rows, separator = _read_cells(path, sheet)
    rows = [(line, cells) for line, cells in rows if any(cells) and not cells[0].startswith("#")]
    most = max((_count(cells) for _, cells in rows), default=0)
    first = next((i for i, (_, cells) in enumerate(rows) if 2 * _count(cells) > most), 0)
    if most < 2 or first + 1 == len(rows):
        raise InputError("expected a row of headings, and rows of values under it.", file=path)
    (line, headings), body = rows[first], rows[first + 1 :]
    if any(map(looks_numeric, headings)):
        raise InputError(
            "the columns need headings, such as stiffness [N/mm].", f"line {line}", path
        )
    columns = [split_header(heading) for heading in headings]
    if _holds_units(body):
        below = [cell.strip("[]()") for cell in body.pop(0)[1]] + [""] * len(columns)
        columns = [(name, unit or below[i]) for i, (name, unit) in enumerate(columns)]
    keys = [column_key(name) for name, _ in columns]
    start = min(i for _, cells in body for i, cell in enumerate(cells) if cell)
    keys[start] = keys[start] or "name"
    for key in (key for key in keys if key and keys.count(key) > 1):
        raise InputError(f'two columns are headed "{key}".', f"line {line}", path)
    try:
        numbers = (cell for _, cells in body for cell in cells[start + 1 :] if looks_numeric(cell))
        mark = decimal_mark(numbers, separator)
    except ValueError as error:
        raise InputError(str(error), file=path) from None
    table = LabelledTable(path, tuple(filter(None, keys)), [])
    if body[-1][1][start : start + 1] and column_key(body[-1][1][start]) in ("total", "sum"):
        warn(f"{path.name}, line {body.pop()[0]}: left out the row of totals.")
    for line, cells in body:
        if any(
            cell and not key for cell, key in zip(cells, keys + [""] * len(cells), strict=False)
        ):
            cause = "a cell has no heading. Is a decimal comma taken for the end of a cell?"
            raise InputError(cause, f"line {line}", path)
        table.rows.append(
            {
                key: Cell(text, _value(text, unit, mark), f"line {line}", name or key)
                for key, (name, unit), text in zip(keys, columns, cells, strict=False)
                if text not in _BLANKS
            }
        )
    return table


def _read_cells(path: Path, sheet: str | None) -> tuple[list[Row], str]:
    """Names may hold spaces, so the separator is the mark that most lines have."""
    content = read_bytes(path)
    if content.startswith((b"PK", b"\xd0\xcf")):
        return read_rows(path, sheet)
    lines = [line for line in decode(content).split("\n") if not line.startswith("sep=")]
    filled = [line for line in lines if line.strip() and not line.lstrip().startswith("#")]
    marks = (mark for mark in ";\t|," if 2 * sum(mark in line for line in filled) > len(filled))
    separator = next(marks, " ")
    try:
        cells = list(
            csv.reader(
                (line.rstrip() + " " for line in lines), delimiter=separator, skipinitialspace=True
            )
        )
    except csv.Error as error:
        raise InputError(f"cannot split the table into cells: {error}.", file=path) from None
    return [(line, list(map(tidy, row))) for line, row in enumerate(cells, 1)], separator


def _count(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _holds_units(body: list[Row]) -> bool:
    """A row of units has no name and no number."""
    cells = body[0][1]
    unnamed = cells[0].lower().strip("[]():") in ("", "-", "unit", "units")
    return len(body) > 1 and unnamed and not any(map(looks_numeric, cells))


def _value(text: str, unit: str, mark: str) -> float | str:
    try:
        number = parse_number(_CURRENCY.sub("", text).strip() or text, mark)
    except ValueError:
        return text
    is_plain = unit in ("", "-") or _CURRENCY.fullmatch(unit)
    return number.real if is_plain else f"{number.real!r} {unit}"
