"""The datasets of a Universal File, split and decoded but not yet interpreted."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from optimod.common.arrays import Complex, Real
from optimod.common.errors import InputError
from optimod.formats.text import decode, read_bytes

_OPENING = re.compile(rb"\s*-1[ \t]*\r?\n\s*(\d{1,5})([bB]?)([^\n]*)\n")
_CLOSING = re.compile(rb"\n[ \t]{0,5}-1[ \t\r]*(?:\n|\x1a|\Z)")
_CLOSING_HERE = re.compile(rb"\s*-1[ \t\r]*(?:\n|\x1a|\Z)")
_BLANK_TO_END = re.compile(rb"[\s\0\x1a]*\Z")
# An exponent ends before the digit that leads the next number: 1.0E+001.5E+00 is two numbers.
_NUMBER = re.compile(rb"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+?(?=\d\.|\D|$))?|nan|inf)")
_HEADER_LINES = 11


@dataclass(frozen=True)
class Dataset:
    number: int
    place: str  # its position in the file, for messages
    header: list[str]  # of a function (dataset 58)
    body: bytes
    byte_order: str = ""  # "<" or ">" if the body is binary


def is_universal(head: bytes) -> bool:
    return _OPENING.match(decode(head).encode()) is not None


def read_datasets(path: Path) -> Iterator[Dataset]:
    content = read_bytes(path).removeprefix(b"\xef\xbb\xbf")
    if 0 in content[:8] or b"\n" not in content[:200]:  # UTF-16, or bare carriage returns
        content = decode(content).encode()
    start, line, count = 0, 1, 0
    while not _BLANK_TO_END.match(content, start):
        count += 1
        place = f"record {count} (line {line}, byte {start})"
        opening = _OPENING.match(content, start)
        if not opening:
            raise InputError(
                'expected "-1" and a dataset number; the file is damaged.', place, path
            )
        try:
            dataset, end = _dataset(content, opening, place)
        except ValueError as error:
            raise InputError(str(error), place, path) from None
        yield dataset
        line += content.count(b"\n", start, end)
        start = end


def _dataset(content: bytes, opening: re.Match[bytes], place: str) -> tuple[Dataset, int]:
    number, start = int(opening[1]), opening.end()
    header = []
    for _ in range(_HEADER_LINES if number == 58 else 0):
        end = content.find(b"\n", start)
        if end < 0:
            raise ValueError("the file ends inside this record's header; it is cut short.")
        header.append(decode(content[start:end].rstrip()))
        start = end + 1
    if number == 58 and opening[2]:
        fields = opening[3].split()
        if len(fields) < 2 or fields[0] not in (b"1", b"2") or fields[1] != b"2":
            raise ValueError(
                "the binary record is not marked as IEEE numbers in a known byte order."
            )
        count = layout(header)[1]
        for dtype in _binary_layouts(header, "<"):
            end = start + count * dtype.itemsize
            if closing := _CLOSING_HERE.match(content, min(end, len(content))):
                order = "<" if fields[0] == b"1" else ">"
                return Dataset(58, place, header, content[start:end], order), closing.end()
        raise ValueError(
            f"the record does not end after its {count} binary values; it is cut short or damaged."
        )
    closing = _CLOSING.search(content, start - 1)
    if not closing:
        raise ValueError(f'dataset {number} has no closing "-1"; the file is cut short.')
    return Dataset(number, place, header, content[start : closing.start()]), closing.end()


def numbers(text: bytes) -> Real:
    """Return the numbers in columns of any width, also where they touch."""
    try:
        return np.array(text.split(), dtype=float)
    except ValueError:
        text = text.lower().replace(b"d", b"e").replace(b",", b".")
    if rest := _NUMBER.sub(b" ", text).split():
        raise ValueError(
            f'found "{decode(rest[0][:20])}" among the numbers; the record is damaged.'
        )
    return np.array(_NUMBER.findall(text), dtype=float)


def leading_code(line: str) -> int:
    match = re.match(r"\s*(\d+)\s", line + " ")
    if not match:
        raise ValueError(f'expected a type code at the start of "{line.strip()}".')
    return int(match[1])


def layout(header: list[str]) -> tuple[int, int, bool, float, float]:
    """Return the ordinate's type, the number of lines, whether even, the first and the step."""
    fields = numbers(header[6].encode())
    valid = len(fields) >= 5 and np.isfinite(fields[:5]).all()
    if not valid or fields[0] not in (2, 4, 5, 6) or fields[1] < 0 or fields[2] not in (0, 1):
        raise ValueError(f'"{header[6].strip()}" does not describe a layout of dataset 58.')
    return int(fields[0]), int(fields[1]), bool(fields[2]), fields[3], fields[4]


def _binary_layouts(header: list[str], order: str) -> list[np.dtype]:
    kind, _, even, _, _ = layout(header)
    ordinate = ("y", order + {2: "f4", 4: "f8", 5: "c8", 6: "c16"}[kind])
    if even:
        return [np.dtype([ordinate])]
    # The abscissa is single precision by the specification, but some programs write double.
    return [np.dtype([("x", order + size), ordinate]) for size in ("f4", "f8")]


def function_values(dataset: Dataset) -> tuple[Real, Complex]:
    """Return a function's abscissa and ordinate. Raise ValueError if they are damaged."""
    kind, count, even, first, step = layout(dataset.header)
    if dataset.byte_order:
        layouts = _binary_layouts(dataset.header, dataset.byte_order)
        dtype = next(d for d in layouts if d.itemsize * count == len(dataset.body))
        lines = np.frombuffer(dataset.body, dtype)
        abscissa = first + step * np.arange(count) if even else lines["x"].astype(float)
        return abscissa, lines["y"].astype(complex)
    width = (2 if kind >= 5 else 1) + (not even)
    values = numbers(dataset.body)
    padding = values[count * width :]
    if len(values) < count * width or len(padding) > 6 or padding.any():
        state = "cut short" if len(values) < count * width else "damaged"
        raise ValueError(
            f"it announces {count} values and holds {len(values) // width}; the record is {state}."
        )
    table = values[: count * width].reshape(count, width)
    abscissa = first + step * np.arange(count) if even else table[:, 0].copy()
    ordinate = table[:, -2:].copy().view(complex)[:, 0] if kind >= 5 else table[:, -1] + 0j
    return abscissa, ordinate
