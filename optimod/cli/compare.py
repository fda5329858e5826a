"""optimod compare"""

from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from optimod.cli.campaign_options import (
    JobsOption,
    ResumeFlag,
    SchedulerOption,
    many_runs,
    tell_written,
)
from optimod.cli.console import MISSED, JsonFlag, show_result, tell
from optimod.common.errors import Mistakes


def command(
    studies: Annotated[
        list[Path],
        typer.Argument(
            help='The study files, or "suite" for the bundled ones with best known values.'
        ),
    ],
    solvers: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="The solvers; all by default.")
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Run each with seeds 0 to N-1.")] = 10,
    max_evaluations: Annotated[
        int | None, typer.Option(help="The budget of a run; the study's, or else 50000.")
    ] = None,
    max_seconds: Annotated[
        str | None, typer.Option(metavar="TIME", help='A time limit for a run, such as "2 min".')
    ] = None,
    jobs: JobsOption = 1,
    scheduler: SchedulerOption = None,
    out: Annotated[Path, typer.Option(help="The folder to write to.")] = Path("results/comparison"),
    resume: ResumeFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Compare solvers on studies, over many seeds and under equal budgets."""
    from optimod.campaigns.compare import compare
    from optimod.files.documents import load_study
    from optimod.files.examples import SUITE, suite_files
    from optimod.report.comparison import COMPARISON_FILES

    loaded, mistakes = [], Mistakes()
    named = (suite_files() if str(p) == SUITE and not p.is_file() else [p] for p in studies)
    for path in chain.from_iterable(named):
        with mistakes.at():
            loaded.append(load_study(path))
    mistakes.raise_any()

    with many_runs("Comparing", resume, as_json) as progress:
        comparison = compare(
            loaded,
            ",".join(solvers) if solvers else None,
            seeds,
            max_evaluations=max_evaluations,
            max_seconds=max_seconds,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            resume=resume,
            progress=progress,
        )
    show_result(comparison, as_json)
    tell_written(out, COMPARISON_FILES)
    tried = {row.study for row in comparison.summary if row.applicable}
    unmet = tried - {row.study for row in comparison.summary if row.met}
    if failed := sum(row.failed for row in comparison.summary):
        tell(f"warning: {failed:,} of the runs failed; --resume tries them again.")
    raise typer.Exit(MISSED if unmet or failed else 0)
