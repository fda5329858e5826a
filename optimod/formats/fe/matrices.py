"""Square matrices from the files of solvers, MATLAB and NumPy, and from plain tables."""

import io
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
from scipy import sparse

from optimod.common.arrays import Index, Matrix, Real, Sparse
from optimod.common.errors import InputError, suggestion
from optimod.common.limits import DOFS
from optimod.formats import arrays
from optimod.formats.fe import ansys, bulk_data, nastran_binary
from optimod.formats.fe.frd import is_frd
from optimod.formats.fe.harwell_boeing import is_harwell_boeing, parse_harwell_boeing
from optimod.formats.fe.mesh import Labels, direction_of
from optimod.formats.fe.reading import read_head, reading, refuse_unreadable
from optimod.formats.frf.uff_records import is_universal
from optimod.formats.tables import parse_table, read_table
from optimod.formats.text import read_text

_USUAL_NAMES = {
    "mass": ("m", "mm", "mass"),
    "stiffness": ("k", "kk", "stif", "stiff", "stiffness"),
    "damping": ("c", "cc", "d", "damp", "damping"),
    "gyroscopic": ("g", "gg", "gyro", "gyroscopic"),
}
_NASTRAN_LETTERS = {"stiffness": "K", "mass": "M", "damping": "B"}
_NASTRAN_SETS = ("AAX", "XX", "AA", "FF", "GG", "JJ", "HH", "")  # the most reduced first
# Four numbers of eight or sixteen columns, then a name and a Fortran format.
_FORMATTED_OP4 = re.compile(rb"( +-?\d+){4} *[A-Za-z].{7} *(1P|\r?\n)")
_LAYOUTS = ("i4,i4,f8", "f8")  # row, column and value first: whole numbers take half the time


@dataclass(frozen=True)
class MatrixFile:
    """A matrix, with the (point, direction) of each row where the file names them."""

    matrix: Sparse
    labels: Labels | None = None
    solver: str = ""  # that wrote it, if one did
    # Whether points may be named by their rows' positions, for want of node numbers.
    counts_rows: bool = True


def read_matrix(path: Path, role: str | None = None, name: str | None = None) -> MatrixFile:
    """Read a real square matrix.

    Among several, `role` ("mass", "stiffness", "damping", "gyroscopic") finds the one with a usual
    name, such as M or KAAX, unless `name` says which. A list of entries that fills only one
    triangle is mirrored, with a change of sign for the gyroscopic matrix.
    """
    refuse_unreadable(path)
    suffix, head = path.suffix.lower(), read_head(path)
    with reading(path, "a matrix file"):
        if suffix in arrays.SUFFIXES:
            return MatrixFile(_require_finite(_pick(arrays.read_arrays(path), name or role, path)))
        if suffix == ".rst" or is_frd(head) or is_universal(head):
            raise InputError('it holds no matrices. For its modes, use a part of kind "modal".')
        if suffix == ".full":
            return _from_named(*ansys.read_full(path), role, name, "ANSYS")
        if suffix == ".op2":
            return _from_named(nastran_binary.read_op2_matrices(path), None, role, name, "Nastran")
        if suffix == ".op4" or _FORMATTED_OP4.match(head):
            return _from_named(nastran_binary.read_op4(path), None, role, name, "Nastran")
        if suffix in (".xlsx", ".xlsm", ".xls"):
            table = read_table(path)
            table.require_filled()
            return _from_values(table.values, path, role)
        return _from_text(read_text(path), path, role, name)


