"""Nastran's bulk data: the mesh, DMIG matrices, and the DOFs of a superelement."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy import sparse

from optimod.common.arrays import Real, Sparse
from optimod.common.errors import InputError
from optimod.formats.fe.mesh import DIRECTIONS, Labels, Mesh, direction_of
from optimod.formats.fe.reading import read_included
from optimod.formats.frf.uff_geometry import CoordinateSystem
from optimod.formats.text import read_text

Cards = Mapping[str, list[list[str]]]  # by name: the fields of each, from its second
Grid = tuple[int, Sequence[float], int]  # the system of its position, that, and of its motion
# A system's kind, its reference, and its origin, a point on z and one in the x-z plane. Without a
# reference, these three are grids.
SystemCard = tuple[int, int | None, Sequence]
_SHAPES = {
    "line": "CBAR CBEAM CROD CTUBE",
    "triangle": "CTRIA3 CTRIA6 CTRIAR",
    "quad": "CQUAD4 CQUAD8 CQUADR CSHEAR",
    "tetra": "CTETRA",
    "wedge": "CPENTA",
    "brick": "CHEXA",
}
_SYMMETRIC, _SQUARE = 6, 1


def is_bulk_data(text: str) -> bool:
    names = r"BEGIN +BULK|CEND|(GRID|DMIG|SEBULK|EXTRN|CORD[12][RCS])\*?[ \t,]+\w+[ \t,]"
    return bool(re.search(rf"(?im)^({names})", text))


def read_cards(path: Path) -> Cards:
    """Read small, large and free fields. The sets of the case control are given as SET1."""
    text = _with_includes(read_text(path), (path,))
    control, *bulk = re.split(r"(?im)^ *BEGIN\b.*", text)
    cards: dict[str, list[list[str]]] = defaultdict(list)
    if len(bulk) > 1 and sum(bool(re.search(r"(?im)^GRID", each)) for each in bulk) > 1:
        raise InputError("it has several bulk sections with grids. Give one superelement's own.")
    for number, listed in re.findall(
        r"(?im)^ *SET *(\d+) *=((?:.*, *\n)*.*)", control * bool(bulk)
    ):
        if re.fullmatch(r"(?i)([\d\s,]|THRU)+", listed):
            cards["SET1"].append([number, *listed.upper().replace(",", " ").split()])
    for value in re.findall(r"(?im)^ *PARAM[ ,]+WTMASS[ ,]+(\S+)", control * bool(bulk)):
        cards["PARAM"].append(["WTMASS", value])
    fields: list[str] = []
    for line in ("".join(bulk) or control).upper().split("\n"):
        if line.startswith("ENDDATA"):
            break
        if line.strip():
            name, more = _fields(line)
            if name[:1].isalpha():
                cards[name.rstrip("*")].append(fields := [])
            fields += more
    return cards


def _with_includes(text: str, chain: tuple[Path, ...]) -> str:
    def included(match: re.Match[str]) -> str:
        return _with_includes(*read_included(re.sub(r"\s*\n\s*", "", match[1]), chain))

    text = re.sub(r"\$.*", "", text)
    return re.sub(r"""(?im)^ *INCLUDE\s+('[^']*'|"[^"]*"|\S+)""", included, text)


def _fields(line: str) -> tuple[str, list[str]]:
    if "," in line[:72]:
        name, *fields = (word.strip() for word in line.split(","))
        count = 4 if "*" in name else 8
        if len(fields) == count + 1 and not re.match(r"[-+]?[\d.]", fields[-1]):
            fields.pop()  # the mark of a continuation
        return name, fields + [""] * (-len(fields) % count)
    line = line.expandtabs(8)
    name = line[:8].strip()
    width = 16 if "*" in name else 8
    return name, [line[i : i + width].strip() for i in range(8, 72, width)]


def _real(field: str) -> float:
    """Read 1.5D+3, 1.5+3 and a blank."""
    try:
        return float(field.replace("D", "E") or 0)
    except ValueError:
        return float(re.sub(r"(?<=[\d.])([-+])", r"E\1", field))


def _numbers(fields: Sequence[str]) -> list[int]:
    words, numbers = list(filter(None, fields)), list[int]()
    for before, word in zip(["", *words], words, strict=False):
        if word.isdigit():
            numbers += range(numbers[-1] + 1, int(word) + 1) if before == "THRU" else [int(word)]
    return numbers


