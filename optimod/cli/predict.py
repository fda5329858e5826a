"""optimod predict"""

from typing import Annotated

import typer

from optimod.cli.console import MISSED, JsonFlag, show_result
from optimod.cli.options import StudyFile, read_settings


def command(
    study: StudyFile,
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

    # One --set may be followed by several settings.
    design = read_settings([*(settings or ()), *(more or ())])
    result = predict(load_study(study), design)
    show_result(result, as_json)
    raise typer.Exit(0 if result.met else MISSED)
