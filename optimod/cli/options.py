"""The options that several commands share, and their errors."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from optimod.common.errors import InputError, located, suggestion

if TYPE_CHECKING:
    from optimod.structure.problem import Problem

Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Give a parameter another value."),
]
ProblemFile = Annotated[Path, typer.Argument(help="The problem file.")]
StudyFile = Annotated[Path, typer.Argument(help="The study file.")]
SpinSpeed = Annotated[str, typer.Option(help='The spin speed, as in "3000 rpm".')]
UpTo = Annotated[
    str | None, typer.Option(help="List all modes to this frequency, not the first 20.")
]
SynthesisModes = Annotated[
    int | None, typer.Option(min=1, help="Use a modal synthesis with this many modes.")
]
PlotFile = Annotated[Path | None, typer.Option(help="Draw it in a PNG, SVG or PDF file.")]
Uncorrected = Annotated[
    bool, typer.Option("--uncorrected", help="Leave out the truncated modes' static flexibility.")
]


def read_settings(settings: Iterable[str]) -> dict[str, str]:
    """Return name -> value for each NAME=VALUE of `--set`."""
    given: dict[str, str] = {}
    for setting in settings:
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f'"{setting}" is not NAME=VALUE. Quote a unit: m1="100 g".', "--set")
        if name in given:
            raise InputError(f"{name} is set twice.", "--set")
        given[name] = value
    return given


def check_plot_file(plot: Path | None) -> None:
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError("the file's name must end in .png, .svg or .pdf.", "--plot")


def problem_with(path: Path, settings: list[str] | None) -> "Problem":
    """Load a problem, with the parameters that `--set` gives."""
    from optimod.files.documents import load_problem
    from optimod.structure.problem import quantity_or_point

    problem, given = load_problem(path), read_settings(settings or ())
    with located("--set"):
        for name in given.keys() - problem.parameters.keys():
            raise InputError(f'no parameter "{name}". {suggestion(name, problem.parameters)}')
        parameters = {name: quantity_or_point(value) for name, value in given.items()}
    return problem.copy_with(parameters=problem.parameters | parameters)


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
