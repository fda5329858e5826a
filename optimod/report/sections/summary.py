"""The terminal summary of a result."""

from itertools import chain

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from optimod.goals.outcome import Outcome
from optimod.report.sections import design, wording
from optimod.report.sections.control import control_blocks
from optimod.report.sections.findings import other_findings, titled_finding
from optimod.report.sections.fit import fit_blocks
from optimod.report.sections.goals import GOAL_HEADINGS, achieved, goal_rows
from optimod.report.sections.modes import moved_modes_table
from optimod.report.sections.tables import spaced, table
from optimod.results.digits import AS_TYPED
from optimod.results.result import Candidate, Result

_ALTERNATIVES = 6  # digits of a design that is not the chosen one


def result_sections(result: Result, on_page: bool = False) -> dict[str, list[RenderableType]]:
    """Return the tables of a result by subject, in the terminal's order. A page has more rows."""
    rows = goal_rows(result.goals, result.shown_units)
    notes = ["Figures hold at rest, unless a speed is named."]
    notes += ["A dash: the result has no such figure."] * any("–" in row[1:3] for row in rows)
    goals = table(GOAL_HEADINGS, rows, caption=" ".join(notes))
    has_front = len(result.front) > 1
    ranked = len(result.ranking) > 1 and not has_front
    rounding = [Text(note, "dim")] if (note := design.rounding_note(result)) else []
    return {
        "changes": design.change_blocks(result, 30 if on_page else 10),
        "variables": [Group(design.variables_table(result), *rounding)] if result.design else [],
        "goals": [goals] if result.goals else [],
        "fit": fit_blocks(result, result.fit) if result.fit else [],
        "findings": [titled_finding(finding) for finding in other_findings(result)],
        "control": control_blocks(result),
        "front": [front_table(result, 15 if on_page else 9)] if has_front else [],
        "ranking": [ranking_table(result, 10 if on_page else 5)] if ranked else [],
        "modes": [moved_modes_table(result)],
        "search": [Text(wording.solver_line(result))] if result.solver.searched else [],
    }


def summary(result: Result) -> RenderableType:
    head = [Text(result.title, "bold")] if result.title else []
    head.append(Text(wording.verdict(result), "green" if result.met else "bold red"))
    reasons = Table.grid(padding=(0, 1))
    for why in result.reasons:
        reasons.add_row(" -", Text(why, overflow="fold"))
    blocks = [Group(*head, *[reasons] * bool(result.reasons))]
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
    return _designs(result, shown, "Front", len(result.front), "* the suggested compromise.")


def _designs(
    result: Result, shown: dict[str, Candidate], first: str, total: int, *notes: str
) -> Table:
    headings = [first, *result.design, *(_heading(outcome) for outcome in result.goals), ""]
    rows = [
        (
            label,
            *_values(result, entry),
            *map(achieved, entry.goals),
            "met" if entry.status == "met" else "MISSED",
        )
        for label, entry in shown.items()
    ]
    notes += (f"The result has {total - len(shown)} more.",) * (total > len(shown))
    if any(_values(result, e) != _values(result, e, AS_TYPED) for e in shown.values()):
        notes += ("To build another than the chosen one, take its exact values from the result.",)
    grid = table(headings, rows, caption=" ".join(notes))
    grid.padding, grid.collapse_padding = (0, 1), True
    return grid


def _heading(outcome: Outcome) -> str:
    return outcome.name.replace(outcome.kind, outcome.kind.replace("_", " "))


def _values(result: Result, entry: Candidate, digits: int = _ALTERNATIVES) -> list[str]:
    if entry.design == result.design:
        return list(design.design_figures(result).values())
    return [
        wording.figure(v, result.units.get(n, ("", 1.0)), digits) for n, v in entry.design.items()
    ]
