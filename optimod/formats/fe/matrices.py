"""Square matrices from Matrix Market, Abaqus, MATLAB and NumPy files, and from plain tables."""

import io
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import sparse

from optimod.common.arrays import Index, Matrix, Real, Sparse
from optimod.common.errors import InputError, located
from optimod.common.limits import DOFS
from optimod.formats import arrays
from optimod.formats.tables import parse_table, read_table
from optimod.formats.text import read_text

_DIRECTIONS = dict(enumerate(("x", "y", "z", "rx", "ry", "rz"), 1))
_USUAL_NAMES = {
    "mass": ("m", "mm", "mass"),
    "stiffness": ("k", "kk", "stif", "stiff", "stiffness"),
    "damping": ("c", "cc", "d", "damp", "damping"),
    "gyroscopic": ("g", "gg", "gyro", "gyroscopic"),
}


@dataclass(frozen=True)
class MatrixFile:
    """A matrix, with the (point, direction) of each row where the file names them."""

    matrix: Sparse
    labels: tuple[tuple[str, str], ...] | None = None


def read_matrix(path: Path, name: str | None = None) -> MatrixFile:
    """Read a real square matrix.

    `name` is an array's name in a .mat or .npz file, or its role ("mass", "stiffness", "damping",
    "gyroscopic"), which also finds the usual names such as M and K. A list of entries that fills
    only one triangle is mirrored, with a change of sign for the gyroscopic matrix.
    """
    with located(file=path):
        if path.suffix.lower() in arrays.SUFFIXES:
            return MatrixFile(_require_finite(_pick(arrays.read_arrays(path), name, path)))
        if path.suffix.lower() in (".xlsx", ".xlsm", ".xls"):
            table = read_table(path)
            table.require_filled()
            values = table.values
        else:
            text = read_text(path)
            if text.lstrip()[:14].lower() == "%%matrixmarket":
                return MatrixFile(_require_finite(_matrix_market(text.lstrip())))
            values = _values(text, path)
        if _lists_entries(values, path):
            return _from_entries(values, mirror=-1 if name == "gyroscopic" else 1)
        return MatrixFile(_require_finite(values))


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
        for delimiter in (None, ","):
            try:
                return np.loadtxt(io.StringIO(text), delimiter=delimiter, comments="**", ndmin=2)
            except ValueError:
                continue
    table = parse_table(text, path)
    table.require_filled()
    return table.values


def _lists_entries(values: Real, path: Path) -> bool:
    rows, columns = values.shape
    if columns not in (3, 5) or np.iscomplexobj(values) or not np.isfinite(values).all():
        return False
    places = values[:, :-1]
    counted = places if columns == 3 else places[:, 1::2]
    whole = (places == np.round(places)).all() and (np.abs(places) < 2**31).all()
    return bool(whole and (counted >= 0).all() and (rows != columns or path.suffix == ".mtx"))


def _from_entries(values: Real, mirror: int) -> MatrixFile:
    places = values[:, :-1].astype(np.int64)
    labels = None
    if places.shape[1] == 4:
        dofs, numbers = np.unique(places.reshape(-1, 2), axis=0, return_inverse=True)
        labels = tuple((str(node), _DIRECTIONS.get(dof, str(dof))) for node, dof in dofs.tolist())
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
    if abs(beside).multiply(abs(beside.T)).count_nonzero():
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
