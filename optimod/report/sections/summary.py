"""The terminal summary of a result, and of a list of modes."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from optimod.analysis.modal.modes import Mode
from optimod.report.plain import plain_text
from optimod.report.sections import wording
from optimod.results.result import Candidate, Result

_COLOURS = {"met": "green", "MISSED": "bold red"}


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], title: str = "") -> Table:
    """Return a table whose first column is text and the others figures. Cells are never markup."""
    grid = Table(
        box=box.SIMPLE_HEAD,
        show_edge=False,
        title=Text(title) if title else None,
        title_justify="left",
    )
    for i, heading in enumerate(headings):
        grid.add_column(Text(heading), justify="right" if i else "left", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(cell, _COLOURS.get(cell, "")) for cell in row))
    return grid


def summary(result: Result) -> RenderableType:
    head = [Text(result.title, "bold")] if result.title else []
    head.append(Text(wording.verdict(result), "green" if result.met else "bold red"))
    blocks: list[RenderableType] = [Group(*head, *(Text(f"  {why}") for why in result.reasons))]
    if result.design:
        blocks.append(
            table(["Variable", "Value"], wording.design_figures(result, result.design).items())
        )
    if result.goals:
        blocks.append(
            table(["Goal", "Target", "Achieved", "Error", ""], wording.goal_rows(result.goals))
        )
    if result.fit:
        from optimod.report.sections.fit import fit_blocks

        blocks += fit_blocks(result)
    if result.gains or result.robustness:
        from optimod.report.sections.control import control_blocks

        blocks += control_blocks(result)
    if len(result.front) > 1:
        blocks.append(front_table(result))
    elif len(result.ranking) > 1:
        blocks.append(candidates(result, result.ranking, "Rank"))
    speed = f" at {result.modes.speed_rpm:g} rpm" if result.modes.speed_rpm else ""
    blocks.append(table([f"Mode{speed}", "Before", "After", "Shift"], wording.mode_rows(result)))
    if result.solver.kind not in ("predict", "direct"):
        blocks.append(Text(wording.solver_line(result)))
    return Group(*(part for block in blocks for part in (block, Text())))


def candidates(result: Result, entries: Sequence[Candidate], first: str, most: int = 10) -> Table:
    """Return a table of the first few designs of a ranking or a front."""
    labels = [str(rank) for rank in range(1, min(most, len(entries)) + 1)]
    return _designs(result, dict(zip(labels, entries, strict=False)), first, len(entries))


def front_table(result: Result, most: int = 9) -> Table:
    """Return a table of designs from one end of the front to the other, with the compromise."""
    last, shown = len(result.front) - 1, {}
    spaced = {round(k * last / (most - 1)) for k in range(most)}
    for i, entry in enumerate(result.front):
        if entry.design == result.design:
            shown[f"{i + 1} *"] = entry
        elif i in spaced:
            shown[str(i + 1)] = entry
    grid = _designs(result, shown, "Front", len(result.front))
    grid.caption = f"* the suggested compromise. {grid.caption or ''}"
    return grid


def _designs(result: Result, shown: dict[str, Candidate], first: str, total: int) -> Table:
    headings = [first, *result.design, *(outcome.name for outcome in result.goals), ""]
    rows = [
        (
            label,
            *wording.design_figures(result, entry.design).values(),
            *(wording.figure(outcome.achieved, outcome.unit, 5) for outcome in entry.goals),
            "met" if entry.status == "met" else "MISSED",
        )
        for label, entry in shown.items()
    ]
    grid = table(headings, rows)
    grid.padding, grid.collapse_padding = (0, 1), True
    grid.caption_justify = "left"
    if total > len(shown):
        grid.caption = f"{total - len(shown)} more are in the result."
    return grid


def summary_text(result: Result) -> str:
    return plain_text(summary(result))


def modes_table(modes: Sequence[Mode]) -> Table:
    rows = [
        (
            str(i),
            f"{m.frequency_hz:.6g}",
            f"{100 * m.damping_ratio:.3g}",
            m.family or "",
            m.whirl or "",
        )
        for i, m in enumerate(modes, 1)
    ]
    return table(["", "Frequency [Hz]", "Damping [%]", "Family", "Whirl"], rows)
