"""Named arrays in MATLAB and NumPy files. Pickled objects are never loaded."""

import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from optimod.common.arrays import Matrix
from optimod.common.errors import InputError, suggestion
from optimod.formats.mat_check import check_mat
from optimod.formats.text import read_bytes

SUFFIXES = (".mat", ".npz", ".npy")


def read_arrays(path: Path) -> dict[str, Matrix]:
    """Return a file's dense, sparse and text arrays. A struct's field is `struct.field`."""
    content = read_bytes(path)
    if content.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InputError("this is a MATLAB 7.3 (HDF5) file; save it with -v7.", file=path)
    try:
        return _matlab(content) if path.suffix.lower() == ".mat" else _numpy(content, path.stem)
    except Exception as error:  # a damaged file fails in zip, zlib or either parser
        cause = "it holds pickled objects" if "pickle" in str(error) else str(error).rstrip(".")
        raise InputError(f"cannot read it as a {path.suffix} file: {cause}.", file=path) from None


def named_array(arrays: dict[str, Matrix], name: str, path: Path) -> Matrix:
    if name not in arrays:
        raise InputError(f'no array "{name}". {suggestion(name, arrays)}', file=path)
    return arrays[name]


def is_numeric(array: Matrix) -> bool:
    return array.dtype.kind in "iufc"


def _matlab(content: bytes) -> dict[str, Matrix]:
    from scipy.io import loadmat

    check_mat(content)
    variables = loadmat(io.BytesIO(content), spmatrix=False)
    return dict(
        pair for name, value in variables.items() if name[0] != "_" for pair in _fields(name, value)
    )


def _fields(name: str, value: Matrix) -> Iterator[tuple[str, Matrix]]:
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _fields(f"{name}.{field}", value[field].item())
    elif value.dtype.kind != "O" and not value.dtype.names:
        yield name, value


def _numpy(content: bytes, stem: str) -> dict[str, Matrix]:
    if not content.startswith((b"PK", b"\x93NUMPY")):
        raise ValueError("NumPy did not write it")
    loaded = np.load(io.BytesIO(content), allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return {stem: loaded}
    if {"format", "shape", "data"} <= set(loaded.files):
        from scipy.sparse import load_npz

        matrix = load_npz(io.BytesIO(content))
        if hasattr(matrix, "check_format"):
            matrix.check_format()
        return {stem: matrix}
    return dict(loaded)
