"""optimod advise"""

from pathlib import Path
from typing import Annotated

import typer

from optimod.cli.console import JsonFlag, show, tell


def command(
    study: Annotated[Path, typer.Argument(help="The study file.")],
    plot: Annotated[
        Path | None, typer.Option(help="Draw the advice to this PNG, SVG or PDF file.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Say where a mass or spring moves each target most, and what the bounds let it reach."""
    from optimod.common.errors import InputError
    from optimod.extensions.advice.advise import advise
    from optimod.files.documents import load_study
    from optimod.report.advice import advice_figure, advice_summary

    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError("must end in .png, .svg or .pdf.", "--plot")
    advice = advise(load_study(study))
    if as_json:
        print(advice.model_dump_json(indent=2))
    else:
        show(advice_summary(advice))
    for message in advice.warnings:
        tell(f"warning: {message}")
    if plot:
        from optimod.report.plots.figures import save_figure

        tell(f"Wrote {save_figure(advice_figure(advice), plot)}")
