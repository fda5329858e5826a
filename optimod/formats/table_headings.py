"""The headings of a table: from the rows above its numbers, or from labels beside the first."""

import re

from optimod.formats.numerals import tidy
from optimod.formats.unit_labels import frequency_unit, parse_unit

_UNIT = re.compile(r"[\[(].*[\])]|k?hz|rpm|rad/s|1/min", re.IGNORECASE)
_PLAIN_UNIT = re.compile(r"-|db|degrees?|m?v|%", re.IGNORECASE)
_NO_UNIT = re.compile(r"-*|units?:?", re.IGNORECASE)  # the row's own label may stand first
_AXIS_UNIT = re.compile(r"(?:x|axis|x.?axis|abscissa|freq\w*).?units?:?", re.IGNORECASE)


def split_header(header: str) -> tuple[str, str]:
    """Return the name and unit in `speed [rpm]` or `speed (rpm)`; the unit may be empty."""
    match = re.fullmatch(r"(.*?)\s*\[(.*)\]|(.*?)\s*\((.*)\)", header.strip())
    if not match:
        return header.strip(), ""
    return (match[1] or match[3] or "").strip(), (match[2] or match[4] or "").strip()


def headings_above(above: list[list[str]], usual: int, width: int, separator: str) -> list[str]:
    """Return the last wide row above the numbers, joined to a row of units before or after it.

    Most rows of numbers fill `usual` cells of the `width` that the table has.
    """
    wide: list[list[str]] = []
    for cells in above:
        cells = [tidy(cells[0].lstrip("#")), *cells[1:]]
        cells = cells[1:] if separator == " " and not cells[0] else cells
        filled = sum(map(bool, cells))
        fits = len(cells) == width if separator == " " else filled >= min(usual, 2)
        fits = fits or (bool(wide) and len(cells) == width and cells[0].startswith("["))
        if fits and any(re.search(r"\w", cell) for cell in cells) and not _axis_unit(cells):
            wide.append((cells + [""] * width)[:width])
    headings = wide[-1] if wide else [""] * width
    if len(wide) > 1:
        if _UNIT.fullmatch(next(filter(None, headings), "")) or _are_units(headings):
            headings = _with_units(wide[-2], headings)
        elif _are_units(wide[-2]):
            headings = _with_units(headings, wide[-2])
    for unit in filter(None, map(_axis_unit, above)):
        headings[:1] = _with_units(headings[:1], [unit])
    return headings


def headings_beside(labels: list[str], count: int) -> list[str] | None:
    """Return `count` headings from as many names, or from as many pairs of name and unit."""
    if len(labels) == 2 * count:
        return _with_units(labels[::2], labels[1::2])
    return labels if len(labels) == count else None


def _axis_unit(cells: list[str]) -> str:
    """Return the unit in a row such as "AxisUnit; Hz"."""
    words = re.split(r"[\s:=]+", " ".join(cells).strip("# "))
    is_key = _AXIS_UNIT.fullmatch("".join(words[:-1]))
    return words[-1] if is_key and frequency_unit(words[-1]) else ""


def _is_unit(text: str) -> bool:
    text = _bare(text)
    is_frequency = frequency_unit(text) and not re.search(r"[\s_(\[]", text)
    return bool(is_frequency or _PLAIN_UNIT.fullmatch(text) or parse_unit(text))


def _are_units(cells: list[str]) -> bool:
    """Whether all cells are units, or most are such as no name could be: ratios."""
    filled = list(filter(None, cells))
    units = list(filter(_is_unit, filled))
    return units == filled or 2 * sum("/" in unit for unit in units) >= len(filled)


def _has_unit(name: str) -> bool:
    """The brackets of "Ch A (Real)" hold no unit."""
    inside = split_header(name)[1]
    is_word = name.endswith(")") and re.fullmatch(r"[A-Za-z.]+", inside) and not _is_unit(inside)
    return bool(inside) and not is_word


def _bare(unit: str) -> str:
    return re.sub(r"^\[(.*)\]$|^\(([^()]*)\)$", r"\1\2", unit)


def _with_units(names: list[str], units: list[str]) -> list[str]:
    return [
        name if _NO_UNIT.fullmatch(unit) or _has_unit(name) else f"{name} [{unit}]".strip()
        for name, unit in zip(names, map(_bare, units), strict=True)
    ]
