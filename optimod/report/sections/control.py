"""Tables of a result's feedback gains, and of its scatter."""

from collections.abc import Sequence
from typing import Any

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from optimod.report.sections import wording
from optimod.report.sections.modes import modes_speed
from optimod.report.sections.tables import table
from optimod.results.control import Authority, Gains
from optimod.results.result import Result
from optimod.results.robustness import Robustness

_MOST_ROWS = 24


def control_blocks(result: Result) -> list[RenderableType]:
    blocks: list[RenderableType] = []
    if result.gains:
        blocks.append(gains_table(result.gains))
    if result.authority and result.authority.frequencies_hz:
        blocks.append(
            authority_table(result.authority, result.shown_units.frequency, modes_speed(result))
        )
    if result.robustness:
        grid = table(SCATTER_HEADINGS, scatter_rows(result, result.robustness))
        blocks.append(Group(grid, Text(scatter_line(result.robustness))))
    return blocks


def gains_table(gains: Gains) -> Table:
    rows = [
        (f"{sensor} → {actuator}", f"{gains.displacement[i][j]:.6g}", f"{gains.velocity[i][j]:.6g}")
        for j, actuator in enumerate(gains.actuators)
        for i, sensor in enumerate(gains.sensors)
    ]
    return _short_table(["Sensor → actuator", "Displacement gain [SI]", "Velocity gain [SI]"], rows)


def authority_table(
    authority: Authority, unit: tuple[str, float] = ("Hz", 1.0), speed: str = ""
) -> Table:
    rows = [
        (f"{what} {name}", *(f"{cosine:.3f}" for cosine in cosines))
        for what, names, matrix in (
            ("controllability from", authority.actuators, authority.controllability),
            ("observability at", authority.sensors, authority.observability),
        )
        for name, cosines in zip(names, matrix, strict=True)
    ]
    return _short_table(
        [
            f"Open-loop mode {speed}".strip(),
            *(wording.figure(f, unit, 4) for f in authority.frequencies_hz),
        ],
        rows,
    )


def _short_table(headings: list[str], rows: Sequence[Sequence[str]]) -> Table:
    more = f"{len(rows) - _MOST_ROWS} more are in the JSON." * (len(rows) > _MOST_ROWS)
    return table(headings, rows[:_MOST_ROWS], caption=more)


SCATTER_HEADINGS = ("Under scatter", "95 % interval", "Probability of meeting it")


def scatter_rows(result: Result, robustness: Robustness) -> list[tuple[str, str, str]]:
    units, rows = {goal.name: goal.unit for goal in result.goals}, []
    for goal in robustness.goals:
        ends: Any = goal.interval or ()
        intervals = [ends] if ends and not isinstance(ends[0], tuple) else ends
        shown = [" to ".join(wording.figure(end, units[goal.name]) for end in i) for i in intervals]
        rows.append((goal.name, "\n".join(shown), _percent(goal.probability)))
    return rows


def scatter_line(robustness: Robustness) -> str:
    line = f"From {robustness.samples} samples of {', '.join(robustness.sources)}"
    if robustness.probability is not None:
        line += f": every goal is met in {_percent(robustness.probability)}"
    if robustness.unstable:
        line += f". {100 * robustness.unstable:.3g} % of the samples are unstable"
    if robustness.left_out:
        line += f". The intervals leave out {', '.join(robustness.left_out)}"
    return f"{line}."


def _percent(probability: float | None) -> str:
    if probability is None:
        return ""
    return "over 99.9 %" if probability > 0.999 else f"{100 * probability:.1f} %"
