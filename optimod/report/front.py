"""A Pareto front as a plot and as a CSV file."""

from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from optimod.common.arrays import Real
from optimod.common.errors import InputError
from optimod.formats.tables import write_csv
from optimod.goals.outcome import Outcome
from optimod.report.sections.wording import goal_label, with_unit
from optimod.results.result import Candidate, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLOTTED = 4  # objectives, each pair in a panel


def front_values(result: Result) -> Real:
    """Return the achieved figures (designs, objectives) in SI; NaN where there is none."""
    rows = [[_number(entry.goals[i]) for i in result.front_goals] for entry in result.front]
    return np.array(rows).reshape(len(result.front), len(result.front_goals))


def front_figure(result: Result) -> "Figure":
    """Plot each pair of objectives against each other, with the compromise marked."""
    from optimod.report.plots.figures import AFTER, TARGET, axis_label, literal, panel_grid

    if not result.front:
        raise InputError('this result has no front; the solver "nsga2" gives one.')
    outcomes = [result.goals[i] for i in result.front_goals[:_PLOTTED]]
    values = front_values(result)[:, :_PLOTTED] / [outcome.unit[1] for outcome in outcomes]
    labels = [axis_label(goal_label(outcome), outcome.unit[0]) for outcome in outcomes]
    while len(labels) < 2:
        values = np.column_stack([np.arange(1, len(values) + 1), values])
        labels.insert(0, "design")
    pairs = list(combinations(range(len(labels)), 2))
    columns = min(len(pairs), 3)
    figure, axes = panel_grid(len(pairs), columns, 4.4, max(7.0, 4.2 * columns))
    chosen = [entry.design == result.design for entry in result.front]
    for panel, pair in zip(axes, pairs, strict=True):
        panel.plot(*values[:, pair].T, "o", color=AFTER, markersize=5, label="verified design")
        panel.plot(*values[chosen][:, pair].T, "*", color=TARGET, markersize=16, label="compromise")
        panel.set(xlabel=labels[pair[0]], ylabel=labels[pair[1]])
    axes[0].legend(frameon=False)
    figure.suptitle(literal(result.title or "Pareto front", 80))
    return figure


def save_front(result: Result, folder: Path) -> Path:
    """Write front.csv, in the study's own units."""
    units = [result.units.get(name, ("", 1.0)) for name in result.design]
    headers = [with_unit(name, unit[0]) for name, unit in zip(result.design, units, strict=True)]
    headers += [with_unit(outcome.name, outcome.unit[0]) for outcome in result.goals]

    def row(entry: Candidate) -> list[Any]:
        cells = [(v, size) for v, (_, size) in zip(entry.design.values(), units, strict=True)]
        cells += [(_number(outcome), outcome.unit[1]) for outcome in entry.goals]
        figures = [_in_unit(value, size) for value, size in cells]
        return [*figures, entry.status, int(entry.design == result.design)]

    table = Path(folder) / "front.csv"
    write_csv(table, [*headers, "status", "compromise"], map(row, result.front))
    return table


def _number(outcome: Outcome) -> float:
    return outcome.achieved if isinstance(outcome.achieved, float) else np.nan


def _in_unit(value: Any, size: float) -> Any:
    if not isinstance(value, float):
        return value
    return float(f"{value / size:.12g}") if np.isfinite(value) else ""
