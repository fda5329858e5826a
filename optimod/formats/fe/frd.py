"""CalculiX's result file: its mesh, and the modes of a *FREQUENCY step."""

import re
from pathlib import Path

import numpy as np

from optimod.common.arrays import Index, Real
from optimod.common.errors import InputError
from optimod.formats.fe.mesh import Mesh
from optimod.formats.fe.mode_file import ModeFile, require_one_set, six_components
from optimod.formats.fe.reading import reading
from optimod.formats.frf.uff_records import numbers
from optimod.formats.text import read_bytes

_WHAT = "a CalculiX .frd file"
_WAY = "Put *NODE FILE with U in a *FREQUENCY step."
_SHAPES = dict(enumerate(["brick", "wedge", "tetra"] * 2 + ["triangle"] * 2 + ["quad"] * 2, 1))
_RESULT = re.compile(rb"\n  100C.{6}(.{12}).{32}(..).{5}(.{0,10}).*\n -4  (\w+).*\n(?: -5.*\n)*")
_FREQUENCY_STEP = 2


def is_frd(head: bytes) -> bool:
    return head.lstrip(b"\xef\xbb\xbf").startswith(b"    1C")


def read_frd_modes(path: Path) -> ModeFile:
    content, width = _content(path)
    spans, hertz, masses, modes, last = [], [], [], list[int](), 0
    for block in _RESULT.finditer(content):
        preamble = content[max(last, block.start() - 1000) : block.start()]
        last = content.find(b"\n -3", block.end() - 1)
        if last < 0:
            raise InputError("the file is cut short.")
        if block[4] == b"DISP" and int(block[2]) == _FREQUENCY_STEP and b"MODAL" in block[3]:
            said = dict(re.findall(rb"1P(GM|HID|MODE) +(\S+)", preamble))
            if int(said.get(b"HID", -1)) >= 0:
                raise InputError("these are modes of a cyclic sector. Analyse the whole model.")
            spans.append(slice(block.end(), last))
            hertz.append(float(block[1]))
            masses.append(float(said.get(b"GM", 1)))
            modes.append(int(said.get(b"MODE", len(modes) + 1)))
    require_one_set(modes, _WAY)
    if b"9999" not in content[-100:]:
        raise InputError("the file is cut short.")
    nodes = np.array([line[3:width] for line in content[spans[0]].split(b"\n")], int)

    def read(places: Index, some: slice) -> Real:
        with reading(path, _WHAT):
            content, shapes = _content(path)[0], []
            for span in spans[some]:
                lines = content[span].split(b"\n")
                picked = [lines[place] for place in places.tolist()]
                found, values = _node_lines(picked, width)
                if len(lines) != len(nodes) or (found != nodes[places]).any():
                    raise ValueError("its modes are not all on the same nodes")
                shapes.append(six_components(values))
        return np.stack(shapes, axis=-1)

    eigenvalues = (2 * np.pi * np.array(hertz)) ** 2
    return ModeFile(
        eigenvalues,
        np.array(masses),
        nodes,
        read,
        lambda: read_frd_mesh(path),
        along_own_axes=False,
    )


def read_frd_mesh(path: Path) -> Mesh:
    content, width = _content(path)
    nodes, places = _node_lines(_block(content, b"2C").split(b"\n"), width)
    elements, size = [], width - 3
    for entry in (b"\n" + _block(content, b"3C")).split(b"\n -1")[1:]:
        first, *others = entry.split(b"\n -2")
        listed = b"".join(line.rstrip() for line in others)
        corners = [int(listed[i : i + size]) for i in range(0, len(listed), size)]
        elements.append((_SHAPES.get(int(first[size : size + 5]), "line"), corners))
    return Mesh(dict(zip(nodes.tolist(), places.tolist(), strict=True)), elements=elements)


def _content(path: Path) -> tuple[bytes, int]:
    """Return the file, and the column in which its node numbers end."""
    content = read_bytes(path)
    header = re.search(rb"\n    2C.{30}(.*)", content)
    if not header:
        raise InputError(f"it holds no nodes. {_WAY}")
    layout = int(header[1].strip() or 0)
    if layout > 1:
        raise InputError("this .frd is binary. Write text, with *NODE FILE and not *NODE OUTPUT.")
    return content, 13 if layout else 8


def _block(content: bytes, key: bytes) -> bytes:
    header = re.search(rb"\n    " + key + rb".*\n", content)
    return content[header.end() : content.index(b"\n -3", header.end() - 1)] if header else b""


def _node_lines(lines: list[bytes], width: int) -> tuple[Index, Real]:
    text = b" ".join(line[width:] for line in lines).replace(b"-", b" -").replace(b"E -", b"E-")
    return np.array([line[3:width] for line in lines], int), numbers(text).reshape(len(lines), -1)
