"""Figures in words, in the user's own units, for every kind of report."""

from typing import Any

from optimod.common.units import Unit
from optimod.goals.outcome import Outcome
from optimod.results.digits import quantity
from optimod.results.result import Result

Rows = list[tuple[str, ...]]


def figure(value: Any, unit: tuple[str, float] = ("", 1.0), digits: int | None = None) -> str:
    """Return a number, or several; by default, with the digits usual for their kind."""
    if value is None:
        return "–"
    if isinstance(value, dict | list):
        entries = value.values() if isinstance(value, dict) else value
        return ", ".join(figure(entry, unit, digits) for entry in entries)
    return quantity(value, Unit(*unit), digits) if isinstance(value, float) else str(value)


def with_unit(name: str, symbol: str) -> str:
    return f"{name} [{symbol}]" if symbol else name


def goal_label(outcome: Outcome, description: str = "") -> str:
    """Return the description, behind the user's own name for the goal if it has one."""
    unnamed = outcome.name.rstrip("0123456789 ") == outcome.kind
    return f"{outcome.name}: " * (not unnamed) + (description or outcome.description)


def design_heading(result: Result) -> str:
    if result.fit:
        return "Fitted values"
    if not result.solver.searched:
        return "The design"
    return "What to fit" if result.met else "The nearest design that was found"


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
