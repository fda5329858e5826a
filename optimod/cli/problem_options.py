"""What the commands that analyse one problem share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from optimod.common.errors import InputError, located, suggestion

Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Give a parameter another value."),
]
Uncorrected = Annotated[
    bool, typer.Option("--uncorrected", help="Leave out the truncated modes' static flexibility.")
]


def problem_with(path: Path, settings: list[str] | None) -> Any:
    """Load a problem, with the parameters that `--set` gives."""
    from optimod.files.documents import load_problem
    from optimod.structure.problem import quantity_or_point

    problem, given = load_problem(path), {}
    for setting in settings or ():
        name, equals, value = (part.strip() for part in setting.partition("="))
        with located("--set"):
            if not equals:
                raise InputError(f'"{setting}" is not NAME=VALUE. Quote a unit: length="50 mm".')
            if name not in problem.parameters:
                raise InputError(f'no parameter "{name}". {suggestion(name, problem.parameters)}')
            if name in given:
                raise InputError(f"{name} is set twice.")
            given[name] = quantity_or_point(value)
    return problem.model_copy(update={"parameters": problem.parameters | given})


@contextmanager
def flags_named(**flags: str) -> Iterator[None]:
    """Let an error about a function's argument name the flag instead."""

    def flag(key: str) -> str:
        name = key.partition("[")[0]
        return flags.get(name, "--" + name.replace("_", "-"))

    try:
        yield
    except InputError as error:
        raise InputError(
            [
                m if m.file or not m.key or m.key.startswith("-") else replace(m, key=flag(m.key))
                for m in error.mistakes
            ]
        ) from None
