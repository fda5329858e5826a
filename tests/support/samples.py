"""A small good file of each sort that optimod reads, with the call that reads it."""

import numpy as np
import openpyxl
from scipy import io, sparse

import optimod
from optimod.files.results import save_result
from optimod.formats.fe.matrices import read_matrix
from optimod.formats.frf.responses import read_responses
from optimod.structure.assembly import assemble


def _frfs(path):
    return optimod.Measured(file=path, quantity="receptance").frf_set()


def _array_frfs(path):
    source = {"file": path, "response": "1:x", "excitation": "1:x"}
    return optimod.Measured(frfs=[source], quantity="receptance").frf_set()


def _problem(path):
    return assemble(optimod.load_problem(path))


def _ross(path):
    return assemble(optimod.Problem(parts={"rotor": {"kind": "ross", "file": path}}))


_ROSS = """ross_version = "1.5.0"
["ShaftElement_Shaft 0"]
L = 0.25
idl = 0.0
odl = 0.05
idr = 0.0
odr = 0.05
n = 0
["ShaftElement_Shaft 0".material]
name = "Steel"
rho = 7810.0
E = 2.11e11
G_s = 8.12e10
["DiskElement_Disk 0"]
n = 1
m = 3.0
Id = 0.01
Ip = 0.02
["BearingElement_Bearing 0"]
n = 0
kxx = [1e6, 2e6]
cxx = [10.0, 20.0]
frequency = [0.0, 100.0]
"""


def samples(root, folder):
    """Write the files into `folder`, and return path -> reader."""
    data = root / "problems" / "data"
    lines = np.arange(10.0, 50.0)
    values = 1 / (900 - lines**2 + 2j * lines)
    frfs = optimod.Measured(file=data / "torsional_receptance.csv").read()
    frfs = [type(f)(f.response, f.excitation, lines, values, "receptance", 1.0) for f in frfs]
    for name in ("frf.csv", "frf.uff", "frf.ufb"):
        optimod.write_frfs(folder / name, frfs)
    book = openpyxl.Workbook()
    book.active.append(["frequency [Hz]", "real", "imaginary"])
    for line, value in zip(lines, values, strict=True):
        book.active.append([line, value.real, value.imag])
    book.save(folder / "frf.xlsx")
    np.savez(folder / "frf.npz", frequency=lines, frf=values)
    io.savemat(folder / "frf.mat", {"frequency": lines, "frf": values})

    matrix = np.array([[2.0, -1.0, 0.0], [-1.0, 2.0, -1.0], [0.0, -1.0, 1.5]])
    io.mmwrite(folder / "market.mtx", sparse.coo_array(matrix))
    np.savetxt(folder / "rows.txt", matrix)
    np.save(folder / "array.npy", matrix)
    (folder / "abaqus.mtx").write_text("1,1, 1,1, 2.0\n2,1, 1,1, -1.0\n2,1, 2,1, 2.0\n")
    (folder / "ross.toml").write_text(_ROSS)
    (folder / "run_up.csv").write_bytes((data / "simulated_run_up.csv").read_bytes()[:1500])
    (folder / "problem.toml").write_bytes((root / "problems" / "five_masses.toml").read_bytes())
    study = optimod.load_study(root / "studies" / "five_masses_node.toml")
    save_result(optimod.run(study), folder)
    readers = {
        "frf.csv frf.uff frf.ufb": _frfs,
        "frf.xlsx frf.npz frf.mat": _array_frfs,
        "market.mtx rows.txt array.npy abaqus.mtx": read_matrix,
        "ross.toml": _ross,
        "run_up.csv": read_responses,
        "problem.toml": _problem,
        "result.json": lambda path: str(optimod.load_result(path)),
    }
    return {folder / name: read for names, read in readers.items() for name in names.split()}
