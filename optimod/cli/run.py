"""optimod run"""

from pathlib import Path
from typing import Annotated

import typer

from optimod.cli.console import MISSED, JsonFlag, progress_bar, show_result, tell


def command(
    study: Annotated[Path, typer.Argument(help="The study file.")],
    solver: Annotated[str | None, typer.Option(help="Use this solver, not the study's.")] = None,
    seed: Annotated[int | None, typer.Option(help="Use this seed, not the study's.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="The folder to write to; results/STUDY by default.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Search for a design, verify it and write the result."""
    from optimod.files.documents import load_study
    from optimod.files.results import save_result
    from optimod.search.run import run

    loaded = load_study(study)
    with progress_bar("Searching") as update:
        result = run(
            loaded,
            solver=solver,
            seed=seed,
            progress=lambda task: update(
                task.evaluations, task.expected, f"{task.evaluations:,} designs"
            ),
        )
    # Printed first, so that the design is not lost if it cannot be written.
    show_result(result, as_json)
    tell(f"Wrote {save_result(result, out or Path('results') / study.stem)}")
    raise typer.Exit(0 if result.met else MISSED)
