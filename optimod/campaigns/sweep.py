"""Runs a study over lists of targets, parameters or seeds."""

import json
from pathlib import Path
from typing import Any, Literal

from optimod.campaigns.batch import Order, Tally, run_all, save_outcome
from optimod.campaigns.cases import Case, cases
from optimod.common.arguments import explains_arguments
from optimod.common.errors import InputError
from optimod.common.spec import Spec
from optimod.parallel.checkpoint import checkpoint_in
from optimod.parallel.pool import Pool
from optimod.results.result import Result
from optimod.study.provenance import fingerprint
from optimod.study.study import Study


class SweptCase(Spec):
    settings: dict[str, Any]  # as written
    status: Literal["met", "not_met", "failed"]
    result: Result | None = None
    message: str = ""  # why it failed


class Sweep(Spec):
    """The content of sweep.json."""

    format: Literal[1] = 1
    title: str = ""
    status: Literal["met", "not_met"]  # met if every case is
    cases: tuple[SweptCase, ...]
    fingerprint: str

    @property
    def met(self) -> bool:
        return self.status == "met"

    def to_json(self) -> str:
        return self.model_dump_json(indent=2)

    def plots(self) -> dict[str, Any]:
        """Return figures by name: "sweep" has the designs and the achieved figures."""
        from optimod.report.sweep import sweep_figure

        return {"sweep": sweep_figure(self)}

    def save(self, folder: str | Path) -> list[Path]:
        """Write the JSON, CSV, report and plot. Different ones in their way are kept aside."""
        from optimod.report.sweep import save_sweep

        return save_sweep(self, Path(folder))

    def _repr_html_(self) -> str:
        from optimod.report.many_pages import sweep_page

        return sweep_page(self).fragment()

    def __str__(self) -> str:
        from optimod.report.sweep import sweep_text

        return sweep_text(self)


@explains_arguments
def sweep(
    study: Study,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | Path | None = None,
    resume: bool = False,
    progress: Tally | None = None,
) -> Sweep:
    """Run every case of a study's sweep.

    The folder `out` gets each case as it ends, and the table and the plot at the end; `resume`
    does only the cases that it lacks.
    """
    found = cases(study)
    identity = fingerprint([(case.label, case.study) for case in found])
    pool = Pool([case.study for case in found], jobs, scheduler)
    orders = [Order(i, case.study.solver, case.study.seed) for i, case in enumerate(found)]
    saved = checkpoint_in(out, "sweep", {"the study": identity}, resume)
    with pool:
        answers = run_all(pool, orders, saved, progress)
    swept = tuple(_swept(case, answer) for case, answer in zip(found, answers, strict=True))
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


def _swept(case: Case, answer: Any) -> SweptCase:
    settings = json.loads(json.dumps(case.settings, default=str))
    if isinstance(answer, Result):
        return SweptCase(settings=settings, status=answer.status, result=answer)
    return SweptCase(settings=settings, status="failed", message=answer.message)
