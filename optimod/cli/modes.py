"""optimod modes"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from optimod.cli.console import JsonFlag, show, show_json


def command(
    problem: Annotated[Path, typer.Argument(help="The problem file.")],
    speed: Annotated[str, typer.Option(help='The spin speed, as in "3000 rpm".')] = "0",
    up_to: Annotated[
        str | None, typer.Option(help="List all modes to this frequency, not the first 20.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """List a problem's elastic modes, repeated ones too."""
    from optimod.analysis.modal.modes import modes
    from optimod.files.documents import load_problem
    from optimod.report.sections.summary import modes_table

    found = modes(load_problem(problem), speed, up_to)
    if as_json:
        show_json({"modes": [asdict(mode) for mode in found]})
    else:
        show(modes_table(found) if found else "There are no elastic modes here.")
