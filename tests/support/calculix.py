"""Simulated steel solids in N, mm and tonne, as decks for CalculiX, and a way to run it."""

import re
import shutil
import subprocess
from itertools import product

import numpy as np
import pytest

MATRICES = "*FREQUENCY, SOLVER=MATRIXSTORAGE"
STEEL = "*MATERIAL, NAME=STEEL\n*ELASTIC\n210000., 0.3\n*DENSITY\n7.85e-9"
_CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
needs_ccx = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX (ccx) is not installed")


def frequency_step(count):
    return f"*FREQUENCY\n{count}\n*NODE FILE, OUTPUT=2D\nU"


def solid(cells, size, element="C3D8"):
    """Return a deck of cubes at the (i, j, k) in `cells`, clamped at x = 0, and place -> node."""
    bricks = [[(i + a, j + b, k + c) for a, b, c in _CORNERS] for i, j, k in cells]
    grid = sorted({corner for brick in bricks for corner in brick})
    number = {corner: 101 + 3 * n for n, corner in enumerate(grid)}
    nodes = {tuple(round(size * i, 9) for i in corner): n for corner, n in number.items()}
    lines = ["*NODE, NSET=NALL", *(f"{n}, {x}, {y}, {z}" for (x, y, z), n in nodes.items())]
    lines += [f"*ELEMENT, TYPE={element}, ELSET=BODY"]
    lines += [", ".join(map(str, [e, *map(number.get, b)])) for e, b in enumerate(bricks, 1)]
    lines += ["*NSET, NSET=CLAMP", *(f"{n}," for (x, _, _), n in nodes.items() if x == 0)]
    lines += [STEEL, "*SOLID SECTION, ELSET=BODY, MATERIAL=STEEL", "*BOUNDARY", "CLAMP, 1, 3"]
    return "\n".join(lines), nodes


def bracket(density=1):
    """An L-bracket, 120 by 40 by 80 mm and 10 thick, with `density` elements through that.

    At density 1, node 698 is (120, 40, 80) and node 566 is (120, 0, 0).
    """
    box = product(range(12 * density), range(4 * density), range(8 * density))
    return solid([(i, j, k) for i, j, k in box if k < density or i >= 11 * density], 10 / density)


def shell_plate(along, across, size=10.0, thickness=2.0):
    """Return a deck of shells, clamped at x = 0, and place -> node."""
    nodes = {
        (size * i, size * j, 0.0): 1 + i + (along + 1) * j
        for i, j in product(range(along + 1), range(across + 1))
    }
    lines = ["*NODE, NSET=NALL", *(f"{n}, {x}, {y}, {z}" for (x, y, z), n in nodes.items())]
    firsts = [1 + i + (along + 1) * j for i, j in product(range(along), range(across))]
    lines += ["*ELEMENT, TYPE=S4, ELSET=BODY"]
    lines += [f"{n}, {n}, {n + 1}, {n + along + 2}, {n + along + 1}" for n in firsts]
    lines += [STEEL, f"*SHELL SECTION, ELSET=BODY, MATERIAL=STEEL\n{thickness}", "*BOUNDARY"]
    lines += [f"{n}, 1, 6" for (x, _, _), n in nodes.items() if x == 0]
    return "\n".join(lines), nodes


def run_ccx(path, model, step):
    """Write the deck at `path` and run it. Returns the frequencies that ccx prints, in Hz."""
    path.write_text(f"{model}\n*STEP\n{step}\n*END STEP\n")
    run = subprocess.run(["ccx", path.stem], cwd=path.parent, capture_output=True, text=True)
    assert "*ERROR" not in run.stdout, run.stdout
    table = path.with_suffix(".dat").read_text().partition("P A R T I C I P")[0]
    return np.array(re.findall(r"(?m)^ +\d+ +\S+ +\S+ +(\S+) +\S+$", table), float)


def export(folder, model, modes=20):
    """Run ccx for the matrices and for the modes, and return the keys of those two parts."""
    run_ccx(folder / "matrices.inp", model, MATRICES)
    shared = {"units": "mm-tonne", "nodes": folder / "matrices.inp"}
    files = {"stiffness": "sti", "mass": "mas", "dofs": "dof"}
    matrices = {key: folder / f"matrices.{suffix}" for key, suffix in files.items()}
    if modes:
        run_ccx(folder / "modes.inp", model, frequency_step(modes))
    return (
        {"kind": "matrices", **matrices, **shared},
        {"kind": "modal", "file": folder / "modes.frd", **shared},
    )
