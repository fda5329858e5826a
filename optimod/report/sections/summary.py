"""The terminal summary of a result, and of a list of modes."""

from collections.abc import Sequence
from itertools import chain

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from optimod.analysis.modal.modes import Mode
from optimod.report.sections import wording
from optimod.report.sections.control import control_blocks
from optimod.report.sections.findings import titled_finding
from optimod.report.sections.fit import fit_blocks
from optimod.report.sections.tables import spaced, table
from optimod.results.result import Candidate, Result


def result_sections(result: Result, on_page: bool = False) -> dict[str, list[RenderableType]]:
    """Return the tables of a result by subject, in the terminal's order. A page has more rows."""
    speed = f" at {result.modes.speed_rpm:g} rpm" if result.modes.speed_rpm else ""
    before = any(outcome.before is not None for outcome in result.goals)
    goals = table(
        [
            "Goal",
            "Target",
            *["Before"] * before,
            "Achieved",
            "Difference" if on_page else "Error",
            "",
        ],
        wording.goal_rows(result.goals, before),
    )
    modes = table(
        ["Mode" + speed * (not on_page), "Before", "After", "Shift"], wording.mode_rows(result)
    )
    has_front = len(result.front) > 1
    ranked = len(result.ranking) > 1 and not has_front
    return {
        "goals": [goals] if result.goals else [],
        "fit": fit_blocks(result, result.fit) if result.fit else [],
        "findings": [titled_finding(finding) for finding in result.findings],
        "control": control_blocks(result),
        "front": [front_table(result, 15 if on_page else 9)] if has_front else [],
        "ranking": [ranking_table(result, 20 if on_page else 10)] if ranked else [],
        "modes": [modes],
        "search": [Text(wording.solver_line(result))] if result.solver.searched else [],
    }


def summary(result: Result) -> RenderableType:
    head = [Text(result.title, "bold")] if result.title else []
    head.append(Text(wording.verdict(result), "green" if result.met else "bold red"))
    blocks: list[RenderableType] = [Group(*head, *(Text(f"  {why}") for why in result.reasons))]
    if result.design:
        blocks.append(
            table(["Variable", "Value"], wording.design_figures(result, result.design).items())
        )
    return spaced(chain(blocks, *result_sections(result).values()))


def ranking_table(result: Result, most: int) -> Table:
    shown = {str(rank): entry for rank, entry in enumerate(result.ranking[:most], 1)}
    return _designs(result, shown, "Rank", len(result.ranking))


def front_table(result: Result, most: int) -> Table:
    """Return a table of designs from one end of the front to the other, with the compromise."""
    last, shown = len(result.front) - 1, {}
    evenly = {round(k * last / (most - 1)) for k in range(most)}
    for i, entry in enumerate(result.front):
        if entry.design == result.design:
            shown[f"{i + 1} *"] = entry
        elif i in evenly:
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
    more = f"{total - len(shown)} more are in the result." * (total > len(shown))
    grid = table(headings, rows, caption=more)
    grid.padding, grid.collapse_padding = (0, 1), True
    return grid


def modes_table(modes: Sequence[Mode]) -> Table:
    rows = [
        (
            str(i),
            f"{m.frequency_hz:.6g}",
            f"{100 * m.damping_ratio:.3g}",
            (m.family or "") if m.mostly is None else m.mostly,
            m.whirl or "",
        )
        for i, m in enumerate(modes, 1)
    ]
    motion = "Family" if all(mode.mostly is None for mode in modes) else "Mostly"
    return table(["", "Frequency [Hz]", "Damping [%]", motion, "Whirl"], rows)
