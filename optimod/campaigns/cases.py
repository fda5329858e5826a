"""Expands a study's `[sweep]` into its cases, each an ordinary study."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from optimod.common.errors import InputError, Mistakes, located, suggestion
from optimod.common.fields import paths_relative_to
from optimod.common.limits import SWEEP_RUNS
from optimod.common.spec import Spec
from optimod.common.units import Quantity
from optimod.structure.problem import check_names, quantity_or_point
from optimod.study.study import Study
from optimod.study.variables import Variable


@dataclass(frozen=True)
class Case:
    settings: dict[str, Any]  # as written
    study: Study

    @property
    def label(self) -> str:
        return ", ".join(f"{key} = {value}" for key, value in self.settings.items())


def cases(study: Study) -> list[Case]:
    """Return every combination within each table of the sweep; without one, the study itself."""
    if not study.sweep:
        return [Case({}, study)]
    plain, file = study.copy_with(sweep=None), study.file or ""
    with located("sweep", file):
        grids = [dict(_lists(table)) for table in study.sweep]
        if not all(grids):
            raise InputError('is empty; give lists, as in target = ["70 Hz", "75 Hz"].')
        count = sum(math.prod(map(len, grid.values())) for grid in grids)
        if count > SWEEP_RUNS:
            raise InputError(f"this makes {count:,} runs; the limit is {SWEEP_RUNS:,}.")
    expanded, mistakes, used = [], Mistakes(), plain.names()
    for grid in grids:
        for values in itertools.product(*grid.values()):
            case, settings = plain, dict(zip(grid, values, strict=True))
            for key, value in settings.items():
                with mistakes.at(f"sweep.{key}", file):
                    case = _apply_setting(case, key, value, used)
            expanded.append(Case({k: _as_written(v) for k, v in settings.items()}, case))
    mistakes.raise_any()
    for each in () if study.models else expanded:
        known = {**each.study.problem.parameters, **study.variables}
        check_names(each.study.copy_with(problem=None), known, study.file)
    return expanded


def _as_written(value: Any) -> Any:
    """Spell out what was a pint quantity, so that its unit is shown and saved."""
    if isinstance(value, list | tuple):
        return type(value)(map(_as_written, value))
    return value.unit.show(value, 12) if isinstance(value, Quantity) and value.unit else value


def _lists(table: dict[str, Any], outer: str = "") -> Iterator[tuple[str, list[Any]]]:
    for name, given in table.items():
        key = outer + name.strip().removeprefix("$")
        if isinstance(given, dict) and "step" in given and not _holds_lists(given):
            with located(key):
                yield key, _range(Variable(**given))
        elif isinstance(given, dict) and set(given) == {"values"} and not outer:
            yield from _lists({key: given["values"]})
        elif isinstance(given, dict):  # TOML reads variables.m.max as tables within tables
            if not outer and set(given) <= {"min", "max"}:
                raise InputError("a range needs `min`, `max` and `step`.", key)
            yield from _lists(given, f"{key}.")
        else:
            listed = isinstance(given, list | tuple | range) or hasattr(given, "__array__")
            values = given.tolist() if hasattr(given, "tolist") else given
            values = list(values) if listed and not isinstance(values, int | float) else [values]
            if not values:
                raise InputError("needs at least one value.", key)
            yield key, values


def _holds_lists(table: dict[str, Any]) -> bool:
    return any(isinstance(entry, list | tuple) for entry in table.values())


def _range(variable: Variable) -> list[Any]:
    unit, levels = variable.unit(), variable.levels() or []
    if unit:
        return [unit.show(level, 12) for level in levels]
    return [int(level) if level.is_integer() else level for level in levels]


def _apply_setting(study: Study, key: str, value: Any, used: set[str]) -> Study:
    key = key.removeprefix("parameters.").removeprefix("problem.parameters.")
    if key in study.variables:
        raise InputError(
            f'"{key}" is a variable, which the search sets. Sweep a bound, as in '
            f"variables.{key}.max, or take it out of [variables]."
        )
    if key in used:
        named = {key: quantity_or_point(value)}
        try:
            study.bound(named)
        except InputError as error:
            mistake = error.mistakes[0]
            raise InputError(f"for {mistake.key} {mistake.cause}") from None
        parameters = study.problem.parameters | named
        problem = study.problem.copy_with(parameters=parameters)
        return study.copy_with(problem=problem)
    steps = re.findall(r"[^.\[\]]+", key)
    if not steps or steps[0] not in set(Study.model_fields) - {"sweep", "format"}:
        hint = suggestion(key, sorted(used - set(study.variables) | {"seed"}))
        raise InputError(f'nothing uses "${key}", and it is no key of the study. {hint}')
    home = study.problem.file if steps[0] == "problem" and steps[1:] else study.file
    with paths_relative_to(home.parent if home else Path()):
        return _replace_key(study, steps, value)


def _replace_key(owner: Any, steps: list[str], value: Any) -> Any:
    """Return a copy of `owner` with the value at the end of `steps` read anew."""
    step, rest = steps[0], steps[1:]
    if isinstance(owner, Spec):
        if step == "kind" and not rest:
            raise InputError("a kind cannot be swept; `optimod compare` tries several solvers.")
        if step not in type(owner).model_fields:
            raise InputError(f'unknown key "{step}". {suggestion(step, type(owner).model_fields)}')
        if not rest:
            return _reread(owner, step, value)
        inner = _replace_key(getattr(owner, step), rest, value)
        # A plain entry of a list or table is read by the key that holds it.
        if len(rest) == 1 and not isinstance(inner, Spec):
            return _reread(owner, step, inner)
        return owner.model_copy(update={step: inner})
    if isinstance(owner, dict):
        if step not in owner:
            raise InputError(f'there is no "{step}". {suggestion(step, owner)}')
        return owner | {step: _replace_key(owner[step], rest, value) if rest else value}
    if not isinstance(owner, tuple):
        raise InputError(f'there is no "{step}": the key before it holds no list or table.')
    if not (step.isdecimal() and int(step) < len(owner)):
        raise InputError(f"there is no entry [{step}]: the list has {len(owner)}, counted from 0.")
    i = int(step)
    return (*owner[:i], _replace_key(owner[i], rest, value) if rest else value, *owner[i + 1 :])


def _reread(owner: Spec, key: str, value: Any) -> Spec:
    try:
        return owner.changed(key, value)
    except InputError as error:
        raise InputError(" ".join(mistake.cause for mistake in error.mistakes)) from None
