"""Tells what a solver's file is, and reads its mesh, its modes or its map of rows."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from optimod.common.errors import InputError
from optimod.formats.fe import ansys, bulk_data, frd, nastran_binary, uff_modes
from optimod.formats.fe.inp import read_inp
from optimod.formats.fe.mesh import DIRECTIONS, Labels, Mesh, direction_of
from optimod.formats.fe.mode_file import ModeFile
from optimod.formats.fe.reading import read_head, reading, refuse_unreadable
from optimod.formats.fe.units import ModelUnits
from optimod.formats.frf.uff_records import is_universal
from optimod.formats.table_headings import split_header
from optimod.formats.tables import read_table
from optimod.formats.text import decode, read_text
from optimod.formats.unit_labels import parse_unit

_MATRIX_SUFFIXES = (".op4", ".pch", ".full", ".sti", ".mas", ".mtx", ".hb")
_DECK_SUFFIXES = (".inp", ".bdf", ".nas", ".dat", ".cdb")
_COMPONENTS = dict(zip(ansys.COMPONENTS, DIRECTIONS, strict=True)) | {
    d.upper(): d for d in DIRECTIONS
}


def holds_modes(path: Path) -> bool:
    """Whether it is a result file that `read_modes` takes. Other files of solvers are refused."""
    refuse_unreadable(path)
    suffix, head = path.suffix.lower(), read_head(path)
    if suffix in (".op2", ".rst", ".frd") or frd.is_frd(head) or is_universal(head):
        return True
    if suffix in _MATRIX_SUFFIXES + _DECK_SUFFIXES:
        raise InputError(
            "modes are read from .op2, .rst, .frd and Universal files. Give matrices to a part of "
            'kind "matrices", and a deck as `nodes`.',
            file=path,
        )
    return False


def read_modes(path: Path) -> ModeFile:
    with reading(path, "a solver's result file"):
        if path.suffix.lower() == ".op2":
            return nastran_binary.read_op2_modes(path)
        if path.suffix.lower() == ".rst":
            return ansys.read_rst_modes(path)
        if is_universal(read_head(path)):
            return uff_modes.read_uff_modes(path)
        return frd.read_frd_modes(path)


def read_mesh(path: Path) -> Mesh:
    """Read a deck, a result file, or a table of node, x, y, z and any three ANSYS angles."""
    refuse_unreadable(path)
    with reading(path, "a deck or a table of nodes"):
        mesh = _read_mesh(path)
        if not mesh.positions:
            raise InputError("it holds no nodes with coordinates.")
    return mesh


def _read_mesh(path: Path) -> Mesh:
    suffix, head = path.suffix.lower(), read_head(path)
    if suffix == ".op2":
        return nastran_binary.read_op2_mesh(path)
    if frd.is_frd(head):
        return frd.read_frd_mesh(path)
    if is_universal(head):
        return uff_modes.read_uff_mesh(path)
    text = "" if suffix in (".rst", ".xlsx", ".xlsm") else read_text(path)
    if suffix == ".rst" or re.search(r"(?im)^NBLOCK", text):
        return ansys.read_ansys_mesh(path)
    if re.search(r"(?im)^ *\*(NODE|INCLUDE)\b", text):
        return read_inp(path)
    if bulk_data.is_bulk_data(text):
        return bulk_data.bulk_mesh(bulk_data.read_cards(path))
    return _node_table(path)


def _node_table(path: Path) -> Mesh:
    table = read_table(path)
    named = [
        [i for i, heading in enumerate(table.headers) if re.match(rf"(?i){name}(?![a-z])", heading)]
        for name in ("x", "y", "z", "thxy", "thyz", "thzx")
    ]
    columns = list(range(table.values.shape[1]))
    if all(len(found) == 1 for found in named[:3]) and len(columns) in (4, 7):
        placed = [found[0] for found in named if found]
        first, *others = (column for column in columns if column not in placed)
        columns = [first, *placed, *others]
    if len(columns) not in (4, 7) or (table.values[:, columns[0]].real % 1 > 0).any():
        raise InputError("expected the columns node, x, y and z, and any THXY, THYZ and THZX.")
    table.require_filled()
    values = table.values.real[:, columns]
    nodes = values[:, 0].astype(int)
    if len(set(nodes.tolist())) < len(nodes):
        raise InputError("a node is listed twice.")
    units = [parse_unit(split_header(table.headers[column])[1]) for column in columns[1:4]]
    sizes = [unit.scale for unit in units if unit and unit.length == 1]
    places = values[:, 1:4] * (sizes if len(sizes) == 3 else 1)
    return Mesh(
        dict(zip(nodes.tolist(), places.tolist(), strict=True)),
        ansys.nodal_axes(nodes, values[:, 4:]),
        units=ModelUnits() if len(sizes) == 3 else None,
    )


def has_grids(path: Path) -> bool:
    """Whether it is a Nastran text file that defines grids."""
    text = "" if "\0" in decode(read_head(path)) else read_text(path)
    # Looking for one letter spares millions of lines of numbers the slow search.
    return ("G" in text or "g" in text) and bool(re.search(r"(?im)^GRID[*, \t]", text))


def read_dof_map(path: Path, size: int, directions: Sequence[str] | None) -> Labels:
    """Return the node and the direction of each of `size` rows.

    A map that lists only nodes gives each the same `directions`: by default three or six.
    """
    with reading(path, "a map of rows to nodes"):
        text = read_text(path)
        if bulk_data.is_bulk_data(text):
            labels = bulk_data.boundary_dofs(bulk_data.read_cards(path))
        else:
            labels = _listed_dofs(text, size, directions)
        if len(labels) != size:
            raise InputError(
                f"it maps {len(labels):,} rows, and the matrices have {size:,}. "
                "Are they of the same run?"
            )
    return labels


def _listed_dofs(text: str, size: int, directions: Sequence[str] | None) -> Labels:
    lines = [re.findall(r'[^\s,;:."]+', line) for line in text.upper().split("\n")]
    lines = [words for words in lines if words and words[0][0] not in "#*%!$"]
    if len(lines) > 1 and lines[0][1:] == ["NODE"]:
        lines = [words[::-1] for words in lines]
    rows = [words for words in lines if re.match(r"-?\d+$", words[0])]
    if text.lstrip().lower().startswith("%%matrixmarket"):
        entries = [line for line in text.split("\n") if line.strip()[:1] not in ("%", "")][1:]
        rows = [[str(round(float(entry.replace("D", "E"))))] for entry in entries]
    widths = {len(row) for row in rows}
    if widths == {1}:
        each = directions or {3: DIRECTIONS[:3], 6: DIRECTIONS}.get(size // len(rows))
        if not each or len(each) * len(rows) != size:
            raise InputError(
                f"its {len(rows):,} nodes do not make the {size:,} rows. Give each node's "
                "`directions`; or, if some are held, a map with a line for each row."
            )
        return [(row[0], direction) for row in rows for direction in each]
    if widths == {3}:  # each row has its number
        rows.sort(key=lambda row: int(row[0]))
        if not np.array_equal([int(row[0]) for row in rows], np.arange(len(rows)) + 1):
            raise InputError("its first column must count the rows from 1.")
    elif widths != {2}:
        raise InputError('expected a node and a direction on each line, as in "101.3" or "101 UZ".')
    return [
        (str(int(node)), direction_of(int(d)) if d.isdigit() else _COMPONENTS.get(d, d.lower()))
        for *_, node, d in rows
    ]
