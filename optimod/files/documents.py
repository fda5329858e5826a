"""Reads problem and study files: a thin layer over the objects of the same keys."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from optimod.common.arguments import explains_arguments
from optimod.common.errors import InputError, Mistakes, located
from optimod.common.fields import paths_relative_to, resolve_path
from optimod.formats.toml import read_toml
from optimod.structure.plausibility import check_plausibility
from optimod.structure.problem import Document, Problem
from optimod.study.study import Study

_Reader = Callable[[Path], dict[str, Any]]
_D = TypeVar("_D", bound=Document)
_STUDY_KEYS = {"problem", "goals", "variables", "modifications", "solver"}


@explains_arguments
def load_problem(path: str | Path) -> Problem:
    """Read a problem file.

    Parameters
    ----------
    path
        A TOML file. The files that it names are relative to its folder.

    Returns
    -------
    Problem
        With its keys and units checked. A doubtful value draws a warning.

    Examples
    --------
    >>> import optimod as om
    >>> om.load_problem("problems/five_masses.toml").title
    'Five-mass chain'
    """
    problem = _problem(Path(path), read_toml)
    check_plausibility(problem, problem.parameters)
    return problem


@explains_arguments
def load_study(path: str | Path) -> Study:
    """Read a study file, and the problem that it names.

    Parameters
    ----------
    path
        A TOML file. The files that it names are relative to its folder.

    Returns
    -------
    Study
        With its keys and units checked. Its points and names are checked when it is run.

    Examples
    --------
    >>> import optimod as om
    >>> list(om.load_study("studies/five_masses_node.toml").variables)
    ['m', 'k']
    """
    return _study(Path(path), read_toml)


def load(path: str | Path, read: _Reader = read_toml) -> Problem | Study:
    """Read a file of either kind."""
    return (_study if is_study(read(Path(path))) else _problem)(Path(path), read)


def _problem(path: Path, read: _Reader) -> Problem:
    keys = read(path)
    if isinstance(keys.get("problem"), dict):  # a study that holds its own
        with located("problem", path):
            return _build_document(Problem, keys["problem"], path)
    if is_study(keys):
        raise InputError("this is a study; a problem file is needed here.", file=path)
    return _build_document(Problem, keys, path)


def _study(path: Path, read: _Reader) -> Study:
    keys = read(path)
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
                table["problem"] = _problem(_near_here(resolve_path(name)), read)
    with mistakes.at():
        study = _build_document(Study, keys, path)
    mistakes.raise_any()
    return study


def is_study(keys: dict[str, Any]) -> bool:
    return "problem" in keys or ("parts" not in keys and bool(_STUDY_KEYS & set(keys)))


def _build_document(kind: type[_D], keys: dict[str, Any], path: Path) -> _D:
    with located(file=path), paths_relative_to(path.parent):
        document = kind(**keys)
    document._file = path
    return document


def _near_here(path: Path) -> Path:
    """Shorten a path for messages, where it lies under the working folder."""
    here = Path.cwd()
    return path.relative_to(here) if path.is_relative_to(here) else path
