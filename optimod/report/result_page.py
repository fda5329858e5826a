"""The report of one run."""

from optimod.report.page import Page
from optimod.report.result_plots import result_plots
from optimod.report.sections import wording
from optimod.report.sections.campbell import campbell_summary
from optimod.report.sections.findings import finding_blocks
from optimod.report.sections.summary import result_sections
from optimod.results.result import Result

_FEW_REASONS = 3
_CAPTIONS = {
    "responses": "Before is the unmodified problem, and after is the design.",
    "drawing": "Changes are orange. A triangle is a bearing, a zigzag a spring, and a block a "
    "disk or a mass.",
    "shapes": "Each shape is scaled to a largest motion of 1, in the plane in which it moves most. "
    "Modes are paired in their order, so two that have changed places look unlike.",
    "sketch": "Changes are orange. A triangle is a support or a bearing, a diamond a spring, a "
    "square a mass and a ring a disk. Dotted lines join the points of a rigid or measured part.",
    "deflections": "The structure at rest is grey, and the motion is much enlarged. Modes are "
    "paired in their order, so two that have changed places look unlike.",
    "levels": "Before is the unmodified problem, and after is the design. Loads that act at other "
    "frequencies have a panel each, and the goal's figure adds them up.",
    "shifts": "Each mode is named with its frequency before the change.",
    "campbell": "The design over speed. A critical speed lies where a mode meets a dashed line.",
    "mesh": "The nodes of the original structure, coloured by the effect of a small change there.",
    "fit": "The measured data, beside the model at its start values and at the fitted ones.",
    "front": "No design here can gain in one objective without losing in another. The rest of "
    "this report is about the compromise.",
    "landscape": "What the search minimised, over the whole range of both variables.",
    "convergence": "The best design so far, as the search saw it before verification.",
}


def result_page(result: Result) -> Page:
    page, sections = Page("Design report", result.title), result_sections(result, on_page=True)
    plots, views = result_plots(result), result.views.get()

    def plot(name: str, more: str = "") -> None:
        page.figure(name, plots.get(name), f"{_CAPTIONS[name]} {more}")

    # Many reasons would push the design off the first page.
    brief = len(result.reasons) <= _FEW_REASONS
    page.verdict(result.met, wording.verdict(result), [*result.reasons * brief, *_mention(result)])
    with page.section("Fitted values" if result.fit else "Design"):
        loose = {name for name, spread in (result.uncertainty or {}).items() if spread is None}
        figures = wording.design_figures(result, result.design).items()
        page.facts(((n + " (not determined)" * (n in loose), v) for n, v in figures), "design")
    with page.section("Goals"):
        page.blocks(*sections["goals"])
        plot("levels")
    with page.section("Why it is not met"):
        page.items(() if brief else result.reasons)
    for finding in result.findings:
        with page.section(finding.title):
            page.blocks(*finding_blocks(finding))
    with page.section("Fit to the measurements"):
        plot("fit")
        page.blocks(*sections["fit"])
    subjects = ["feedback"] * bool(result.gains) + ["robustness"] * bool(result.robustness)
    with page.section(" and ".join(subjects).capitalize()):
        page.blocks(*sections["control"])
    with page.section("Pareto front"):
        plot("front")
        page.blocks(*sections["front"])
    with page.section("Response before and after"):
        measured = "measured" in result.provenance.verified_on
        plot("responses", "Both come from the measured lines." if measured else "")
    with page.section("What changes"):
        plot("drawing")
        plot("sketch")
    with page.section("Where a change helps most"):
        plot("mesh")
    with page.section("Campbell diagram"):
        plot("campbell")
        if views and views.campbell:
            page.blocks(campbell_summary(views.campbell))
    speed = f" at {result.modes.speed_rpm:g} rpm" if result.modes.speed_rpm else ""
    with page.section(f"Mode shapes{speed}"):
        plot("shapes")
        plot("deflections")
    with page.section(f"How the modes moved{speed}"):
        plot("shifts")
        page.blocks(*sections["modes"])
    with page.section("Ranking"):
        page.blocks(*sections["ranking"])
    with page.section("The search"):
        page.blocks(*sections["search"])
        plot("convergence")
        plot("landscape")
    with page.section("Warnings", "warnings"):
        page.items(result.warnings)
    with page.section("Left out of this report"):
        page.items(views.notes if views else ["The plots of the structure, which need plots.json."])
    with page.section("Provenance"):
        known = result.provenance
        page.facts([("Verified on", known.verified_on), ("Seed", str(result.solver.seed))])
        page.provenance(known.versions, known.fingerprint, known.inputs)
    return page


def _mention(result: Result) -> list[str]:
    """Nobody should take the verdict without knowing of the warnings."""
    count = len(result.warnings)
    return [f"Read the {f'{count} warnings' if count > 1 else 'warning'} below."] if count else []
