"""The mesh of an Abaqus or CalculiX input deck."""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from optimod.common.arrays import Real
from optimod.common.errors import InputError
from optimod.formats.fe.mesh import Mesh
from optimod.formats.fe.reading import read_included
from optimod.formats.frf.uff_geometry import CoordinateSystem
from optimod.formats.text import read_text

Block = tuple[str, dict[str, str], list[list[str]]]  # a keyword, its parameters and its data
_SHAPES = {
    r"C3D(4|10)": "tetra",
    r"(C3D(6|15)|SC6)": "wedge",
    r"(C3D(8|20|27)|SC8)": "brick",
    r"(S|STRI|M3D|CPS|CPE|CAX)[36]": "triangle",
    r"(S|M3D|CPS|CPE|CAX)[489]": "quad",
    r"(B[23]|T[23]D|PIPE)": "line",
}
_FLAT = 'Write a flat deck: in Abaqus/CAE, choose "Do not use parts and assemblies in input files".'


def read_inp(path: Path) -> Mesh:
    positions: dict[int, list[float]] = {}
    sets: dict[str, list[int]] = {}
    elements: list[tuple[str, list[int]]] = []
    transforms, dependent, highest = [], set[int](), 0
    blocks = list(_blocks(_lines(read_text(path), (path,))))
    instances = [rows for keyword, _, rows in blocks if keyword == "INSTANCE"]
    if len(instances) > 1 or any(instances):
        raise InputError(f"its instances are several, or moved. {_FLAT}")

    def members(word: str) -> list[int]:
        name = word.upper().strip('"')
        name = name if name in sets else name.rpartition(".")[2]  # after its instance's
        if not (name.isdigit() or name in sets):
            raise InputError(f'it uses the node set "{word}", which it has not defined.')
        return sets[name] if name in sets else [int(name)]

    for keyword, parameters, rows in blocks:
        if keyword in ("SYSTEM", "NGEN", "NCOPY", "NFILL", "NMAP") and rows:
            raise InputError(f"*{keyword} is not read. List the nodes' coordinates in a table.")
        if keyword == "NODE":
            if parameters.get("SYSTEM", "R") != "R":
                raise InputError("only nodes in rectangular coordinates are read.")
            for number, *place in rows:
                position = [_real(word) for word in (*place, "", "", "")[:3]]
                if positions.setdefault(int(number), position) != position:
                    raise InputError(f"node {number} is defined twice. {_FLAT}")
            if "NSET" in parameters:
                sets.setdefault(parameters["NSET"], []).extend(int(row[0]) for row in rows)
        elif keyword == "NSET":
            listed = sets.setdefault(parameters["NSET"], [])
            for row in rows:
                words = list(filter(None, row))
                if "GENERATE" in parameters:
                    first, last, step = map(int, [*words, "1"][:3])
                    listed += (node for node in range(first, last + 1, step) if node in positions)
                else:
                    listed += [node for word in words for node in members(word)]
        elif keyword == "ELEMENT":
            kind = parameters.get("TYPE", "")
            shape = next((s for pattern, s in _SHAPES.items() if re.match(pattern, kind)), None)
            for label, *nodes in _element_rows(rows, kind):
                highest = max(highest, label)
                if shape:
                    elements.append((shape, [nodes[0], nodes[-1]] if shape == "line" else nodes))
        elif keyword == "TRANSFORM":
            transforms.append((parameters, np.reshape([_real(w) for w in rows[0][:6]], (2, 3))))
        elif keyword == "EQUATION":
            starts = (after for row, after in pairwise(rows) if not any(row[1:]))
            dependent.update(node for row in starts for node in members(row[0]))
    axes: dict[int, Real] = {}
    for parameters, points in transforms:
        system = _transform(parameters.get("TYPE", "R"), *points)
        axes |= {n: system.axes_at(np.array(positions[n])) for n in sets[parameters["NSET"]]}
    highest = max([highest, *positions])
    return Mesh(positions, axes, sets, elements, highest, frozenset(dependent))


def _lines(text: str, chain: tuple[Path, ...]) -> Iterator[str]:
    for line in re.sub(r"(?m)^(\*[^*].*,)[ \t]*\n(?=[A-Za-z ]+=)", r"\1", text).split("\n"):
        line = line.strip()
        if line.startswith("**") or not line:
            continue
        source = re.search(r"(?i),\s*INPUT\s*=([^,]+)", line) if line[0] == "*" else None
        if not line.upper().startswith("*INCLUDE"):
            yield line
        if source and re.match(r"(?i)\*(INCLUDE|NODE|ELEMENT|NSET)\s*,", line):
            yield from _lines(*read_included(source[1], chain))


def _blocks(lines: Iterator[str]) -> Iterator[Block]:
    block: Block = ("", {}, [])
    for line in lines:
        if line[0] == "*":
            yield block
            keyword, *settings = line[1:].upper().split(",")
            pairs = (setting.partition("=") for setting in settings)
            block = (keyword.strip(), {k.strip(): v.strip(' "') for k, _, v in pairs}, [])
        else:
            block[2].append([word.strip() for word in line.split(",")])
    yield block


def _element_rows(rows: list[list[str]], kind: str) -> Iterator[list[int]]:
    """Join the lines of an element with many nodes."""
    solid = re.match(r"C3D(\d+)", kind)
    numbers: list[int] = []
    for row in rows:
        numbers += [int(word.rpartition(".")[2]) for word in row if word]
        if len(numbers) > (int(solid[1]) if solid else 0):
            yield numbers
            numbers = []


def _real(word: str) -> float:
    return float(word.lower().replace("d", "e") or 0)


def _transform(kind: str, first: Real, second: Real) -> CoordinateSystem:
    """The points lie on x and in the x-y plane; or else on the axis of a cylinder or a sphere."""
    if kind == "R":
        origin, x, z = np.zeros(3), first, np.cross(first, second)
    else:
        origin, z = first, second - first
        x = np.cross(z, np.eye(3)[np.argmin(abs(z))])
    axes = np.array([x, np.cross(z, x), z])
    if not np.linalg.norm(axes, axis=1).all() or kind == "S":
        raise InputError("a *TRANSFORM is spherical, or its points give no axes.")
    return CoordinateSystem("RC".index(kind), origin, axes / np.linalg.norm(axes, axis=1)[:, None])
