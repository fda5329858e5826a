"""Runs a study over lists of targets, parameters or seeds."""

import json
from pathlib import Path

from optimod.campaigns.batch import RunProgress, RunRequest, run_all, save_outcome
from optimod.campaigns.cases import Case, cases
from optimod.common.arguments import explains_arguments
from optimod.common.errors import InputError
from optimod.parallel.checkpoint import checkpoint_in
from optimod.parallel.pool import Pool
from optimod.parallel.worker import Failure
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

    Parameters
    ----------
    study
        A study with a `sweep`.
    jobs
        The number of worker processes; -1 is one for each core.
    scheduler
        The address of a dask scheduler, whose workers are then used.
    out
        A folder that gets each run as it ends, and the tables and plots at the end.
    resume
        Whether to do only the runs that `out` lacks.
    progress
        Is called with the number of runs done, and of all.

    Returns
    -------
    Sweep
        A result for each case. One that fails does not end the others.

    Examples
    --------
    >>> import optimod as om
    >>> study = om.load_study("studies/five_masses_node.toml")
    >>> seeds = om.Study(**dict(study) | {"sweep": {"seed": [0, 1]}})
    >>> om.sweep(seeds).met
    True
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


def _case_record(case: Case, answer: Result | Failure) -> SweptCase:
    settings = json.loads(json.dumps(case.settings, default=str))
    if isinstance(answer, Result):
        return SweptCase(settings=settings, status=answer.status, result=answer)
    return SweptCase(settings=settings, status="failed", message=answer.message)
