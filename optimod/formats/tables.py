"""Tables of numbers as people and spreadsheets save them: CSV, text and xlsx."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from optimod.common.arrays import Complex, Index
from optimod.common.errors import InputError, suggestion, warn
from optimod.formats.numerals import decimal_mark, looks_numeric, parse_number, tidy
from optimod.formats.output import write_bytes
from optimod.formats.table_headings import headings_above, headings_beside
from optimod.formats.text import decode, read_bytes

Row = tuple[int, list[str]]  # the line's number in the file, and its cells


@dataclass(frozen=True)
class Table:
    """Numbers under their headings. An empty cell is NaN; a missing heading is empty."""

    file: Path
    headers: tuple[str, ...]
    values: Complex  # (rows, columns); real unless a cell is complex
    lines: Index  # where each row stands in the file, from 1

    def require_filled(self) -> None:
        """Refuse a table with an empty or infinite cell."""
        for row, column in np.argwhere(~np.isfinite(self.values))[:1]:
            raise InputError(
                "the cell is empty or not a finite number.",
                f"line {self.lines[row]}, column {column + 1}",
                self.file,
            )


def read_table(path: Path, sheet: str | None = None) -> Table:
    """Read the block of numbers in a file, past titles, comments and blank rows."""
    return table_from_rows(path, *read_rows(path, sheet))


def parse_table(text: str, path: Path) -> Table:
    return table_from_rows(path, *text_rows(text, path))


def read_rows(path: Path, sheet: str | None = None) -> tuple[list[Row], str]:
    """Return a file's rows of cells, and what separates the cells."""
    content = read_bytes(path)
    if content.startswith(b"PK\x03\x04"):
        return _sheet_rows(path, content, sheet), "xlsx"
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old Excel file; save it as .xlsx or CSV.", file=path)
    return text_rows(decode(content), path)


def text_rows(text: str, path: Path) -> tuple[list[Row], str]:
    if "\0" in text:
        raise InputError("this is a binary file, not a table.", file=path)
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    try:
        separator = _separator([line for _, line in lines])
        rows = [(n, split_cells(line, separator)) for n, line in lines]
    except csv.Error as error:
        raise InputError(f"cannot split the table into cells: {error}.", file=path) from None
    return rows, separator


