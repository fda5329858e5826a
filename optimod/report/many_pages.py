"""The reports of a sweep and of a comparison."""

from optimod.campaigns.sweep import Sweep
from optimod.report.comparison import comparison_summary
from optimod.report.page import Page
from optimod.report.result_page import provenance
from optimod.report.result_plots import Plots, later
from optimod.report.sections import wording
from optimod.report.sweep import sweep_summary
from optimod.results.comparison import Comparison

_CAPTIONS = {
    "convergence": "The median over the seeds, and the middle half of them. A run is on target "
    "below the grey line.",
    "profiles": "The share of all runs that are on target within so much effort. Higher and "
    "further left is better.",
    "fronts": "The front of each solver's run of median hypervolume.",
}


def sweep_page(sweep: Sweep) -> Page:
    page = Page("Sweep report", sweep.title)
    results = {number: case.result for number, case in enumerate(sweep.cases, 1) if case.result}
    warned: dict[str, list[str]] = {}
    for number, result in results.items():
        for message in result.warnings:
            warned.setdefault(message, []).append(str(number))
    # The terminal's summary opens with the title and the verdict.
    verdict, *blocks = sweep_summary(sweep).renderables[bool(sweep.title) :]  # type: ignore[union-attr]
    page.verdict(sweep.met, str(verdict), ["Read the warnings below."] if warned else [])
    with page.section("Designs and achieved figures"):
        page.blocks(*blocks)
    with page.section("Over the sweep"):
        caption = "Each point is a search of its own, verified like a single run."
        page.figure("sweep", later("sweep.sweep_figure", sweep), caption)
    with page.section("Goals of each case"):
        rows = [
            (str(number), *row)
            for number, result in results.items()
            for row in wording.goal_rows(result.goals)
        ]
        page.table(["Case", "Goal", "Target", "Achieved", "Difference", ""], rows)
    with page.section("Warnings", "warnings"):
        page.items(
            message if len(cases) == len(sweep.cases) else f"Case {', '.join(cases)}: {message}"
            for message, cases in warned.items()
        )
    with page.section("Provenance"):
        for known in [result.provenance for result in results.values()][:1]:
            page.facts([("Verified on", known.verified_on)])
            provenance(page, known.versions, sweep.fingerprint, known.inputs)
    return page


def comparison_plots(comparison: Comparison) -> Plots:
    names = ["convergence", "profiles"] * any(run.convergence for run in comparison.runs)
    names += ["fronts"] * any(run.front for run in comparison.runs)
    return {name: later(f"plots.comparison.{name}_figure", comparison) for name in names}


def comparison_page(comparison: Comparison) -> Page:
    studies, solvers = list(comparison.studies), comparison.solvers
    subject = studies[0] if len(studies) == 1 else f"{len(studies)} studies"
    rivals = " and ".join(solvers) if len(solvers) < 3 else f"{len(solvers)} solvers"
    page = Page("Comparison of solvers", f"{rivals} on {subject}")
    ran = [run for run in comparison.runs if run.status != "not_applicable"]
    met, failed = (sum(run.status == status for run in ran) for status in ("met", "failed"))
    tally = f"{met:,} of {len(ran):,} runs met every goal" + f", and {failed:,} failed" * bool(
        failed
    )
    page.verdict(None, f"{tally}.", [_leader(comparison, study) for study in studies])
    with page.section("Results"):
        page.blocks(comparison_summary(comparison))
    for name, draw in comparison_plots(comparison).items():
        with page.section(name.capitalize()):
            page.figure(name, draw, _CAPTIONS[name])
    with page.section("Warnings", "warnings"):
        page.items(comparison.warnings)
    with page.section("Provenance"):
        page.facts([("Seeds", ", ".join(map(str, sorted({run.seed for run in comparison.runs}))))])
        provenance(page, comparison.versions, comparison.fingerprint, {})
    return page


def _leader(comparison: Comparison, study: str) -> str:
    rows = [row for row in comparison.summary if row.study == study]
    volumes = {row.solver: round(row.hypervolume, 4) for row in rows if row.hypervolume}
    if len(set(volumes.values())) > 1:
        largest = max(volumes.values())
        names = " and ".join(solver for solver, own in volumes.items() if own == largest)
        return f"{study}: the largest hypervolume, {largest:.4f}, is that of {names}."
    if not (arrived := [row for row in rows if row.on_target]):
        return f"{study}: no solver reached the target."
    best = min(arrived, key=lambda row: (-row.on_target / row.runs, row.evaluations_to_target))
    return (
        f"{study}: {best.solver} leads, on target in {best.on_target} of {best.runs} runs "
        f"after a median of {best.evaluations_to_target:,.0f} evaluations."
    )
