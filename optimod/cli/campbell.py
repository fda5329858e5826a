"""optimod campbell"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from optimod.cli.console import JsonFlag, show, show_json, tell
from optimod.common.errors import InputError

_FLAGS = {"start": "from", "stop": "to", "orders": "order", "operating_range": "operating"}
_PICTURES = (".png", ".svg", ".pdf")


def command(
    problem: Annotated[Path, typer.Argument(help="The problem file.")],
    stop: Annotated[str, typer.Option("--to", help='The last speed, as in "9000 rpm".')],
    start: Annotated[str, typer.Option("--from", help="The first speed.")] = "0",
    steps: Annotated[int, typer.Option(help="The number of speeds, both ends counted.")] = 41,
    up_to: Annotated[str | None, typer.Option(help="Track the modes to this frequency.")] = None,
    order: Annotated[
        list[str] | None, typer.Option(help="An order of excitation, 1 by default. Repeatable.")
    ] = None,
    criterion: Annotated[str, typer.Option(help="nc2o, mac, nco-k or nco-m.")] = "nc2o",
    family: Annotated[str | None, typer.Option(help="bending, torsion or axial.")] = None,
    operating: Annotated[
        tuple[str, str] | None, typer.Option(metavar="LOW HIGH", help="The operating range.")
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Do not reduce the model.")] = False,
    plot: Annotated[Path | None, typer.Option(help="Draw it in a PNG, SVG or PDF file.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Track the modes over speed, and find the critical speeds."""
    from optimod.analysis.rotor.campbell import campbell
    from optimod.files.documents import load_problem

    if plot and plot.suffix.lower() not in _PICTURES:
        raise InputError(f"the file's name must end in {', '.join(_PICTURES)}.", "--plot")
    structure = load_problem(problem)
    try:
        diagram = campbell(
            structure,
            start,
            stop,
            steps,
            up_to,
            orders=order or 1,
            criterion=criterion.replace("²", "2").replace("_", "-"),
            family=family,
            operating_range=operating,
            reduce=not full,
        )
    except InputError as error:
        named = [m if m.file else replace(m, key=_flag(m.key)) for m in error.mistakes]
        raise InputError(named) from None
    if as_json:
        show_json(diagram.model_dump())
    else:
        from optimod.report.sections.campbell import campbell_summary

        show(campbell_summary(diagram))
    if plot:
        from optimod.report.plots.figures import save_figure
        from optimod.report.plots.rotor import campbell_figure

        tell(f"Wrote {save_figure(campbell_figure(diagram, structure.title), plot)}.")


def _flag(key: str) -> str:
    name = key.partition("[")[0]
    return name and "--" + _FLAGS.get(name, name).replace("_", "-")
