"""optimod predict"""

from pathlib import Path
from typing import Annotated

import typer

from optimod.cli.console import MISSED, JsonFlag, show_result
from optimod.common.errors import InputError


def command(
    study: Annotated[Path, typer.Argument(help="The study file.")],
    more: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help='A variable\'s value, as in m1="100 g".'),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Verify one given design against a study's goals."""
    from optimod.files.documents import load_study
    from optimod.study.run import predict

    design: dict[str, str] = {}
    # One --set may be followed by several settings.
    for setting in [*(settings or ()), *(more or ())]:
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f'"{setting}" is not NAME=VALUE. Quote a unit: m1="100 g".', "--set")
        if name in design:
            raise InputError(f"{name} is set twice.", "--set")
        design[name] = value
    result = predict(load_study(study), design)
    show_result(result, as_json)
    raise typer.Exit(0 if result.met else MISSED)
