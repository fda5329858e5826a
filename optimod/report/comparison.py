"""A comparison as a terminal table and as files."""

from itertools import compress
from pathlib import Path

from rich.console import Group, RenderableType
from rich.text import Text

from optimod.campaigns.metrics import GAP
from optimod.formats.backups import keep_earlier
from optimod.formats.output import write_bytes
from optimod.formats.tables import write_csv
from optimod.report.page import Page
from optimod.report.result_plots import Plots, deferred_plot
from optimod.report.saving import save_page, save_plots
from optimod.report.sections.tables import table
from optimod.results.comparison import Comparison, Standing

COMPARISON_FILES = (
    "comparison.json",
    "runs.csv",
    "summary.csv",
    "report.html",
    "convergence.png",
    "profiles.png",
    "fronts.png",
)
_RUN_KEYS = (
    *("study", "solver", "seed", "status", "evaluations", "seconds"),
    *("evaluations_to_target", "seconds_to_target", "hypervolume", "message", "gap"),
)
_CAPTIONS = {
    "convergence": "The median over the seeds, and the middle half of them. A run is on target "
    "below the grey line.",
    "profiles": "The share of all runs that are on target within so much effort. Higher and "
    "further left is better.",
    "fronts": "The front of each solver's run of median hypervolume.",
}
_LEGEND = (
    "Met: every goal is met on verification.\nOn target: met, with any objective within "
    f"{100 * GAP:g} % of the study's best known figure, or else of the best run's."
    "\nEvaluations and time: medians until on target. Run: the median of whole runs."
)
_GAP = "\nGap: the median share by which the verified figure is worse than the best known."


def comparison_summary(comparison: Comparison) -> RenderableType:
    blocks: list[RenderableType] = []
    for name, entrant in comparison.studies.items():
        rows = [row for row in comparison.summary if row.study == name]
        limit = f" or {entrant.max_seconds:g} s" if entrant.max_seconds else ""
        blocks.append(Text(f"{name}: up to {entrant.max_evaluations:,} evaluations{limit}", "bold"))
        headings = ["Solver", "Met", "95 % range", "On target", "Evaluations", "Time", "Run"]
        headings += ["Hypervolume", "Gap"]
        shown = [True] * 7 + [bool(entrant.objectives), entrant.best_known is not None]
        if cells := [list(compress(_cells(row), shown)) for row in rows if row.applicable]:
            blocks.append(table(list(compress(headings, shown)), cells))
        for row in rows:
            if not row.applicable:
                blocks.append(Text(f" {row.solver} does not apply: it {row.message}.", "dim"))
            elif row.failed:
                blocks.append(Text(f" {row.solver}: {row.failed} failed. {row.message}", "red"))
        blocks.append(Text())
    scored = any(entrant.best_known is not None for entrant in comparison.studies.values())
    return Group(*blocks, Text(_LEGEND + _GAP * scored, "dim"))


def save_comparison(comparison: Comparison, folder: Path) -> list[Path]:

    keep_earlier(
        folder, COMPARISON_FILES, lambda earlier: earlier["fingerprint"] == comparison.fingerprint
    )
    main, runs, summary = (folder / name for name in COMPARISON_FILES[:3])
    write_bytes(main, (comparison.to_json() + "\n").encode())

    names = list(dict.fromkeys(name for run in comparison.runs for name in run.design or ()))
    write_csv(
        runs,
        [*_RUN_KEYS, *(f"design.{name}" for name in names)],
        [
            [*(getattr(run, key) for key in _RUN_KEYS), *map((run.design or {}).get, names)]
            for run in comparison.runs
        ],
    )
    keys = [key for key in Standing.model_fields if key not in ("success_interval", "gap")]
    write_csv(
        summary,
        [*keys, "success_low", "success_high", "gap"],
        [
            [*(getattr(row, key) for key in keys), *(row.success_interval or (None, None)), row.gap]
            for row in comparison.summary
        ],
    )
    page = save_page(comparison_page(comparison), folder)
    return [main, runs, summary, page, *save_plots(comparison_plots(comparison), folder)]


def _cells(row: Standing) -> list[str]:
    def shown(value: float | None, form: str, unit: str = "") -> str:
        return "–" if value is None else format(value, form) + unit

    low, high = row.success_interval or (0, 1)
    return [
        row.solver,
        f"{row.met}/{row.runs}",
        f"{100 * low:.0f} to {100 * high:.0f} %",
        f"{row.on_target}/{row.runs}",
        shown(row.evaluations_to_target, ",.0f"),
        shown(row.seconds_to_target, ".2f", " s"),
        shown(row.seconds, ".2f", " s"),
        shown(row.hypervolume, ".4f"),
        shown(row.gap and 100 * row.gap, "+z.3f", " %"),
    ]


def comparison_plots(comparison: Comparison) -> Plots:
    names = ["convergence", "profiles"] * any(run.convergence for run in comparison.runs)
    names += ["fronts"] * any(run.front for run in comparison.runs)
    return {name: deferred_plot(f"plots.comparison.{name}_figure", comparison) for name in names}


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
        page.provenance(comparison.versions, comparison.fingerprint, {})
    return page


def _leader(comparison: Comparison, study: str) -> str:
    rows = [row for row in comparison.summary if row.study == study]
    volumes = {row.solver: round(row.hypervolume, 4) for row in rows if row.hypervolume}
    if len(set(volumes.values())) > 1:
        largest = max(volumes.values())
        names = " and ".join(solver for solver, volume in volumes.items() if volume == largest)
        return f"{study}: the largest hypervolume, {largest:.4f}, is that of {names}."
    if not (arrived := [row for row in rows if row.on_target]):
        return f"{study}: no solver reached the target."
    best = min(arrived, key=lambda row: (-row.on_target / row.runs, row.evaluations_to_target))
    return (
        f"{study}: {best.solver} leads, on target in {best.on_target} of {best.runs} runs "
        f"after a median of {best.evaluations_to_target:,.0f} evaluations."
    )