def _from_text(text: str, path: Path, role: str | None, name: str | None) -> MatrixFile:
    head = text[:100_000]
    if head.lstrip()[:14].lower() == "%%matrixmarket":
        solver = "ANSYS" if "ANSYS" in head[:1000] else ""
        return MatrixFile(_require_finite(_matrix_market(text.lstrip())), solver=solver)
    if is_harwell_boeing(head):
        solver = "ANSYS" if "ANSYS" in head[:100] else "a solver"
        return MatrixFile(_require_finite(parse_harwell_boeing(text)), None, solver, False)
    if path.suffix.lower() == ".pch" or bulk_data.is_bulk_data(head):
        matrices, labels = bulk_data.dmig_matrices(bulk_data.read_cards(path))
        return _from_named(matrices, labels, role, name, "Nastran")
    if re.search(r"(?im)^\*(NODE|HEADING|USER ELEMENT|MATRIX)\b", head):
        raise InputError(
            "this is an input deck, or holds element matrices. Give a deck as `nodes`. Export the "
            "assembled matrices with *MATRIX GENERATE and *MATRIX OUTPUT in Abaqus, or with "
            "*FREQUENCY, SOLVER=MATRIXSTORAGE in CalculiX."
        )
    if "\0" in head:
        raise InputError(
            "this binary file is not known. Name an OP4, OP2 or ANSYS file .op4, .op2 or .full, "
            "and have HBMAT write ASCII."
        )
    return _from_values(_values(text, path), path, role)


def _from_values(values: Real, path: Path, role: str | None) -> MatrixFile:
    if not _lists_entries(values, path):
        return MatrixFile(_require_finite(values))
    found = _from_entries(values, mirror=-1 if role == "gyroscopic" else 1)
    if path.suffix.lower() in (".sti", ".mas"):
        return replace(found, solver="CalculiX", counts_rows=False)
    return replace(found, solver="Abaqus" if found.labels or path.suffix.lower() == ".mtx" else "")


def _from_named(
    named: Mapping[str, Matrix],
    labels: Labels | None,
    role: str | None,
    name: str | None,
    solver: str,
) -> MatrixFile:
    """Take one of a solver's matrices."""
    if name and name.upper() not in named:
        raise InputError(f'it has no matrix "{name}". {suggestion(name, named)}')
    usual = {r: [letter + s for s in _NASTRAN_SETS] for r, letter in _NASTRAN_LETTERS.items()}
    found = [key for key in ([name.upper()] if name else usual.get(role or "", ())) if key in named]
    if not found and len(named) == 1 and not any(set(named) & set(u) for u in usual.values()):
        found = list(named)
    if not found:
        raise InputError(
            f"cannot tell which is the {role} matrix. It holds {', '.join(named) or 'none'}. "
            f'Say which, as in matrix_names = {{ {role} = "{next(iter(named), "")}" }}.'
        )
    return MatrixFile(_require_finite(named[found[0]]), labels, solver, counts_rows=False)


def _pick(named: dict[str, Matrix], name: str | None, path: Path) -> Matrix:
    if name is not None and (name in named or name not in _USUAL_NAMES):
        return arrays.named_array(named, name, path)
    square = [
        key
        for key, value in named.items()
        if arrays.is_numeric(value) and value.ndim == 2 and value.shape[0] == value.shape[1]
    ]

    def has_role(key: str, role: str) -> bool:
        word = re.sub(r"_?(matrix|mat|global)_?", "", key.lower().rpartition(".")[2])
        return word in _USUAL_NAMES[role]

    matches = [key for key in square if name and has_role(key, name)]
    if len(matches) > 1:  # scalars such as m and k often sit beside M and K
        matches = [key for key in matches if named[key].shape[0] > 1]
    if (
        not matches
        and len(square) == 1
        and not (name and any(has_role(square[0], role) for role in _USUAL_NAMES))
    ):
        matches = square
    if len(matches) != 1:
        held = f"Its square arrays are {', '.join(square)}." if square else "None is square."
        usual = f' Name it "{name}" or "{_USUAL_NAMES[name][0].upper()}".' if name else ""
        raise InputError(f"cannot tell which array is the {name or 'wanted'} matrix. {held}{usual}")
    return named[matches[0]]


