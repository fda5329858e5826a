"""What a result was made from: versions, and hashes of the inputs."""

import hashlib
import platform
from contextlib import suppress
from functools import lru_cache
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from pydantic import BaseModel
from scipy import sparse

from optimod.common.errors import InputError
from optimod.common.registry import Plugin
from optimod.common.spec import Reference
from optimod.formats.text import read_bytes
from optimod.results.result import Provenance
from optimod.study.study import Study

_LARGE = 1_000_000  # bytes of a file whose hash is worth remembering from run to run


def data_files(study: Study) -> list[Path]:
    """Return the matrices, measurements and other files that the study and its problem name."""
    return list(dict.fromkeys(leaf for _, leaf in study.leaves() if isinstance(leaf, Path)))


def input_files(study: Study) -> list[Path]:
    """Return the study's file, its problem's, and every data file that they name."""
    named = data_files(study)
    return list(dict.fromkeys(path for path in (study.file, study.problem.file, *named) if path))


def input_hashes(study: Study) -> dict[str, str]:
    """Return file name -> SHA-256. A worker lacks the TOML files, and so leaves them out."""
    hashes: dict[str, str] = {}
    for path in input_files(study):
        with suppress(InputError):
            names = (path.name + f" ({n})" * (n > 1) for n in count(1))
            hashes[next(name for name in names if name not in hashes)] = file_hash(path)
    return hashes


def fingerprint(content: object) -> str:
    """Return a hash of what a study or a solver means. Comments, layout and folder do not count."""
    return hashlib.sha256(repr(_canonical_form(content)).encode()).hexdigest()


def provenance(study: Study, measured: bool) -> Provenance:
    versions = {"optimod": version("optimod"), "python": platform.python_version()}
    return Provenance(
        versions=versions | {"numpy": np.__version__, "scipy": scipy.__version__},
        inputs=input_hashes(study),
        fingerprint=fingerprint(study),
        verified_on="the raw measured lines" if measured else "the full assembled model",
    )


def file_hash(path: Path) -> str:
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}.", file=path) from None
    if status.st_size < _LARGE:
        return _content_hash.__wrapped__(path)
    return _content_hash(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=256)
def _content_hash(path: Path, *_version: int) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest()


def _canonical_form(value: Any) -> Any:
    if isinstance(value, BaseModel):
        # Keys at their defaults are left out, so that a new optional key changes no fingerprint.
        given = {}
        for key, field in type(value).model_fields.items():
            entry = _canonical_form(getattr(value, key))
            if field.is_required() or entry != _canonical_form(
                field.get_default(call_default_factory=True)
            ):
                given[key] = entry
        return (value.kind if isinstance(value, Plugin) else "", given)
    if isinstance(value, dict):
        return [(key, _canonical_form(entry)) for key, entry in value.items()]
    if isinstance(value, list | tuple):
        return [_canonical_form(entry) for entry in value]
    if isinstance(value, Path):
        return file_hash(value)
    if sparse.issparse(value):
        return [_canonical_form(part) for part in sparse.find(value)]
    if isinstance(value, np.ndarray):
        return hashlib.sha256(np.ascontiguousarray(value).tobytes()).hexdigest()
    return repr(value) if isinstance(value, Reference | float) else value
