"""Time records in the tables of loggers, oscilloscopes, phones and LabVIEW.

The head of a file tells its layout. The rest is parsed block by block at NumPy's speed, and only
a block that fails is read cell by cell.
"""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from optimod.common.arrays import Real
from optimod.common.errors import InputError
from optimod.formats.numerals import decimal_mark, looks_numeric, parse_number
from optimod.formats.records.axes import record_of_columns, seconds_in
from optimod.formats.records.detection import INTERVAL, RATE, first_data_row
from optimod.formats.records.record import Record, is_voltage
from optimod.formats.tables import Row, split_cells
from optimod.formats.unit_labels import frequency_unit, has_word, parse_unit

_CLOCK = re.compile(r"(?<![\d+-])(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)")
_STARTS_AS_DATA = re.compile(r"""[\s,;|"']*[-+]?[.,]?\d""")
_UNITS_ROW = re.compile(r"(?i)(?:y_)?units?(?:_label)?:?")
_DAY = 86400.0


@dataclass
class _Parser:
    separator: str
    columns: list[int]
    clocks: list[int]  # those among the columns that hold the time of day
    mark: str
    labels: set[str]  # the first cells of the heading rows
    count: int = 0  # samples so far
    # Heading rows amid the data, each with the number of samples before it.
    repeated: list[tuple[int, list[str]]] = field(default_factory=list)
    _words: tuple[int, str] | None = None  # a row that is no sample, and so must be a footer

    def block(self, lines: list[str], first: int) -> Real:
        """Return (samples, columns) of some lines, of which the first has the number `first`."""
        if not self._words and _STARTS_AS_DATA.match(lines[0]):
            with suppress(ValueError):
                return self._plain(lines)
        pieces, start = [np.zeros((0, len(self.columns)))], 0
        others = [i for i, line in enumerate(lines) if not _STARTS_AS_DATA.match(line)]
        for stop in (*others, len(lines)):
            if stop > start:
                pieces.append(self._samples(lines[start:stop], first + start))
            if stop < len(lines) and lines[stop].strip():
                pieces += self._other(lines[stop], first + stop)
            start = stop + 1
        return np.vstack(pieces)

    def _samples(self, lines: list[str], first: int) -> Real:
        if self._words:
            line, word = self._words
            raise InputError(f'"{word[:40]}" is not a number.', f"line {line}")
        with suppress(ValueError):
            return self._plain(lines)
        self.count += len(lines)
        return np.array([self._row(line, n) for n, line in enumerate(lines, first)])

    def _plain(self, lines: list[str]) -> Real:
        values = np.loadtxt(
            [line.replace(",", ".") for line in lines] if self.mark == "," else lines,
            delimiter=None if self.separator == " " else self.separator,
            usecols=self.columns,
            converters=dict.fromkeys(self.clocks, _seconds_of_day),
            quotechar='"',
            comments=None,
            ndmin=2,
        )
        self.count += len(values)
        return values

    def _row(self, line: str, number: int) -> list[float]:
        cells, values = split_cells(line.rstrip("\n\x1a"), self.separator), []
        for c in self.columns:
            cell = cells[c] if c < len(cells) else ""
            try:
                is_clock = cell and c in self.clocks
                value = _seconds_of_day(cell) if is_clock else parse_number(cell, self.mark)
                values.append(float(value))  # type: ignore[arg-type]
            except (ValueError, TypeError):
                place = f"line {number}, column {c + 1}"
                raise InputError(f'"{cell[:40]}" is not a number.', place) from None
        return values

    def _other(self, line: str, number: int) -> list[Real]:
        cells = split_cells(line.rstrip("\n\x1a"), self.separator) if line.strip("\n\x1a") else []
        word = next(filter(None, cells), "")
        if word in self.labels:
            self.repeated.append((self.count, cells))
        elif looks_numeric(word):
            return [self._samples([line], number)]
        elif word and not word.startswith("#"):
            self._words = self._words or (number, word)
        return []


def read_record_table(
    path: Path, head: list[Row], separator: str, blocks: Iterable[list[str]], rate_given: bool
) -> Record:
    """Return the record whose first rows are `head`; `blocks` are all the file's lines."""
    head = [row for row in head if any(row[1])]
    first = first_data_row([cells for _, cells in head])
    if first is None:
        raise InputError("the file holds no rows of numbers.")
    above, body = [cells for _, cells in head[:first]], [cells for _, cells in head[first:]]
    # Sums and notes that are typed beside the data fill only a few rows.
    filled = Counter(c for cells in body for c, cell in enumerate(cells) if cell)
    numbers = Counter(c for cells in body for c, cell in enumerate(cells) if _is_sample(cell))
    rows = max(numbers.values(), default=0)
    columns = sorted(c for c, count in numbers.items() if 2 * filled[c] > rows < 10 * count)
    if not columns:
        raise InputError("the file holds no rows of numbers.")
    clocks = [c for c in columns if c < len(body[0]) and _CLOCK.search(body[0][c])]
    try:
        mark = decimal_mark((c for cells in body for c in cells if looks_numeric(c)), separator)
    except ValueError as error:
        raise InputError(str(error)) from None
    labels = {next(filter(None, cells)) for cells in above}
    parser = _Parser(separator, columns, clocks, mark, labels)
    values = np.vstack([parser.block(*each) for each in _numbered(blocks, head[first][0])]).T
    headings = _headings(above, columns, separator)
    for place in map(columns.index, clocks):
        headings[place] = "time [s]"
        values[place] += _DAY * np.cumsum(np.diff(values[place], prepend=0) < -_DAY / 2)
    named = list(zip(headings, values, strict=True))
    record = record_of_columns(named, _stated_step(above), rate_given, path.name)
    starts = _new_captures([(0, cells) for cells in above] + parser.repeated, record.step)
    return replace(record, starts=starts) if record.times is None else record


