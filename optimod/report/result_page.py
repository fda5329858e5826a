"""The report of one run."""

from optimod.report.page import Page
from optimod.report.plot_data.inputs import without_folders
from optimod.report.result_plots import leading_names, result_plots
from optimod.report.sections import design, wording
from optimod.report.sections.campbell import critical_speeds_table
from optimod.report.sections.findings import finding_blocks, other_findings
from optimod.report.sections.summary import result_sections
from optimod.results.plot_data import Inputs
from optimod.results.result import Result

_FEW_REASONS = 5
_PAIRED = "Modes are paired in their order, so two that have changed places look unlike."
_RECEPTANCE = " A receptance is the motion per unit force, and each of its peaks is a mode."
_CAPTIONS = {
    "responses": "Before is the unmodified problem, and after is the design.",
    "drawing": "Changes are orange. A triangle is a bearing, a zigzag a spring, and a block a "
    "disk or a mass.",
    "shapes": "Each shape is scaled to a largest motion of 1, in the plane in which it moves most. "
    + _PAIRED,
    "sketch": "Changes are orange. A triangle is a support or a bearing, a diamond a spring, a "
    "square a mass and a ring a disk. Dotted lines join the points of a rigid or measured part.",
    "deflections": f"The undeflected structure is grey, and the motion is much enlarged. {_PAIRED}",
    "levels": "Before is the unmodified problem, and after is the design. Loads that act at other "
    "frequencies have a panel each, and the goal's figure adds them up.",
    "campbell": "The Campbell diagram: natural frequencies over speed. A critical speed lies where "
    "a mode meets a straight black line, which is a multiple of the speed.",
    "mesh": "The nodes of the original structure at rest, coloured by the effect of a small change "
    "there.",
    "fit": "The measured data, beside the model at its start values and at the fitted ones.",
    "front": "No design here can gain in one objective without losing in another. The rest of "
    "this report is about the compromise.",
    "landscape": "What the search minimised, over the whole range of both variables.",
    "convergence": "The best design so far, as the search saw it before verification.",
}


def result_page(result: Result) -> Page:
    page, sections = Page("Design report", result.title), result_sections(result, on_page=True)
    plots, views = result_plots(result), result.views.get()
    measured = "measured" in result.provenance.verified_on
    margins = [each.subject for each in result.goals if each.kind == "separation_margin"]

    def plot(*names: str) -> None:
        """Add those that the page does not have yet."""
        for name in names:
            more = ""
            if name == "responses" and views:
                more += _RECEPTANCE * any(each.over == "frequency" for each in views.responses)
                more += " Both curves come from the measured lines." * measured
            if name == "campbell" and margins and all(s.startswith("forward") for s in margins):
                more += " The margin counts only forward whirl, which unbalance drives."
            page.figure(name, plots.pop(name, None), _CAPTIONS[name] + more)

    def portable(messages: tuple[str, ...]) -> list[str]:
        return [without_folders(message, result.provenance.inputs) for message in messages]

    # Many reasons would push the design off the first page.
    reasons = portable(result.reasons)
    page.verdict(result.met, wording.verdict(result), [*reasons[:_FEW_REASONS], *_mention(result)])
    with page.section(wording.design_heading(result), "stacked"):
        page.blocks(*sections["changes"])
        page.facts(_variables(result), "design")
        page.text(design.rounding_note(result), "note")
    with page.section("Goals", "stacked"):
        page.blocks(*sections["goals"])
        plot(*leading_names(result))
    with page.section("More on why it is not met"):
        page.items(reasons[_FEW_REASONS:])
    with page.section("Warnings", "warnings"):
        page.items(portable(result.warnings))
    with page.section("What changes"):
        plot("drawing", "sketch")
    for finding in other_findings(result):
        with page.section(finding.title):
            page.blocks(*finding_blocks(finding))
    with page.section("Fit to the measurements"):
        page.blocks(*sections["fit"])
    subjects = ["feedback"] * bool(result.gains) + ["robustness"] * bool(result.robustness)
    with page.section(" and ".join(subjects).capitalize()):
        page.blocks(*sections["control"])
    with page.section("Pareto front"):
        page.blocks(*sections["front"])
    with page.section("Response before and after"):
        # A receptance at one speed has peaks that no order excites, and so would seem to differ.
        plot("levels", *["responses"] * ("campbell" not in leading_names(result)))
    with page.section("Where a change helps most"):
        plot("mesh")
    with page.section("Critical speeds"):
        plot("campbell")
        if views and views.campbell:
            page.blocks(
                *critical_speeds_table(views.campbell, views.campbell_before, result.shown_units)
            )
    with page.section("Modes"):
        page.blocks(*sections["modes"])
        plot("shapes", "deflections")
    with page.section("Ranking"):
        page.blocks(*sections["ranking"])
    with page.section("The search"):
        page.blocks(*sections["search"])
        plot("convergence", "landscape")
    with page.section("Left out of this report"):
        missing = ("The plots of the structure and the inputs, which need plots.json.",)
        page.items(portable(views.notes if views else missing))
    with page.section("Inputs"):
        _add_inputs(page, views.inputs if views else None)
    with page.section("Provenance"):
        known = result.provenance
        page.facts([("Verified on", known.verified_on), ("Seed", str(result.solver.seed))])
        page.provenance(known.versions, known.fingerprint, known.inputs)
    return page


def _variables(result: Result) -> list[tuple[str, str]]:
    loose = {name for name, spread in (result.uncertainty or {}).items() if spread is None}
    earlier, cards = design.earlier_figures(result), []
    for name, value in design.design_figures(result).items():
        was = f", was {earlier[name]}" if name in earlier else ""
        was = ", unchanged" if earlier.get(name) == value else was
        cards.append((name + was + " (not determined)" * (name in loose), value))
    return cards


def _add_inputs(page: Page, inputs: Inputs | None) -> None:
    if inputs:
        page.text(inputs.note)
        for heading, text in (*inputs.commands.items(), *((f.name, f.text) for f in inputs.files)):
            page.listing(heading, text)
        if others := [
            (f.name, f"SHA-256 {f.sha256}" * bool(f.sha256)) for f in inputs.files if not f.text
        ]:
            page.text("Files that are too long to print, or not text", "lead")
            page.facts(others)


def _mention(result: Result) -> list[str]:
    """Nobody should take the verdict without knowing of the warnings."""
    count = len(result.warnings)
    return [f"Read the {f'{count} warnings' if count > 1 else 'warning'} below."] if count else []
