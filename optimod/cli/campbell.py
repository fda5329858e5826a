"""optimod campbell"""

from typing import Annotated

import typer

from optimod.cli.console import JsonFlag, show, show_json, tell
from optimod.cli.options import (
    PlotFile,
    ProblemFile,
    Settings,
    check_plot_file,
    flags_named,
    problem_with,
)


def command(
    problem: ProblemFile,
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
    plot: PlotFile = None,
    settings: Settings = None,
    as_json: JsonFlag = False,
) -> None:
    """Track the modes over speed, and find the critical speeds."""
    from optimod.analysis.rotor.campbell import campbell

    check_plot_file(plot)
    structure = problem_with(problem, settings)
    with flags_named(start="--from", stop="--to", orders="--order", operating_range="--operating"):
        diagram = campbell(
            structure,
            start,
            stop,
            steps,
            up_to,
            orders=order or 1,
            criterion=criterion.replace("²", "2"),
            family=family,
            operating_range=operating,
            reduce=not full,
        )
    if as_json:
        show_json(diagram.model_dump())
    else:
        from optimod.report.sections.campbell import campbell_summary

        show(campbell_summary(diagram))
    if plot:
        from optimod.report.plots.figures import save_figure

        tell(f"Wrote {save_figure(diagram.plot(structure.title), plot)}.")