def _numbered(blocks: Iterable[list[str]], start: int) -> Iterator[tuple[list[str], int]]:
    """Yield the lines from number `start` on, in blocks, each with the number of its first."""
    number = 1
    for lines in blocks:
        if (skip := max(start - number, 0)) < len(lines):
            yield lines[skip:], number + skip
        number += len(lines)


def _is_sample(cell: str) -> bool:
    return looks_numeric(cell) or bool(_CLOCK.search(cell))


def _seconds_of_day(cell: str) -> float:
    if not (clock := _CLOCK.search(cell)):
        raise ValueError(cell)
    return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))


def _headings(above: list[list[str]], columns: list[int], separator: str) -> list[str]:
    """Join the last row of names to the last row of units. Rows of settings may stand between."""
    names = units = [""] * len(columns)
    for cells in above:
        cells = [cells[0].lstrip("# "), *cells[1:]]
        if separator == " ":
            cells = cells[not cells[0] :]
            if len(cells) != columns[-1] + 1:
                continue
        row = [cells[c] if c < len(cells) else "" for c in columns]
        bare = [re.sub(r"^\[(.*)\]$|^\((.*)\)$", r"\1\2", cell) for cell in row]
        rest = slice(len(columns) > 1 and columns[0] == 0, None)
        if _UNITS_ROW.fullmatch(cells[0]):
            units = [unit * (c > 0) for c, unit in zip(columns, bare, strict=True)]
        elif not all(row[rest]) or not "".join(row).strip("-=") or any(map(_is_sample, row)):
            continue
        elif all(_is_unit(unit) or unit == "-" for unit in bare[rest]) or (
            any(names) and all(map(_is_bracketed, row))
        ):
            units = [unit * _is_unit(unit) for unit in bare]
        else:
            names = row
    return [
        f"{name} [{unit}]" if unit and not name.endswith("]") else name
        for name, unit in zip(names, units, strict=True)
    ]


def _is_bracketed(cell: str) -> bool:
    return cell.startswith(("[", "("))


def _is_unit(text: str) -> bool:
    is_time = " " not in text and "_" not in text and seconds_in(text)
    return bool(text and (is_time or is_voltage(text) or parse_unit(text)))


def _stated_step(above: list[list[str]]) -> float | None:
    """Return the step in seconds that a row such as "Sampling rate (Hz), 50" states."""
    for cells, below in zip(above, [*above[1:], []], strict=False):
        for place, cell in enumerate(cells):
            is_rate = has_word(RATE, cell)
            if not (is_rate or has_word(f"{INTERVAL}|delta_x|x?increment", cell)):
                continue
            # The number follows on the same row, or stands under its name.
            for text in (" ".join(cells[place : place + 4]), " ".join([cell, *below[place:][:1]])):
                if number := re.search(r"(?<![\w.])\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?", text):
                    if not (value := float(number[0].replace(",", "."))):
                        break
                    if not is_rate:
                        return value * (seconds_in(text) or 1.0)
                    prefix = re.search(r"([kM])S(?:a|amples)?/s", text)
                    size = {"k": 1e3, "M": 1e6}[prefix[1]] if prefix else frequency_unit(text)
                    return 1 / (value * (size or 1.0))
    return None


def _new_captures(headings: list[tuple[int, list[str]]], step: float | None) -> tuple[int, ...]:
    """Return where a repeated heading begins a new capture, and does not just go on logging."""
    clocks: dict[int, dict[str, float]] = {}
    for count, (label, *cells) in headings:
        said = clocks.setdefault(count, {})
        with suppress(ValueError, IndexError):
            if label == "Time":  # LabVIEW stamps each segment, and may count X0 from there
                said[label] = _seconds_of_day(cells[0])
            elif label == "X0":
                said[label] = float(cells[0].replace(",", "."))
    counts = sorted(clocks)

    def goes_on(before: int, after: int) -> bool:
        gaps = (value - clocks[before].get(key, np.nan) for key, value in clocks[after].items())
        return bool(step) and any(abs(gap / (step or 1) - after + before) < 2 for gap in gaps)

    return tuple(b for a, b in itertools.pairwise(counts) if not goes_on(a, b))
