"""Nastran's OP2 and OP4 files, through pyyeti."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from optimod.common.arrays import Index, Matrix, Real
from optimod.common.errors import InputError
from optimod.formats.fe.bulk_data import Grid, SystemCard, place_grids
from optimod.formats.fe.mesh import Mesh
from optimod.formats.fe.mode_file import ModeFile, is_scaled_to_one, require_one_set
from optimod.formats.fe.reading import import_extra, read_head, reading

_WAY = "Run SOL 103 with DISPLACEMENT(PLOT)=ALL and PARAM,POST,-1."
_SHAPE_TABLES = ("OUG", "BOUG", "OPHIG", "BOPHIG")  # those with a B are in the basic system
_REAL_MODES, _EIGENVECTOR, _GRID_POINT = 2, 7, 1
# The first word of a record of GEOM1.
_GRID, _BY_POINTS, _BY_GRIDS = 4501, (2101, 2001, 2201), (1801, 1701, 1901)


def read_op4(path: Path) -> dict[str, Matrix]:
    op4 = import_extra("pyyeti.nastran.op4", "nastran")
    names, matrices, *_ = op4.load(str(path), into="list", sparse=True)
    return _by_name(names, matrices)


def read_op2_matrices(path: Path) -> dict[str, Matrix]:
    with _open(path) as file:
        named = file.rdop2mats(which="all")
    if not named:
        raise InputError('it holds no matrices. For its modes, use a part of kind "modal".')
    return _by_name([n for n in named for _ in named[n]], [m for n in named for m in named[n]])


def _by_name(names: list[str], matrices: list[Matrix]) -> dict[str, Matrix]:
    """Number the matrices that share a name, so that none is taken for another."""
    return {
        name.upper() + f"_{names[: i + 1].count(name)}" * (names.count(name) > 1): matrix
        for i, (name, matrix) in enumerate(zip(names, matrices, strict=True))
    }


def _open(path: Path) -> Any:
    return import_extra("pyyeti.nastran.op2", "nastran").OP2(str(path))


class _Tables:
    """The records of an OP2 file, whose words have four or eight bytes in either order."""

    def __init__(self, path: Path) -> None:
        self.path, head = path, read_head(path)
        order, self.word = ("<", head[0]) if head[0] else (">", head[3])
        self.whole, self.real = f"{order}i{self.word}", f"{order}f{self.word}"
        self.double = f"{order}f8"
        with _open(path) as file:
            self.tables = [(table.name, table.start) for table in file.dblist if not table.dbtype]

    def records(self, *prefixes: str) -> Iterator[bytes]:
        with _open(self.path) as file:
            for name, start in self.tables:
                if name.startswith(prefixes):
                    file.set_position(start)
                    file.rdop2nt()
                    while (record := file.rdop2record("bytes")) is not None:
                        yield record

    def words(self, record: bytes) -> tuple[Index, Real]:
        """Return a record as whole numbers, and again as real ones."""
        return np.frombuffer(record, self.whole), np.frombuffer(record, self.real)

    def pairs(self, *prefixes: str) -> Iterator[tuple[Index, Real, bytes]]:
        """Yield each header of 146 words, with the data that follow it."""
        header = None
        for record in self.records(*prefixes):
            if header:
                yield *self.words(header), record
            header = record if not header and len(record) == 146 * self.word else None

    def shapes(self, table: str) -> Iterator[tuple[int, float, Index, Real]]:
        """Yield each mode's number, eigenvalue, grids and shape (grids, 6)."""
        for codes, reals, data in self.pairs(table):
            if (codes[0] // 10, codes[1] % 1000, codes[9]) == (_REAL_MODES, _EIGENVECTOR, 8):
                whole, real = (each.reshape(-1, 8) for each in self.words(data))
                grids = whole[:, 1] == _GRID_POINT
                yield int(codes[4]), float(reals[5]), whole[grids, 0] // 10, real[grids, 2:]

    def parameter(self, name: bytes) -> bytes | None:
        """Return what follows a parameter's name and type."""
        if self.word == 8:
            name = name[:4] + b"    " + name[4:]
        record = next((r for r in self.records("PVT") if name in r), None)
        return record and record[record.index(name) + 3 * self.word :]


def read_op2_modes(path: Path) -> ModeFile:
    file = _Tables(path)
    names = sorted(name for name, _ in file.tables if name.startswith(_SHAPE_TABLES))
    table = next((name for name in names if any(True for _ in file.shapes(name))), "none")
    found = [(number, eigenvalue) for number, eigenvalue, _, _ in file.shapes(table)]
    require_one_set([number for number, _ in found], _WAY)
    nodes = next(file.shapes(table))[2].astype(int)
    listed = {
        (int(whole[0]), float(real[2])): float(real[5])
        for _, _, data in file.pairs("LAMA")
        for whole, real in zip(*(each.reshape(-1, 7) for each in file.words(data)), strict=True)
    }
    masses, warnings = np.array([listed.get(mode) or np.nan for mode in found]), []
    if np.isnan(masses).any() and not is_scaled_to_one(s for *_, s in file.shapes(table)):
        masses = np.nan_to_num(masses, nan=1.0)
        warnings.append(
            f"{path.name} lists no generalised masses, so its shapes are taken as mass-normalised, "
            "which is Nastran's default. If they are not, give `modal_mass`."
        )

    def read(places: Index, some: slice) -> Real:
        shapes = []
        with reading(path, "a Nastran OP2 file"):
            for _, _, grids, shape in islice(file.shapes(table), some.start, some.stop):
                if not np.array_equal(grids, nodes):
                    raise ValueError("its modes are not all on the same grids")
                shapes.append(shape[places].astype(float))
        return np.stack(shapes, axis=-1)

    basic = table[0] == "B" or (file.parameter(b"OUGCORD") or b"").startswith(b"BASI")
    return ModeFile(
        np.array([eigenvalue for _, eigenvalue in found]),
        masses,
        nodes,
        read,
        lambda: read_op2_mesh(path),
        along_own_axes=not basic,
        warnings=tuple(warnings),
    )


def read_op2_mesh(path: Path) -> Mesh:
    file = _Tables(path)
    grids: dict[int, Grid] = {}
    systems: dict[int, SystemCard] = {}
    for record in file.records("GEOM1"):
        key, body = int(file.words(record)[0][0]), record[3 * file.word :]
        if key == _GRID:
            for (number, within), place, (own, _, _) in _entries(file, body, 2, 3, 3):
                grids[number] = (within, place, own)
        elif key in _BY_POINTS:
            for (number, _, _, reference), points, _ in _entries(file, body, 4, 9, 0):
                systems[number] = (_BY_POINTS.index(key), reference, points)
        elif key in _BY_GRIDS:
            for number, _, _, *corners in file.words(body)[0].reshape(-1, 6).tolist():
                systems[number] = (_BY_GRIDS.index(key), None, corners)
    mass_factor = 1.0 if any(name.startswith("PVT") for name, _ in file.tables) else None
    if factor := file.parameter(b"WTMASS"):
        mass_factor = float(np.frombuffer(factor, file.real, 1)[0])
    return Mesh(*place_grids(grids, systems), mass_factor=mass_factor)


def _entries(file: _Tables, body: bytes, before: int, reals: int, after: int) -> Iterator[Any]:
    """Split a record into cards. Some versions write its real numbers in double precision."""
    for real in (file.real, file.double):
        layout = np.dtype(
            [("a", file.whole, before), ("b", real, reals), ("c", file.whole, (after,))]
        )
        if len(body) % layout.itemsize == 0:
            cards = np.frombuffer(body, layout)
            codes = np.hstack([cards["a"], cards["c"]])
            if (cards["a"][:, 0] > 0).all() and (codes >= -1).all() and (codes < 1e8).all():
                return zip(*(cards[field].tolist() for field in "abc"), strict=True)
    raise InputError("its geometry is in an unknown layout. Give the deck as `nodes`.")
