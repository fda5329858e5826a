"""Numbers as they are spelled in tables: decimal commas, grouped digits, complex literals."""

import math
import re
from collections.abc import Iterable

_REAL = r"(?:\d[\d.,]*|\d{1,3}(?:[ ']\d{3})+(?:[.,]\d*)?|[.,]\d+)(?:[ed][-+]?\d+)?|nan|inf"
_NUMBER = re.compile(
    rf"\(?[-+]?(?:{_REAL})(?:[ij]|\s*[-+]\s*(?:{_REAL})[ij])?\)?", flags=re.IGNORECASE
)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\{other}\d*)?")
    for mark, other in (".,", ",.")
}
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "’": "'", "\u200b": ""})
_SPELLINGS |= {wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}  # full-width forms


def tidy(cell: str) -> str:
    """Return a cell without its quotes, padding and typographic signs."""
    return cell.translate(_SPELLINGS).strip().removeprefix('="').strip('"').lstrip("'").strip()


def looks_numeric(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def decimal_mark(cells: Iterable[str], separator: str) -> str:
    """Return the table's decimal mark. Raise ValueError where "1,234" could mean either."""
    doubtful, has_point = "", False
    for cell in cells:
        if "," not in cell:
            has_point = has_point or ("." in cell and not _GROUPED["."].fullmatch(cell))
        elif not looks_numeric(cell):
            continue
        elif not _GROUPED[","].fullmatch(cell):
            return ","
        elif "." in cell or cell.count(",") > 1:
            return "."
        else:
            doubtful = cell
    if not doubtful or has_point:
        return "."
    if separator == ";":
        return ","
    raise ValueError(
        f'the comma in "{doubtful}" may mark decimals or thousands. '
        "Save the table with decimal points and no thousands separators."
    )


def parse_number(cell: str, mark: str = ".") -> float | complex:
    """Return a cell's value, NaN if it is empty. Raise ValueError if it is no number."""
    if not cell:
        return math.nan
    if not looks_numeric(cell):
        raise ValueError(cell)
    grouping = "," if mark == "." else "."
    if grouping in cell:
        if not _GROUPED[grouping].fullmatch(cell):
            raise ValueError(cell)
        cell = cell.replace(grouping, "")
    cell = cell.replace(",", ".").replace(" ", "").replace("'", "").lower().replace("d", "e")
    if cell.rstrip(")")[-1] in "ij":
        return complex(re.sub(r"i(?!nf)", "j", cell))
    return float(cell)
