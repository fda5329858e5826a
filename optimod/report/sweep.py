"""A sweep as a terminal table, a plot and files."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

import math
from functools import partial
from pathlib import Path
from typing import Any

from rich.console import Group, RenderableType
from rich.text import Text

from optimod.common.errors import InputError
from optimod.common.units import parse_quantity, unit_of
from optimod.formats.backups import keep_earlier
from optimod.formats.output import write_bytes
from optimod.formats.tables import write_csv
from optimod.report.page import Page
from optimod.report.result_plots import Plots
from optimod.report.saving import save_page, save_plots
from optimod.report.sections import wording
from optimod.report.sections.design import design_figures
from optimod.report.sections.goals import GOAL_HEADINGS, achieved, goal_rows
from optimod.report.sections.tables import table
from optimod.results.result import Result
from optimod.results.sweep import Sweep

SWEEP_FILES = ("sweep.json", "sweep.csv", "report.html", "sweep.png")
_VERDICTS = {"met": "met", "not_met": "MISSED", "failed": "FAILED"}
_MOST_PANELS, _MOST_NAMED = 12, 12

Column = tuple[str, str]  # "design" or "goals", and a name


def sweep_summary(sweep: Sweep) -> RenderableType:
    keys, columns = _keys(sweep), _columns(sweep)
    rows = [
        (
            str(number),
            *(str(case.settings.get(key, "")) for key in keys),
            *(_shown(case.result, column) for column in columns),
            _VERDICTS[case.status],
        )
        for number, case in enumerate(sweep.cases, 1)
    ]
    met = sum(case.status == "met" for case in sweep.cases)
    notes = [
        Text(f"Case {number}: {' '.join(case.result.reasons) if case.result else case.message}")
        for number, case in enumerate(sweep.cases, 1)
        if case.status != "met"
    ]
    return Group(
        *([Text(sweep.title, "bold")] if sweep.title else []),
        Text(f"{met} of {len(rows)} cases are met.", "green" if sweep.met else "bold red"),
        Text(),
        table(["Case", *keys, *(name for _, name in columns), ""], rows),
        Text(),
        *notes,
    )


def save_sweep(sweep: Sweep, folder: Path) -> list[Path]:

    keep_earlier(folder, SWEEP_FILES, lambda earlier: earlier["fingerprint"] == sweep.fingerprint)
    main, sheet = (folder / name for name in SWEEP_FILES[:2])
    write_bytes(main, (sweep.to_json() + "\n").encode())
    keys, columns = _keys(sweep), _columns(sweep)
    settings = [_axis(sweep, key) for key in keys]
    figures = [_series(sweep, column) for column in columns]
    headed = [*settings, ("status", [case.status for case in sweep.cases]), *figures]
    write_csv(sheet, [head for head, _ in headed], zip(*(v for _, v in headed), strict=True))
    page = save_page(sweep_page(sweep), folder)
    return [main, sheet, page, *save_plots(sweep_plots(sweep), folder)]


def sweep_plots(sweep: Sweep) -> Plots:
    return {"sweep": partial(sweep_figure, sweep)}


def sweep_figure(sweep: Sweep) -> "Figure":
    """Each variable and goal over the key with most values, a line for each of the others'."""
    from optimod.report.plots.figures import TARGET, literal, panel_grid

    axes_of = {key: _axis(sweep, key) for key in _keys(sweep) or ["case"]}
    across = max(axes_of, key=lambda key: len(set(axes_of[key][1])))
    label, places = axes_of[across]
    lines: dict[str, list[int]] = {}
    for i, case in enumerate(sweep.cases):
        others = ", ".join(f"{k} = {v}" for k, v in case.settings.items() if k != across)
        lines.setdefault(others, []).append(i)
    if all(len(members) == 1 for members in lines.values()):  # listed cases, and no grid
        lines = {"": list(range(len(places)))}
    if numeric := all(isinstance(place, float) for place in places):
        lines = {name: sorted(members, key=places.__getitem__) for name, members in lines.items()}
    else:
        places = [literal(str(place), 20) for place in places]

    series = [_series(sweep, column) for column in _columns(sweep)][:_MOST_PANELS]
    columns = min(math.ceil(math.sqrt(len(series))), 3)
    figure, panels = panel_grid(len(series), columns, 2.7, max(7, 4 * columns), 1)
    for axes, (heading, values) in zip(panels, series, strict=False):
        if any(isinstance(value, str) for value in values):
            values = [literal(str(value or "–"), 20) for value in values]
        else:
            values = [math.nan if value is None else value for value in values]
        for name, indices in lines.items():
            points = [places[i] for i in indices], [values[i] for i in indices]
            axes.plot(*points, "o-" if numeric else "o", markersize=4, label=literal(name) or None)
        if missed := [i for i, case in enumerate(sweep.cases) if case.status == "not_met"]:
            points = [places[i] for i in missed], [values[i] for i in missed]
            axes.plot(*points, "x", color=TARGET, markersize=10, label="not met")
        axes.set(xlabel=literal(label), ylabel=literal(heading, 35))
    handles, names = panels[0].get_legend_handles_labels()
    if 0 < len(names) <= _MOST_NAMED:
        figure.legend(handles, names, loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(literal(sweep.title, 80))
    return figure


def _keys(sweep: Sweep) -> list[str]:
    return list(dict.fromkeys(key for case in sweep.cases for key in case.settings))


def _columns(sweep: Sweep) -> list[Column]:
    results = [case.result for case in sweep.cases if case.result]
    design = [("design", name) for result in results for name in result.design]
    goals = [("goals", outcome.name) for result in results for outcome in result.goals]
    return list(dict.fromkeys(design + goals))


def _entry(result: Result | None, column: Column) -> tuple[Any, tuple[str, float]]:
    """Return a figure in SI, and the unit to show it in."""
    side, name = column
    if result and side == "design":
        return result.design.get(name), result.units.get(name, ("", 1.0))
    outcomes = [outcome for outcome in result.goals if outcome.name == name] if result else []
    return (outcomes[0].achieved, outcomes[0].unit) if outcomes else (None, ("", 1.0))


def _shown(result: Result | None, column: Column) -> str:
    side, name = column
    if result and side == "design":
        return design_figures(result).get(name, "–")
    return next(
        (achieved(goal) for goal in (result.goals if result else ()) if goal.name == name), "–"
    )


def _series(sweep: Sweep, column: Column) -> tuple[str, list[Any]]:
    """Return a heading with its unit, and each case's figure in that unit."""
    entries = [_entry(case.result, column) for case in sweep.cases]
    symbol, size = next((unit for value, unit in entries if value is not None), ("", 1.0))
    values = [
        v / size if isinstance(v, float) else v and wording.figure(v, (symbol, size), 6)
        for v, _ in entries
    ]
    return wording.with_unit(column[1], symbol), values


def _axis(sweep: Sweep, key: str) -> tuple[str, list[Any]]:
    """Return a swept key's heading and values: numbers in the first one's unit, or else text."""
    given = [case.settings.get(key, "") for case in sweep.cases]
    try:
        quantities = [parse_quantity(value) for value in given]
    except InputError:
        return key, [str(value) for value in given]
    unit = unit_of(next((quantity for quantity in quantities if quantity.unit), None))
    return wording.with_unit(key, unit.symbol), [float(f"{q / unit.size:.14g}") for q in quantities]


def sweep_page(sweep: Sweep) -> Page:
    page = Page("Sweep report", sweep.title)
    results = {number: case.result for number, case in enumerate(sweep.cases, 1) if case.result}
    # The terminal's summary opens with the title and the verdict.
    verdict, *blocks = sweep_summary(sweep).renderables[bool(sweep.title) :]  # type: ignore[union-attr]
    page.verdict(sweep.met, str(verdict), ["Read the warnings below."] if sweep.warnings else [])
    with page.section("Designs and achieved figures"):
        page.blocks(*blocks)
    with page.section("Over the sweep"):
        caption = "Each point is a search of its own, verified like a single run."
        page.figure("sweep", partial(sweep_figure, sweep), caption)
    with page.section("Goals of each case"):
        rows = [
            (str(number), *row)
            for number, result in results.items()
            for row in goal_rows(result.goals, result.shown_units)
        ]
        page.table(["Case", *GOAL_HEADINGS], rows)
    with page.section("Warnings", "warnings"):
        page.items(warning[0].upper() + warning[1:] for warning in sweep.warnings)
    with page.section("Provenance"):
        for known in [result.provenance for result in results.values()][:1]:
            page.facts([("Verified on", known.verified_on)])
            page.provenance(known.versions, sweep.fingerprint, known.inputs)
    return page
