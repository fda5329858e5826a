"""What all the readers of solvers' files share: their errors, and the extras that they need."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from optimod.common.errors import InputError, located
from optimod.formats.text import read_text

_DEEPEST_INCLUDE = 20
_FROM_NASTRAN = "Write an .op2 with PARAM,POST,-1, or the matrices with PARAM,EXTOUT,DMIGPCH."
_FROM_ANSYS = "Use the .rst of a modal analysis, the .full, or the files that HBMAT writes."
_FROM_ABAQUS = "Write .mtx files with *MATRIX GENERATE and *MATRIX OUTPUT, FORMAT=MATRIX INPUT."
_FROM_CALCULIX = "Write an .frd with *NODE FILE and U, or use *FREQUENCY, SOLVER=MATRIXSTORAGE."
_UNREADABLE = {
    ".odb": ("an Abaqus output database", _FROM_ABAQUS),
    ".sim": ("an Abaqus SIM file", _FROM_ABAQUS),
    ".fil": ("an Abaqus results file", _FROM_ABAQUS),
    ".cae": ("an Abaqus/CAE model", _FROM_ABAQUS),
    ".xdb": ("a Nastran XDB database", _FROM_NASTRAN),
    ".f06": ("a Nastran listing", _FROM_NASTRAN),
    ".h5": ("an HDF5 database", _FROM_NASTRAN),
    ".h3d": ("an OptiStruct H3D file", _FROM_NASTRAN),
    ".sub": ("an ANSYS superelement", _FROM_ANSYS),
    ".emat": ("an ANSYS file of element matrices", _FROM_ANSYS),
    ".mode": ("an ANSYS mode file", _FROM_ANSYS),
    ".db": ("an ANSYS database", _FROM_ANSYS),
    ".wbpj": ("an ANSYS Workbench project", _FROM_ANSYS),
    ".eig": ("a CalculiX file of eigenvectors", _FROM_CALCULIX),
    ".mnf": ("an Adams modal neutral file", "Use the modes or matrices of the solver behind it."),
    ".rmed": ("a Code_Aster MED file", "Write the modes with IMPR_RESU(FORMAT='IDEAS')."),
}


@contextmanager
def reading(path: Path, what: str) -> Iterator[None]:
    """Put any failure to parse down to the file, which should be `what`."""
    with located(file=path):
        try:
            yield
        except InputError:
            raise
        except (
            *(ValueError, LookupError, ArithmeticError, TypeError, AttributeError),
            *(OSError, RuntimeError, EOFError, StopIteration, MemoryError, struct.error),
        ) as error:
            detail = str(error)[:200].rstrip(".") or type(error).__name__
            raise InputError(f"this is not {what}, or it is damaged: {detail}.") from None


def refuse_unreadable(path: Path) -> None:
    if known := _UNREADABLE.get(path.suffix.lower()):
        raise InputError("this is {}, which optimod cannot read. {}".format(*known), file=path)


def import_extra(module: str, extra: str) -> Any:
    try:
        with np.printoptions():  # pyyeti would change how NumPy prints, for the user too
            return import_module(module)
    except ImportError:
        raise InputError(
            f'reading it needs the extra "{extra}". In optimod\'s folder, run: '
            f'pip install ".[{extra}]"'
        ) from None


def read_head(path: Path) -> bytes:
    with reading(path, "a readable file"), path.open("rb") as file:
        return file.read(4096)


def read_included(name: str, chain: tuple[Path, ...]) -> tuple[str, tuple[Path, ...]]:
    """Return the text of a file that the last of a chain of decks includes, and the new chain."""
    name = name.strip().strip("'\"").replace("\\", "/")
    path = next((p for deck in chain if (p := deck.parent / name).is_file()), None)
    if path is None:
        raise InputError(f'it includes "{name}", which is not there.', file=chain[-1])
    if len(chain) > _DEEPEST_INCLUDE:
        raise InputError("the decks include each other.", file=path)
    return read_text(path), (*chain, path)
