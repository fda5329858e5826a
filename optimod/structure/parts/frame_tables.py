"""A frame's nodes and members from table files, as the keys that a problem file would give."""

from pathlib import Path
from typing import Any

from optimod.common import units
from optimod.common.errors import InputError, Mistakes, suggestion
from optimod.common.fields import Amount, resolve_path
from optimod.formats.labelled_table import Cell, LabelledTable, read_labelled_table
from optimod.structure.member import Strut
from optimod.structure.placement import AXES
from optimod.structure.sections import CrossSection

_ENDS = [("from", "to"), ("start", "end"), ("node_1", "node_2"), ("node1", "node2"), ("i", "j")]
_NAMES = ("name", "member", "id")
_WORDS = ("material", "section", "size", "shape", "up")
_OF_A_SECTION = set(CrossSection.model_fields) - {"area"}


def nodes_from_table(given: Any) -> Any:
    """The first column names the nodes, and x, y and any z place them."""
    if not isinstance(given, str | Path):
        return given
    table, rule = read_labelled_table(resolve_path(given)), Amount(units.LENGTH)
    name, *others = table.keys
    axes = [axis for axis in AXES if axis in others]
    if axes[:2] != ["x", "y"]:
        raise InputError(
            "expected the nodes' names, then x, y and z, as in x [mm].", file=table.file
        )
    mistakes, nodes = Mistakes(), {}
    for row in table.rows:
        with mistakes.at(_line_of(row), table.file):
            _require(row, name, *axes)
            if row[name].text in nodes:
                raise InputError(f'"{row[name].text}" names two nodes.')
            nodes[row[name].text] = [rule._validate(row[a].value) if a in axes else 0 for a in AXES]
    mistakes.raise_any()
    return nodes


def members_from_table(given: Any) -> Any:
    """Columns `from` and `to` name the nodes; the others are the keys of a member or a section."""
    if not isinstance(given, str | Path):
        return given
    table = read_labelled_table(resolve_path(given))
    ends = _end_columns(table)
    mistakes, members = Mistakes(), []
    for row in table.rows:
        with mistakes.at(_line_of(row), table.file):
            _require(row, *ends)
            keys: dict[str, Any] = {
                key: cell.text if key in _WORDS else cell.value
                for key, cell in row.items()
                if key not in (*ends, *_NAMES)
            }
            if keys.keys() & _OF_A_SECTION:
                section = {
                    key: keys.pop(key) for key in list(keys) if key in CrossSection.model_fields
                }
                keys["section"] = section | ({"size": keys["section"]} if "section" in keys else {})
            Strut(**keys)  # so that a mistake is told by its line
            keys["name"] = next((row[key].text for key in _NAMES if key in row), None)
            members.append({"between": [row[end].text for end in ends], **keys})
    mistakes.raise_any()
    return members


def _end_columns(table: LabelledTable) -> tuple[str, str]:
    ends = next((pair for pair in _ENDS if set(pair) <= set(table.keys)), None)
    if ends is None:
        raise InputError('head the two columns of nodes "from" and "to".', file=table.file)
    known = [*ends, *_NAMES, *Strut.model_fields, *CrossSection.model_fields]
    for key in (key for key in table.keys if key not in known):
        raise InputError(f'unknown column "{key}". {suggestion(key, known)}', file=table.file)
    return ends


def _line_of(row: dict[str, Cell]) -> str:
    return next(iter(row.values())).line


def _require(row: dict[str, Cell], *keys: str) -> None:
    for key in (key for key in keys if key not in row):
        raise InputError(f'the cell under "{key}" is empty.')