def _matrix_market(text: str) -> Matrix:
    from scipy.io import mminfo, mmread

    banner, _, rest = text.partition("\n")
    rest = re.sub(r"(?m)^[ \t]*(%.*)?\n", "", rest + "\n").replace("D", "E").replace("d", "e")
    # SciPy stops reading a value at the first foreign character: "1,5" would become 1.
    if odd := re.search(r"[^-+.\deE\s]", rest):
        line = rest[rest.rfind("\n", 0, odd.start()) + 1 : rest.find("\n", odd.start())]
        raise InputError(f'"{line[:60]}" is not a Matrix Market entry.')
    kind = banner.lower().split()[1:]
    if "pattern" in kind:
        raise InputError("the file holds a sparsity pattern and no values.")
    kind = ["real" if word == "integer" else word for word in kind]
    content = f"%%MatrixMarket {' '.join(kind)}\n{rest}".encode()
    try:
        rows, columns, entries, *_ = mminfo(io.BytesIO(content))
        _check_shape((rows, columns))
        if entries > len(content):
            raise ValueError(f"it announces {entries} entries and is cut short")
        return mmread(io.BytesIO(content), spmatrix=False)
    except (ValueError, OverflowError) as error:
        raise InputError(f"damaged Matrix Market file: {str(error).rstrip('.')}.") from None


def _values(text: str, path: Path) -> Real:
    # Finite-element exports run to millions of lines, and are regular enough for NumPy's parser.
    if len(text) > 100_000:
        # It looks for a mark of two characters in Python, and a StringIO takes four bytes a letter.
        content = (re.sub(r"\*\*.*", "", text) if "*" in text else text).encode()
        for layout, delimiter in product(_LAYOUTS, (None, ",")):
            # NumPy 2.0 would cut 1.5 down to a whole number, with only a warning.
            with (
                suppress(ValueError),
                warnings.catch_warnings(action="error", category=DeprecationWarning),
            ):
                rows = np.loadtxt(io.BytesIO(content), layout, None, delimiter, ndmin=2)
                return (
                    np.hstack([rows[key] for key in rows.dtype.names]) if rows.dtype.names else rows
                )
    table = parse_table(text, path)
    table.require_filled()
    return table.values


def _lists_entries(values: Real, path: Path) -> bool:
    rows, columns = values.shape
    if columns not in (3, 5) or np.iscomplexobj(values) or not np.isfinite(values).all():
        return False
    places = values[:, :-1]
    counted = places if columns == 3 else places[:, 1::2]
    listing = path.suffix.lower() in (".mtx", ".sti", ".mas")
    whole = (places == np.round(places)).all() and (np.abs(places) < 2**31).all()
    return bool(whole and (counted >= 0).all() and (rows != columns or listing))


def _from_entries(values: Real, mirror: int) -> MatrixFile:
    places: Index = values[:, :-1].astype(np.int32)
    labels = None
    if places.shape[1] == 4:
        dofs, numbers = np.unique(places.reshape(-1, 2), axis=0, return_inverse=True)
        labels = tuple((str(node), direction_of(dof)) for node, dof in dofs.tolist())
        places = numbers.reshape(-1, 2)
    elif places.min() == 0:
        raise InputError("a row or column is numbered 0; count them from 1.")
    else:
        places -= 1
    return MatrixFile(_mirror_triangle(places, values[:, -1], mirror), labels)


def _mirror_triangle(places: Index, entries: Real, mirror: int) -> Sparse:
    size = int(places.max()) + 1
    _check_shape((size, size))
    matrix = _require_finite(sparse.coo_array((entries, tuple(places.T)), shape=(size, size)))
    beside = matrix - sparse.diags_array(matrix.diagonal())
    offsets = places[:, 1] - places[:, 0]
    if offsets.min() < 0 < offsets.max() and abs(beside).multiply(abs(beside.T)).count_nonzero():
        return matrix
    return sparse.csr_array(matrix + mirror * beside.T)


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(f"the matrix is {' by '.join(map(str, shape))}; it must be square.")
    if shape[0] > DOFS:
        raise InputError(f"the matrix has {shape[0]} rows; the limit is {DOFS}.")


def _require_finite(values: Matrix) -> Sparse:
    if not arrays.is_numeric(values):
        raise InputError("the array does not hold numbers.")
    _check_shape(values.shape)
    matrix = sparse.csr_array(values.astype(complex if values.dtype.kind == "c" else float))
    if not np.isfinite(matrix.data).all():
        raise InputError("the matrix holds NaN or infinity.")
    if matrix.data.imag.any():
        raise InputError("the matrix is complex; give viscous damping as a real matrix of its own.")
    return sparse.csr_array(matrix.real)
