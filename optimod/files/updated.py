"""The problem that a study's design makes, written out for the next study."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from scipy import sparse

from optimod.common.arguments import explains_arguments
from optimod.common.errors import InputError, located, warn
from optimod.common.registry import Plugin
from optimod.common.spec import Reference, Spec
from optimod.common.units import Quantity
from optimod.common.user_function import HoldsFunction
from optimod.extensions.updating.model_choice import candidates
from optimod.formats.output import write_bytes
from optimod.formats.ross import RossFile
from optimod.results.result import Result
from optimod.structure.parts.matrix_input import GivenMatrix
from optimod.structure.problem import Problem, refuse_removal
from optimod.study.catalogue import Column, link_names
from optimod.study.design_space import DesignSpace
from optimod.study.study import Study

UPDATED_FILE = "updated_problem.toml"


@explains_arguments
def updated_problem(study: Study, result: Result) -> Problem:
    """Return the problem with the design as its parameters, and the modifications built in.

    Parameters
    ----------
    study
        The study that was run.
    result
        What it gave.

    Returns
    -------
    Problem
        The structure for a next study to start from.

    Examples
    --------
    >>> import optimod as om
    >>> study = om.load_study("studies/five_masses_node.toml")
    >>> built = om.updated_problem(study, om.run(study))
    >>> len(built.elements) - len(study.problem.elements)
    2
    """
    if result.models:
        study = candidates(study)[result.models[0].name]
    linked = link_names(study)
    problem, space = study.problem, DesignSpace(linked)
    values = {k: str(v) if space.variables[k].places else v for k, v in result.design.items()}
    # The chosen row of a catalogue becomes plain parameters.
    cells = {
        repr(use)[1:]: use.filled(values)
        for _, use in linked.references()
        if isinstance(use.rule, Column)
    }
    for i, element in enumerate(study.modifications):
        try:
            refuse_removal(element.bound({**problem.parameters, **values, **cells}))
        except InputError:
            warn(
                f"modifications[{i}] takes something away, which only a study can. In the updated "
                "problem, subtract it from what is there, or move it to the next study."
            )
    loads: dict[str, Any] = {"loads": problem.loads} if problem.loads else {}
    return Problem(
        title=f"{problem.title or 'Problem'}, updated",
        parameters={**problem.parameters, **space.with_units(values), **cells},
        materials=problem.materials,
        parts=problem.parts,
        elements=(*problem.elements, *study.modifications),
        **loads,
    )


@explains_arguments
def save_problem(problem: Problem, path: str | Path) -> Path:
    """Write a problem file. The files that it names are referred to, not copied.

    A function, a live ROSS rotor and FRFs from arrays have no form in a file, and are refused.

    Parameters
    ----------
    problem
        The structure.
    path
        Where to write it.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    >>> import optimod as om
    >>> rotor = om.load_problem("problems/jeffcott.toml")
    >>> om.modes(om.load_problem(om.save_problem(rotor, "copy.toml"))) == om.modes(rotor)
    True
    """
    path = Path(path)
    keys = {"format": problem.format, **_to_toml_value(problem, path.resolve().parent)}
    write_bytes(path, tomli_w.dumps(keys).encode())
    return path


def _to_toml_value(value: Any, folder: Path) -> Any:
    """Return a value as a file in `folder` would say it."""
    if isinstance(value, Spec):
        given = (key for key in type(value).model_fields if key in value.model_fields_set)
        kind = {"kind": value.kind} if isinstance(value, Plugin) else {}
        return kind | _to_toml_value({key: getattr(value, key) for key in given}, folder)
    if isinstance(value, dict):
        table = {}
        for key, entry in value.items():
            if entry is not None:
                with located(str(key)):
                    table[str(key)] = _to_toml_value(entry, folder)
        return table
    _refuse_python_only(value)
    if isinstance(value, GivenMatrix):
        value = value.matrix
    if isinstance(value, list | tuple):
        return [_to_toml_value(entry, folder) for entry in value]
    if isinstance(value, Quantity):
        return value.unit.show(value, 15) if value.unit else float(value)
    if isinstance(value, Path):
        with suppress(ValueError):  # another drive has no relative path
            value = Path(os.path.relpath(value, folder))
        return value.as_posix()
    if isinstance(value, Reference):
        return repr(value)
    if sparse.issparse(value):
        value = value.toarray()
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _refuse_python_only(value: Any) -> None:
    if isinstance(value, HoldsFunction):
        raise InputError("a file cannot hold a function. Give the array that it returns.")
    if isinstance(value, RossFile):
        raise InputError("a file cannot hold a live rotor. Save it with ROSS, and give the `file`.")
    if isinstance(value, np.ndarray) and np.iscomplexobj(value):
        raise InputError(
            "a problem file cannot hold FRFs. Save them with "
            "write_frfs(path, part.frf_set().frfs()), and give that `file`."
        )
