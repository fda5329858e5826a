"""Small files in the layouts of solvers, written from a simulated chain of masses."""

import struct

import numpy as np
import pytest
from scipy.linalg import eigh

import optimod as om
from optimod.common.errors import collected_warnings

NODES = (7, 12, 30)
# Three masses in kg, on springs in N/m from a clamped node 1, all along x.
MASS = np.diag([1.0, 2.0, 1.5])
STIFFNESS = 1e5 * np.array([[3.0, -1, 0], [-1, 3, -2], [0, -2, 2]])
SQUARES, SHAPES = eigh(STIFFNESS, MASS)
HERTZ = np.sqrt(SQUARES) / (2 * np.pi)
# A rotation whose rows are a node's own axes.
OBLIQUE = np.array([[2.0, 2, 1], [-2, 1, 2], [1, -2, 2]]) / 3


def with_added(mass=0.0, stiffness=0.0, at=2):
    """Return the chain's frequencies with a mass, and a spring along x, at one of its masses."""
    place = np.diag(np.arange(3) == at)
    return np.sqrt(eigh(STIFFNESS + stiffness * place, MASS + mass * place)[0]) / (2 * np.pi)


def solved(part, *elements):
    """Return the frequencies of a part with elements, and the warnings on the way."""
    with collected_warnings() as warnings:
        modes = om.modes(om.Problem(parts={"fe": part}, elements=elements))
    return [mode.frequency_hz for mode in modes], warnings


def along_x(shape):
    return np.outer(shape, [1.0, 0, 0])


def frd(hertz, shapes, nodes, places=None, exponent="E+"):
    """Return a CalculiX result file. `shapes` is (modes, nodes, 3)."""

    def rows(values):
        lines = (
            f" -1{n:10}" + "".join(f"{v:12.5E}" for v in row)
            for n, row in zip(nodes, values, strict=True)
        )
        return [*(line.replace("E+", exponent) for line in lines), " -3"]

    places = along_x(np.arange(len(nodes))) if places is None else places
    lines = ["    1C", f"    2C{len(nodes):30}{1:38}", *rows(places)]
    for k, (frequency, shape) in enumerate(zip(hertz, shapes, strict=True), 1):
        lines += [f"    1PMODE{k:26}"]
        lines += [f"  100CL{100 + k:5}{frequency:12.7f}{len(nodes):12}{2:22}{k:5}MODAL      1"]
        lines += [" -4  DISP        4    1", " -5  D1          1    2    1    0", *rows(shape)]
    return "\n".join([*lines, " 9999\n"])


def dataset(number, *lines):
    return "\n".join(["    -1", f"{number:6}", *lines, "    -1\n"])


def reals(*values):
    return "".join(f"{value:13.5E}" for value in values)


def dataset_55(number, shape, heading, analysis=2):
    kind = 5 if np.iscomplexobj(shape) else 2
    rows = (
        f"{n:10}\n{reals(*np.array(row).view(float))}" for n, row in zip(NODES, shape, strict=True)
    )
    codes = [f"1 {analysis} 2 8 {kind} 3", f"2 {len(heading)} 1 {number}", reals(*heading)]
    return dataset(55, *["NONE"] * 5, *codes, *rows)


def dataset_2414(number, shape, hertz, mass, quantity=8):
    rows = (f"{n:10}\n{reals(*row)}" for n, row in zip(NODES, shape, strict=True))
    codes = [f"1 2 2 {quantity} 2 3", f"0 0 1 0 0 {number} 0 0", "0 0"]
    heading = [reals(0, hertz, 0, mass, 0, 0), reals(*[0] * 6)]
    return dataset(2414, str(number), "mode", "1", *["NONE"] * 5, *codes, *heading, *rows)


def op2(tables, order="<", word=4):
    """Return a Nastran OP2 file of name -> records, each a list of whole and real numbers."""
    whole, real = ("i", "f") if word == 4 else ("q", "d")

    def block(values):
        data = (
            values
            if isinstance(values, bytes)
            else b"".join(
                v
                if isinstance(v, bytes)
                else struct.pack(order + (whole if isinstance(v, int) else real), v)
                for v in values
            )
        )
        size = struct.pack(order + "i", len(data))
        return size + data + size

    def keys(*values):
        return b"".join(block([value]) for value in values)

    content = b""
    for name, records in tables.items():
        title = keys(2) + block(name.ljust(2 * word).encode())
        content += title + keys(-1, 7) + block([101, 0, 0, 0, 0, 0, 0]) + keys(-2, 1, 0) + title
        for i, record in enumerate(records):
            data = block(record)
            content += keys(-3 - i, 1, 0, (len(data) - 8) // word) + data
        content += keys(-3 - len(records), 1, 0, 0)
    return content + keys(0)


def import_pyyeti(module):
    """Skip the test without it. Importing it would change how NumPy prints."""
    with np.printoptions():
        return pytest.importorskip(f"pyyeti.nastran.{module}", reason="no extra `nastran`")
