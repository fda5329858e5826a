"""Runs a study over lists of targets, parameters or seeds."""

import json
from pathlib import Path
from typing import Any

from optimod.campaigns.batch import RunProgress, RunRequest, run_all, save_outcome
from optimod.campaigns.cases import Case, cases
from optimod.common.arguments import explains_arguments
from optimod.common.errors import InputError
from optimod.parallel.checkpoint import checkpoint_in
from optimod.parallel.pool import Pool
from optimod.results.result import Result
from optimod.results.sweep import Sweep, SweptCase
from optimod.study.provenance import fingerprint
from optimod.study.study import Study


@explains_arguments
def sweep(
    study: Study,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | Path | None = None,
    resume: bool = False,
    progress: RunProgress | None = None,
) -> Sweep:
    """Run every case of a study's sweep.

    The folder `out` gets each case as it ends, and the table and the plot at the end; `resume`
    does only the cases that it lacks.
    """
    expanded = cases(study)
    identity = fingerprint([(case.label, case.study) for case in expanded])
    pool = Pool([case.study for case in expanded], jobs, scheduler)
    requests = [
        RunRequest(i, case.study.solver, case.study.seed) for i, case in enumerate(expanded)
    ]
    saved = checkpoint_in(out, "sweep", {"the study": identity}, resume)
    with pool:
        answers = run_all(pool, requests, saved, progress)
    swept = tuple(
        _case_record(case, answer) for case, answer in zip(expanded, answers, strict=True)
    )
    if all(case.status == "failed" for case in swept):
        if saved:
            saved.discard()
        raise InputError(swept[0].message)
    met = all(case.status == "met" for case in swept)
    whole = Sweep(
        title=study.title, status="met" if met else "not_met", cases=swept, fingerprint=identity
    )
    save_outcome(whole, out)
    return whole


def _case_record(case: Case, answer: Any) -> SweptCase:
    settings = json.loads(json.dumps(case.settings, default=str))
    if isinstance(answer, Result):
        return SweptCase(settings=settings, status=answer.status, result=answer)
    return SweptCase(settings=settings, status="failed", message=answer.message)
