"""Reads problem and study files: a thin layer over the objects of the same keys."""

import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from optimod.common.errors import InputError, Mistakes, located
from optimod.common.fields import paths_relative_to, resolve_path
from optimod.common.limits import NESTING, TOML_FILE_BYTES
from optimod.datafiles.text import read_text
from optimod.search.study import Study
from optimod.structure.problem import Document, Problem

FORMAT = 1
_D = TypeVar("_D", bound=Document)
_STUDY_KEYS = {"problem", "goals", "variables", "modifications", "solver"}


def load_problem(path: str | Path) -> Problem:
    """Read a problem file."""
    path = Path(path)
    keys = read_toml(path)
    if is_study(keys):
        raise InputError("this is a study; a problem file is needed here.", file=path)
    return _built(Problem, keys, path)


def load_study(path: str | Path) -> Study:
    """Read a study file, and the problem that it names."""
    path = Path(path)
    keys = read_toml(path)
    if "parts" in keys and not is_study(keys):
        raise InputError("this is a problem; a study file, with goals, is needed here.", file=path)
    mistakes = Mistakes()
    models = keys["models"] if isinstance(keys.get("models"), list) else []
    tables = {"problem": keys} | {f"models[{i}].problem": model for i, model in enumerate(models)}
    for key, table in tables.items():
        if isinstance(table, dict) and isinstance(name := table.get("problem"), str):
            # If it cannot be read, a stand-in lets the study's own mistakes be reported too.
            table["problem"] = Problem.model_construct()
            with mistakes.at(key, path), paths_relative_to(path.parent):
                table["problem"] = load_problem(_near_here(resolve_path(name)))
    with mistakes.at():
        study = _built(Study, keys, path)
    mistakes.raise_any()
    return study


def load(path: str | Path) -> Problem | Study:
    """Read a file of either kind."""
    return load_study(path) if is_study(read_toml(Path(path))) else load_problem(path)


def is_study(keys: dict[str, Any]) -> bool:
    return "problem" in keys or ("parts" not in keys and bool(_STUDY_KEYS & set(keys)))


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, TOML_FILE_BYTES)
    try:
        keys = tomllib.loads(text)
        deep = _depth(keys) > NESTING
    except RecursionError:
        deep = True
    except ValueError as error:
        raise InputError(_syntax_error(str(error), text), file=path) from None
    if deep:
        raise InputError(f"tables and lists nest more than {NESTING} deep.", file=path)
    version = keys.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"format {version} needs a newer optimod; this reads {FORMAT}.", "format", path
        )
    return keys


def _built(kind: type[_D], keys: dict[str, Any], path: Path) -> _D:
    with located(file=path), paths_relative_to(path.parent):
        document = kind(**keys)
    document._file = path
    return document


def _near_here(path: Path) -> Path:
    """Shorten a path for messages, where it lies under the working folder."""
    here = Path.cwd()
    return path.relative_to(here) if path.is_relative_to(here) else path


def _depth(value: Any) -> int:
    children = value.values() if isinstance(value, dict) else value
    nested = (child for child in children if isinstance(child, dict | list))
    return 1 + max(map(_depth, nested), default=0)


def _syntax_error(message: str, text: str) -> str:
    found = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(found[1]) - 1].strip()[:100] if found else ""
    hint = ""
    if re.search("[“”‘’„]", line):
        hint = ' Use straight quotes (").'
    elif "\\" in line:
        hint = " Write a path with forward slashes."
    elif re.search(r"=\s*[-+]?\d+,\d", line):
        hint = " Write a number with a decimal point."
    elif re.search(r"=\s*([-+\d.eE]+\s*[A-Za-z%]|[$A-Za-z])", line):
        hint = ' Put quotes round text and round a number with its unit, as in "780 g".'
    return f"not valid TOML: {message}{f': {line}' if line else ''}.{hint}"
