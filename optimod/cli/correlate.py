"""optimod correlate"""

from pathlib import Path
from typing import Annotated

import typer

from optimod.cli.console import JsonFlag, show, tell
from optimod.cli.options import SpinSpeed


def command(
    first: Annotated[Path, typer.Argument(help="The problem file whose modes are the rows.")],
    second: Annotated[
        Path | None, typer.Argument(help="Another model, or measured modes; by default the first.")
    ] = None,
    speed: SpinSpeed = "0",
    dofs: Annotated[
        list[str] | None, typer.Option(help="Compare at these DOFs or points, as in p5:x,p8.")
    ] = None,
    modes: Annotated[int | None, typer.Option(help="Take so many modes, not 20.")] = None,
    up_to: Annotated[str | None, typer.Option(help="Take all modes to this frequency.")] = None,
    family: Annotated[str | None, typer.Option(help="Only bending, torsion or axial.")] = None,
    condense: Annotated[
        bool, typer.Option("--condense", help="Take the modes of the models condensed to the DOFs.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(help="Write correlation.json and the heat maps to this folder.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Correlate and pair the modes of two models, or of a model and a test."""
    from optimod.analysis.modal.correlation import correlate
    from optimod.files.documents import load_problem
    from optimod.formats.backups import keep_earlier
    from optimod.formats.output import write_bytes
    from optimod.report.correlation import correlation_figure, correlation_summary

    correlation = correlate(
        load_problem(first),
        load_problem(second) if second else None,
        speed,
        dofs=[dof for given in dofs or () for dof in given.split(",") if dof.strip()],
        modes=modes,
        up_to=up_to,
        family=family,
        condense=condense,
    )
    print(correlation.to_json()) if as_json else show(correlation_summary(correlation))
    if out:
        import json

        from optimod.report.plots.figures import save_figure

        names = ("correlation.json", "correlation.png")
        keep_earlier(out, names, lambda earlier: earlier == json.loads(correlation.to_json()))
        write_bytes(out / names[0], (correlation.to_json() + "\n").encode())
        save_figure(
            correlation_figure(correlation, (first.stem, (second or first).stem)), out / names[1]
        )
        tell(f"Wrote {' and '.join(names)} to {out}.")
