"""Named arrays in MATLAB and NumPy files. Pickled objects are never loaded."""

import importlib
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from optimod.common.arrays import Matrix
from optimod.common.errors import InputError, suggestion
from optimod.common.limits import DATA_FILE_BYTES, NESTING
from optimod.formats.mat_check import check_mat
from optimod.formats.text import read_bytes, read_head

SUFFIXES = (".mat", ".npz", ".npy")


def read_arrays(path: Path) -> dict[str, Matrix]:
    """Return a file's dense, sparse and text arrays. A struct's field is `struct.field`."""
    is_hdf5 = read_head(path, 10).startswith((b"MATLAB 7.3", b"\x89HDF"))
    h5py = import_extra("h5py", "a MATLAB 7.3 file", path) if is_hdf5 else None
    content = b"" if h5py else read_bytes(path)
    try:
        if h5py:
            return _hdf5(h5py, path)
        return _matlab(content) if path.suffix.lower() == ".mat" else _numpy(content, path.stem)
    except Exception as error:  # a damaged file fails in zip, zlib or either parser
        cause = "it holds pickled objects" if "pickle" in str(error) else str(error).rstrip(".")
        raise InputError(f"cannot read it as a {path.suffix} file: {cause}.", file=path) from None


def import_extra(module: str, what: str, path: Path) -> Any:
    """Return a reader of the extra `records`, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        cause = f"{what} needs {module}: install optimod with its extra `records`."
        raise InputError(cause, file=path) from None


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


def _hdf5(h5py: Any, path: Path) -> dict[str, Matrix]:
    """Read the dense numeric arrays of a MATLAB 7.3 file, which stores each one transposed."""

    def datasets(group: Any, prefix: str) -> Iterator[tuple[str, Any]]:
        for name in group:
            # Links and outside storage would lead to other files.
            if name[0] == "#" or not isinstance(group.get(name, getlink=True), h5py.HardLink):
                continue
            item = group[name]
            if isinstance(item, h5py.Group):
                if "MATLAB_sparse" in item.attrs:
                    raise ValueError("sparse matrices are read only up to -v7; save it so")
                if prefix.count(".") < NESTING:
                    yield from datasets(item, f"{prefix}{name}.")
            elif item.dtype.kind in "iufc" or item.dtype.names == ("real", "imag"):
                is_text = item.attrs.get("MATLAB_class") in (b"char", "char")
                if not (
                    is_text or item.attrs.get("MATLAB_empty") or item.external or item.is_virtual
                ):
                    yield prefix + name, item

    with h5py.File(path, "r") as file:
        listed = dict(datasets(file, ""))
        if sum(item.nbytes for item in listed.values()) > DATA_FILE_BYTES:
            raise ValueError(f"it unpacks to over the limit of {DATA_FILE_BYTES / 1e6:,.0f} MB")
        arrays = {name: np.asarray(item[()]).T for name, item in listed.items()}
    return {n: a["real"] + 1j * a["imag"] if a.dtype.names else a for n, a in arrays.items()}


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
