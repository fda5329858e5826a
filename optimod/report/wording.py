"""Figures in words, in the user's own units, for every kind of report."""

from collections.abc import Sequence
from itertools import zip_longest
from math import log
from typing import Any

from optimod.analysis.mode_table import SAME_FREQUENCY
from optimod.analysis.modes import Mode
from optimod.common.units import Unit
from optimod.goals.goal import Outcome
from optimod.search.result import Result

Rows = list[tuple[str, ...]]
Pair = tuple[str, Mode | None, Mode | None]


def figure(value: Any, unit: tuple[str, float] = ("", 1.0), digits: int = 6) -> str:
    if value is None:
        return "–"
    if isinstance(value, dict):
        return ", ".join(figure(entry, unit, 4) for entry in value.values())
    if isinstance(value, list):
        joint = " to " if len(value) == 2 else ", "
        return joint.join(figure(entry, unit, digits) for entry in value)
    return Unit(*unit).show(value, digits) if isinstance(value, float) else str(value)


def design_figures(result: Result, design: dict[str, Any]) -> dict[str, str]:
    return {name: figure(v, result.units.get(name, ("", 1.0))) for name, v in design.items()}


def goal_label(outcome: Outcome) -> str:
    """Return the description, behind the user's own name for the goal if it has one."""
    unnamed = outcome.name.rstrip("0123456789 ") == outcome.kind
    return outcome.description if unnamed else f"{outcome.name}: {outcome.description}"


def goal_rows(outcomes: Sequence[Outcome]) -> Rows:
    """Return goal, target, achieved, error and verdict."""
    rows: Rows = []
    for outcome in outcomes:
        target, achieved = outcome.target, outcome.achieved
        comparable = isinstance(target, float) and isinstance(achieved, float) and target
        error = percent(achieved / target - 1, 3) if comparable and outcome.unit[0] != "dB" else ""
        figures = (figure(target, outcome.unit), figure(achieved, outcome.unit))
        if outcome.kind == "match_frequencies":
            figures = ("", "")  # the table of the fit lists them
        rows.append((goal_label(outcome), *figures, error, "met" if outcome.met else "MISSED"))
        for name, detail in outcome.details.items():
            unit = ("Hz", 1.0) if name.endswith("_hz") else ("", 1.0)
            label = "  " + name.removesuffix("_hz").replace("_", " ")
            rows.append(
                (label, figure(detail["target"], unit), figure(detail["achieved"], unit), "", "")
            )
    return rows


def paired_modes(result: Result) -> list[Pair]:
    """Return name, before and after, pairing the modes by their number in each family."""
    pairs = _pairs(result, by_family=True)
    # A mixed mode can change its family, which would pair all those above it wrongly.
    by_rank = _pairs(result, by_family=False)
    return by_rank if _worst_shift(pairs) > max(0.2, 4 * _worst_shift(by_rank)) else pairs


def mode_rows(result: Result) -> Rows:
    """Return mode, before, after and shift."""
    rows: Rows = []
    for name, old, new in paired_modes(result):
        shift = percent(new.frequency_hz / old.frequency_hz - 1, 2) if old and new else ""
        rows.append((name, _mode_figure(old), _mode_figure(new), shift))
    return rows


def _pairs(result: Result, by_family: bool) -> list[Pair]:
    modes = result.modes
    before, after = (
        _numbered(each, not modes.speed_rpm, by_family) for each in (modes.before, modes.after)
    )
    pairs = [
        (f"{label} {number}", old, new)
        for label in dict.fromkeys([*after, *before])
        for number, (old, new) in enumerate(
            zip_longest(before.get(label, []), after.get(label, [])), 1
        )
    ]
    return sorted(pairs, key=lambda pair: ((pair[2] or pair[1]).frequency_hz, pair[0]))


def _worst_shift(pairs: list[Pair]) -> float:
    shifts = (log(new.frequency_hz / old.frequency_hz) for _, old, new in pairs if old and new)
    return max(map(abs, shifts), default=0.0)


def percent(share: float, decimals: int) -> str:
    return f"{round(100 * share, decimals) + 0.0:+.{decimals}f} %"


def verdict(result: Result) -> str:
    missed = sum(not outcome.met for outcome in result.goals)
    if result.met:
        head = "Every goal is met" if result.goals else "The design is analysed"
    else:
        head = f"Not met: {missed} of {len(result.goals)} goals missed" if missed else "Not met"
    return f"{head}, verified on {result.provenance.verified_on}."


def solver_line(result: Result) -> str:
    record = result.solver
    method = f" ({record.method})" if record.method else ""
    return (
        f"Solver {record.kind}{method}, seed {record.seed}: "
        f"{record.evaluations:,} evaluations in {record.seconds:.2f} s.{_proof(result)}"
    )


def _proof(result: Result) -> str:
    record = result.solver
    if record.proven_optimal:
        return " Proven optimal."
    if record.best_possible is None:
        return ""
    for outcome in result.goals:
        if outcome.name == record.best_possible_of:
            limit = figure(record.best_possible, outcome.unit, 4)
            return f" Not proven optimal, but no design can do better than {limit}."
    return " Not proven optimal."


def _numbered(modes: Sequence[Mode], at_rest: bool, by_family: bool) -> dict[str, list[Mode]]:
    families: dict[str, list[Mode]] = {}
    last: dict[str, float] = {}
    for mode in modes:
        label = " ".join(filter(None, [mode.whirl, mode.family or "mode"])) if by_family else "mode"
        if not (at_rest and by_family) or mode.frequency_hz > last.get(label, 0.0) * (
            1 + SAME_FREQUENCY
        ):
            families.setdefault(label, []).append(mode)
        last[label] = mode.frequency_hz
    return families


def _mode_figure(mode: Mode | None) -> str:
    if mode is None:
        return ""
    damping = f" (ζ {100 * mode.damping_ratio:.3g} %)" if mode.damping_ratio else ""
    return f"{mode.frequency_hz:#.5g}".rstrip(".") + f" Hz{damping}"