def bulk_mesh(cards: Cards) -> Mesh:
    default = (cards["GRDSET"] or [[""] * 8])[0]
    grids = {
        int(f[0]): (
            int(f[1] or default[1] or 0),
            [*map(_real, f[2:5])],
            int(f[5] or default[5] or 0),
        )
        for f in (fields + [""] * 4 for fields in cards["GRID"])
    }
    systems: dict[int, SystemCard] = {}
    for kind, letter in enumerate("RCS"):
        for f in cards[f"CORD2{letter}"]:
            systems[int(f[0])] = (kind, int(f[1] or 0), [*map(_real, f[2:11])])
        for f in cards[f"CORD1{letter}"]:
            for number, *corners in filter(any, (f[:4], f[4:8])):
                systems[int(number)] = (kind, None, [*map(int, corners)])
    elements = [
        (shape, _numbers(f[2 : {"line": 4, "triangle": 5, "quad": 6}.get(shape)]))
        for shape, names in _SHAPES.items()
        for name in names.split()
        for f in cards[name]
    ]
    sets = {f[0]: _numbers(f[1:]) for f in cards["SET1"]}
    sets |= {f[0]: _numbers(f[2:]) for f in cards["SET3"] if f[1] == "GRID"}
    numbers = [int(f[0]) for each in cards.values() for f in each if f and f[0].isdigit()]
    numbers += [n for f in cards["SPOINT"] for n in _numbers(f)]
    factors = [_real(f[1]) for f in cards["PARAM"] if f[0] == "WTMASS"]
    # Without elements it is a piece of a deck, which says nothing of the rest.
    whole = bool(elements)
    return Mesh(
        *place_grids(grids, systems),
        sets,
        elements,
        max(numbers) if whole else None,
        mass_factor=next(iter(factors), 1.0 if whole else None),
    )


def place_grids(
    grids: Mapping[int, Grid], systems: Mapping[int, SystemCard]
) -> tuple[dict[int, Sequence[float]], dict[int, Real]]:
    """Return the grids' basic positions, and the axes of those that have their own."""
    known = {0: CoordinateSystem(0, np.zeros(3), np.eye(3))}

    def system(number: int) -> CoordinateSystem:
        if number not in known:
            if number not in systems:
                raise InputError(
                    f"coordinate system {number} is not defined. Give the whole deck as `nodes`."
                )
            kind, reference, given = systems[number]
            origin, on_z, in_xz = (
                [np.array(position(grid)) for grid in given]
                if reference is None
                else map(system(reference).global_position, np.reshape(given, (3, 3)))
            )
            y = np.cross(on_z - origin, in_xz - origin)
            if not y.any():
                raise InputError(f"the points of coordinate system {number} lie on one line.")
            axes = np.array([np.cross(y, on_z - origin), y, on_z - origin])
            known[number] = CoordinateSystem(
                kind, origin, axes / np.linalg.norm(axes, axis=1)[:, None]
            )
        return known[number]

    def position(grid: int) -> Sequence[float]:
        within, place, _ = grids[grid]
        return system(within).global_position(np.array(place)).tolist() if within else place

    positions = {grid: position(grid) for grid in grids}
    turned = ((grid, own) for grid, (_, _, own) in grids.items() if own > 0)
    return positions, {g: system(own).axes_at(np.array(positions[g])) for g, own in turned}


def dmig_matrices(cards: Cards) -> tuple[dict[str, Sparse], Labels]:
    """Return the square matrices, all on the DOFs that any of them touches."""
    headers = {f[0]: f for f in cards["DMIG"] if f[1] == "0"}
    terms: dict[str, list] = {
        n: [] for n, f in headers.items() if int(f[2]) in (_SYMMETRIC, _SQUARE)
    }
    if not terms:
        raise InputError("it holds no square DMIG matrix. Punch them with PARAM,EXTOUT,DMIGPCH.")
    for name, *f in cards["DMIG"]:
        for i in range(3, len(f), 4) if name in terms and f[0] != "0" else ():
            if f[i]:
                value = _real(f[i + 2]) + (1j * _real(f[i + 3]) if int(headers[name][3]) > 2 else 0)
                terms[name].append(
                    (int(f[i]), int(f[i + 1] or 0), int(f[0]), int(f[1] or 0), value)
                )
    dofs = sorted({t[i : i + 2] for each in terms.values() for t in each for i in (0, 2)})
    rows, matrices = {dof: row for row, dof in enumerate(dofs)}, {}
    for name, each in terms.items():
        places = ([rows[t[:2]] for t in each], [rows[t[2:4]] for t in each])
        matrix = sparse.coo_array(([t[4] for t in each], places), shape=(len(dofs),) * 2).tocsr()
        if int(headers[name][2]) == _SYMMETRIC:
            beside = matrix - sparse.diags_array(matrix.diagonal())
            # A term may stand in either triangle; some programs write it in both.
            matrix = matrix + beside.T - beside.T.multiply(beside != 0)
        matrices[name] = matrix
    return matrices, [(str(grid), direction_of(component)) for grid, component in dofs]


def boundary_dofs(cards: Cards) -> Labels:
    """Return the rows of a superelement: as EXTRN lists them, or all DOFs by rising number."""
    labels: list[tuple[str, str]] = []
    for fields in cards["EXTRN"]:
        for grid, components in zip(fields[::2], fields[1::2], strict=True):
            if grid == "THRU":
                run = range(int(labels[-1][0]) + 1, int(components) + 1)
                last = [d for point, d in labels if point == labels[-1][0]]
                labels += [(str(number), direction) for number in run for direction in last]
            elif grid:
                labels += [(grid, direction_of(int(c))) for c in components or "0"]
    points = {int(f[0]): DIRECTIONS for f in cards["GRID"]}
    scalars = {number: ("0",) for f in cards["SPOINT"] for number in _numbers(f)}
    return labels or [(str(n), d) for n, each in sorted((points | scalars).items()) for d in each]
