"""optimod run"""

import time
from copy import copy
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from optimod.cli.campaign_options import (
    JobsOption,
    ResumeFlag,
    SchedulerOption,
    many_runs,
    tell_written,
)
from optimod.cli.console import MISSED, JsonFlag, progress_bar, show_result, tell
from optimod.cli.options import StudyFile

if TYPE_CHECKING:
    from optimod.parallel.checkpoint import Checkpoint
    from optimod.results.result import Result
    from optimod.study.objective import Objective
    from optimod.study.study import Study

_STUDY = "the study, its data, its solver or its seed"
_LONG = 10.0  # seconds; of a shorter run, nobody asks where the time went


def command(
    study: StudyFile,
    solver: Annotated[str | None, typer.Option(help="Use this solver, not the study's.")] = None,
    seed: Annotated[int | None, typer.Option(help="Use this seed, not the study's.")] = None,
    jobs: JobsOption = 1,
    scheduler: SchedulerOption = None,
    out: Annotated[
        Path | None, typer.Option(help="The folder to write to; results/STUDY by default.")
    ] = None,
    resume: ResumeFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Search for a design, verify it and write the result."""
    from optimod.files.documents import load_study
    from optimod.study.study import override_solver

    loaded = override_solver(load_study(study), solver, seed)
    do = _sweep if loaded.sweep else _search
    met = do(loaded, jobs, scheduler, out or Path("results") / study.stem, resume, as_json)
    raise typer.Exit(0 if met else MISSED)


def _search(
    study: "Study", jobs: int, scheduler: str | None, out: Path, resume: bool, as_json: bool
) -> bool:
    from optimod.files.results import RESULT_FILES
    from optimod.linalg.shared_factors import sharing_factors
    from optimod.parallel.checkpoint import Checkpoint
    from optimod.study.provenance import fingerprint

    started, identity = time.perf_counter(), fingerprint(study)
    checkpoint = Checkpoint(out, "search", {_STUDY: identity}, resume)
    with sharing_factors():
        result = _load_finished(out, identity, checkpoint) if resume else None
        result = result or _run(study, jobs, scheduler, checkpoint)
        # Printed first, in case it cannot be written; and written even if it cannot be printed.
        try:
            show_result(result, as_json)
        finally:
            with progress_bar("Writing the report"):
                _save(result, study, out)
    tell_written(out, RESULT_FILES)
    if (seconds := time.perf_counter() - started) > _LONG:
        tell(f"With its report, the run took {seconds:.1f} s.")
    if result.solver.interrupted:
        tell("To carry on with the search, repeat the command with --resume.")
    else:
        checkpoint.discard()
    return result.met


def _run(study: "Study", jobs: int, scheduler: str | None, checkpoint: "Checkpoint") -> "Result":
    from optimod.parallel.run import run_one
    from optimod.study.run import compile_search

    unsearched = None

    def prepare(study: "Study") -> "Objective":
        nonlocal unsearched
        objective = compile_search(study)
        # A copy shares the model, but not the corrections that a search goes on to make.
        unsearched = copy(objective)
        unsearched.corrections = list(objective.corrections)
        return objective

    with progress_bar("Reading", stages=True) as update:
        result = run_one(
            study,
            lambda task: update(task.evaluations, task.expected, f"{task.evaluations:,} designs"),
            jobs,
            scheduler,
            checkpoint,
            prepare,
        )
    with progress_bar("Mapping the landscape"):
        return _with_landscape(result, study, unsearched)


def _save(result: "Result", study: "Study", out: Path) -> None:
    from optimod.files.results import save_result
    from optimod.report.saving import save_report

    save_result(result, out)
    if result.fit:
        from optimod.files.updated import UPDATED_FILE, save_problem, updated_problem

        save_problem(updated_problem(study, result), out / UPDATED_FILE)
    save_report(result, out)


def _with_landscape(result: "Result", study: "Study", objective: "Objective | None") -> "Result":
    from optimod.report.plot_data.landscape import landscape

    # A grid over a shortlist of nodes says little, and would cost as much as the search.
    screened = any(finding.name == "screening" for finding in result.findings)
    if result.solver.interrupted or study.models or screened:
        return result
    try:
        return result.copy_with(landscape=landscape(study, objective=objective))
    except (KeyboardInterrupt, Exception) as error:  # the design must not be lost over a picture
        tell(f"warning: the landscape is left out: {error!r}")
        return result


def _load_finished(out: Path, identity: str, checkpoint: "Checkpoint") -> "Result | None":
    """Return the result that is there, if the search had ended."""
    from optimod.files.results import RESULT_FILE, load_result
    from optimod.parallel.checkpoint import refuse_to_resume

    if checkpoint.exists():
        return None
    if not (out / RESULT_FILE).is_file():
        tell(f"There is nothing to resume in {out}, so the search starts afresh.")
        return None
    earlier = load_result(out)
    if earlier.provenance.fingerprint != identity:
        refuse_to_resume(f"{_STUDY} has changed", out)
    if earlier.solver.interrupted:
        return None
    tell("The search had ended already; this is its result.")
    return earlier


def _sweep(
    study: "Study", jobs: int, scheduler: str | None, out: Path, resume: bool, as_json: bool
) -> bool:
    from optimod.campaigns.sweep import sweep
    from optimod.report.sweep import SWEEP_FILES

    with many_runs("Sweeping", resume, as_json) as progress:
        swept = sweep(
            study, jobs=jobs, scheduler=scheduler, out=out, resume=resume, progress=progress
        )
    show_result(swept, as_json)
    tell_written(out, SWEEP_FILES)
    return swept.met