def write_csv(path: Path, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write numbers in full precision, and text so that no spreadsheet runs it as a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in (headers, *rows):
        writer.writerow([_inert(cell) if isinstance(cell, str) else cell for cell in row])
    write_bytes(path, text.getvalue().encode())


def _inert(text: str) -> str:
    return f"'{text}" if re.match(r"[\t\r]|\s*[=+\-@]", text) else text


def _separator(lines: list[str]) -> str:
    sample = [line.strip() for line in lines if re.match(r"""[\s,;|"'(+\-−.]*\d""", line)][-50:]
    # The space between a date and its time parts no cells.
    sample = [re.sub(r"\d[-/.\d]+ (\d\d?):(\d\d):", r"\1\2", line) for line in sample]
    for mark in ";\t|":
        if 2 * sum(mark in line for line in sample) > len(sample):
            return mark

    def numbers(separator: str) -> int:
        return sum(looks_numeric(cell) for line in sample for cell in split_cells(line, separator))

    # "1,5 2,5" splits at its commas into "1", "5 2" and "5".
    spaced = all(re.search(r"\d +[-+]?\d", line) for line in sample)
    return "," if not spaced and numbers(",") >= numbers(" ") else " "


def split_cells(line: str, separator: str) -> list[str]:
    line = re.sub(r"^\s*[#%!]+", "#", line) if line.lstrip()[0] in "#%!" else line
    if separator == " ":
        # A unit in brackets belongs to the word before it.
        cells = re.findall(r'#?\s*"[^"]*"|\S+(?: +\[[^\]]*\]| +\([^\d+\-.]\S*\))?', line)
        return [tidy(cell) for cell in cells]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [tidy(cell) for cell in cells]


def _sheet_rows(path: Path, content: bytes, sheet: str | None) -> list[Row]:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = {
            page.title: [
                (n, ["" if cell is None else tidy(str(cell)) for cell in row])
                for n, row in enumerate(page.iter_rows(values_only=True), 1)
            ]
            for page in book.worksheets
        }
    except Exception as error:  # openpyxl lets its zip and XML readers' errors through
        raise InputError(f"this is not a readable xlsx workbook ({error}).", file=path) from None
    if sheet is not None:
        if sheet not in sheets:
            raise InputError(f'no sheet "{sheet}". {suggestion(sheet, sheets)}', file=path)
        return sheets[sheet]
    filled = [name for name, rows in sheets.items() if any(_is_data(c) for _, c in rows)]
    if len(filled) > 1:
        warn(f'{path.name}: {len(filled)} sheets hold numbers; reading the first, "{filled[0]}".')
    return sheets[filled[0]] if filled else []


def _is_comment(cells: list[str]) -> bool:
    """A spreadsheet's error, such as #N/A or #DIV/0!, is a spoilt cell and no comment."""
    return cells[0].startswith("#") and not re.fullmatch(r"#(N/A|NV|[A-Z/0]+[!?])", cells[0])


def _is_data(cells: list[str]) -> bool:
    return looks_numeric(next(filter(None, cells), ""))


def _is_spoilt(cells: list[str], usual: int) -> bool:
    decimals = sum(looks_numeric(cell) and not cell.isdigit() for cell in cells)
    return _count_filled(cells) == usual > 2 and decimals == usual - 1 and not _is_comment(cells)


def _count_filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _cut_labels(first: list[str], others: list[Row]) -> list[str]:
    """Remove and return the words that the first row of numbers has beyond all the other rows."""
    width = max((i + 1 for _, cells in others for i, cell in enumerate(cells) if cell), default=0)
    labels = list(filter(None, first[width:]))
    if not others or not labels or any(map(looks_numeric, labels)):
        return []
    del first[width:]
    return labels


def table_from_rows(path: Path, rows: list[Row], separator: str) -> Table:
    rows = [row for row in rows if any(row[1])]
    numeric = [i for i, (_, cells) in enumerate(rows) if _is_data(cells)]
    if not numeric:
        raise InputError("the file holds no rows of numbers.", file=path)
    usual = Counter(_count_filled(rows[i][1]) for i in numeric).most_common(1)[0][0]

    def is_title(i: int) -> bool:  # a lone year or count, with the headings still to come
        followed = any(not _is_data(cells) for _, cells in rows[i + 1 : i + 10])
        return followed and sum(map(looks_numeric, rows[i][1])) == 1 < usual

    first = next((i for i in numeric if not is_title(i)), numeric[0])
    # A first row with one spoilt cell is still data, to be refused by its line.
    while first and _is_spoilt(rows[first - 1][1], usual):
        first -= 1
    above = [cells for _, cells in rows[:first]]
    for line, cells in rows[numeric[-1] + 1 :]:
        if any(map(looks_numeric, cells)) and not _is_comment(cells):
            warn(f'{path.name}, line {line}: left out the row "{next(filter(None, cells))}".')
    body = [
        row
        for row in rows[first : numeric[-1] + 1]
        if not _is_comment(row[1]) and row[1] not in above
    ]
    if labels := _cut_labels(body[0][1], body[1:]):
        usual = min(usual, len(body[0][1]))
    width = max(len(cells) for _, cells in body)
    for line, cells in body:
        if separator == " " and len(cells) != usual:
            raise InputError(
                f"{len(cells)} values, where most rows have {usual}.", f"line {line}", path
            )
        cells += [""] * (width - len(cells))
    headers = headings_above(above, usual, width, separator)
    if labels and not any(headers) and (beside := headings_beside(labels, usual)):
        headers = beside + [""] * (width - usual)
    elif labels:
        warn(f'{path.name}, line {body[0][0]}: left out "{" ".join(labels)}", after the numbers.')
    columns = [c for c in range(width) if any(looks_numeric(cells[c]) for _, cells in body)]
    for c in sorted(set(range(width)) - set(columns)):
        if headers[c] or any(cells[c] for _, cells in body):
            warn(f'{path.name}: left out column {c + 1}, "{headers[c]}", which holds no numbers.')
    values = _numbers(path, body, columns, separator)
    names = [headers[c] for c in columns]
    counts_rows = np.array_equal(values[:, 0] - values[0, 0], np.arange(len(values)))
    if any(names) and names[0].lower() in ("", "index", "no", "no.", "row") and counts_rows:
        names, values = names[1:], values[:, 1:]
    return Table(path, tuple(names), values, np.array([line for line, _ in body]))


def _numbers(path: Path, body: list[Row], columns: list[int], separator: str) -> Complex:
    try:
        mark = decimal_mark((cells[c] for _, cells in body for c in columns), separator)
    except ValueError as error:
        raise InputError(str(error), file=path) from None
    values = []
    for line, cells in body:
        for c in columns:
            try:
                values.append(parse_number(cells[c], mark))
            except ValueError:
                place = f"line {line}, column {c + 1}"
                cause = f'"{cells[c][:40]}" is not a number.'
                if mark == "," and "." in cells[c] and looks_numeric(cells[c]):
                    cause += " Other cells have a decimal comma; use one decimal mark throughout."
                raise InputError(cause, place, path) from None
    return np.array(values).reshape(len(body), len(columns))
