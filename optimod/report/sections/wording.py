"""Figures in words, in the user's own units, for every kind of report."""

from collections.abc import Sequence
from typing import Any

from optimod.analysis.modal.modes import Mode
from optimod.common.units import Unit
from optimod.goals.outcome import Outcome
from optimod.results.mode_pairs import paired_modes
from optimod.results.presentable import DesignValues
from optimod.results.result import Result

Rows = list[tuple[str, ...]]


def figure(
    value: Any, unit: tuple[str, float] = ("", 1.0), digits: int = 6, joint: str = ", "
) -> str:
    if value is None:
        return "–"
    if isinstance(value, dict):
        return ", ".join(figure(entry, unit, 4) for entry in value.values())
    if isinstance(value, list):
        return joint.join(figure(entry, unit, digits) for entry in value)
    return Unit(*unit).show(value, digits) if isinstance(value, float) else str(value)


def with_unit(name: str, symbol: str) -> str:
    return f"{name} [{symbol}]" if symbol else name


def design_figures(result: Result, design: DesignValues) -> dict[str, str]:
    return {name: figure(v, result.units.get(name, ("", 1.0))) for name, v in design.items()}


def goal_label(outcome: Outcome) -> str:
    """Return the description, behind the user's own name for the goal if it has one."""
    unnamed = outcome.name.rstrip("0123456789 ") == outcome.kind
    return outcome.description if unnamed else f"{outcome.name}: {outcome.description}"


def goal_rows(outcomes: Sequence[Outcome], before: bool = False) -> Rows:
    """Return goal, target, the figure `before` if asked, achieved, error and verdict."""
    rows: Rows = []
    for outcome in outcomes:
        target, achieved = outcome.target, outcome.achieved
        # Two targets for one figure are a range; several figures get a line each.
        several = isinstance(target, list) and isinstance(achieved, list)
        ranged = isinstance(target, list) and len(target) == 2 and not several
        pairs = zip(target, achieved, strict=False) if several else [(target, achieved)]
        error = "\n".join(_error(*pair, outcome.unit[0]) for pair in pairs).rstrip()
        joint = " to " if ranged else "\n" if several else ", "
        figures = (figure(target, outcome.unit, 6, joint), figure(achieved, outcome.unit, 6, joint))
        if outcome.kind == "match_frequencies":
            figures, error = ("", ""), ""  # the table of the fit lists them
        earlier = [figure(outcome.before, outcome.unit, 4)] * before
        rows.append(
            (
                goal_label(outcome),
                figures[0],
                *earlier,
                figures[1],
                error,
                "met" if outcome.met else "MISSED",
            )
        )
        for name, detail in outcome.details.items():
            stem, _, ending = name.rpartition("_")
            unit = ({"hz": "Hz", "rpm": "rpm"}.get(ending, ""), 1.0)
            label = "  " + (stem if unit[0] else name).replace("_", " ")
            rows.append(
                (
                    label,
                    figure(detail["target"], unit),
                    *[""] * before,
                    figure(detail["achieved"], unit),
                    "",
                    "",
                )
            )
    return rows


def _error(target: Any, achieved: Any, symbol: str) -> str:
    comparable = isinstance(target, float) and isinstance(achieved, float) and target
    return percent(achieved / target - 1, 3) if comparable and symbol != "dB" else ""


def mode_rows(result: Result) -> Rows:
    """Return mode, before, after and shift."""
    rows: Rows = []
    for name, old, new in paired_modes(result.modes):
        shift = percent(new.frequency_hz / old.frequency_hz - 1, 2) if old and new else ""
        rows.append((name, _mode_figure(old), _mode_figure(new), shift))
    return rows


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
    whole = f", of {record.total_seconds:.2f} s for the whole run" if record.total_seconds else ""
    return (
        f"Solver {record.kind}{method}, seed {record.seed}: "
        f"{record.evaluations:,} evaluations in {record.seconds:.2f} s{whole}.{_proof(result)}"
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


def _mode_figure(mode: Mode | None) -> str:
    if mode is None:
        return ""
    damping = f" (ζ {100 * mode.damping_ratio:.3g} %)" if mode.damping_ratio else ""
    return (
        f"{mode.frequency_hz:#.5g}".rstrip(".")
        + f" Hz{damping}"
        + (f", mostly {mode.mostly}" if mode.mostly else "")
    )
