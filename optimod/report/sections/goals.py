"""The table of goals: each one's figure before and after, beside its limit."""

from collections.abc import Iterator, Sequence
from typing import Any

from optimod.common.units import Unit, from_rpm
from optimod.goals.outcome import Outcome
from optimod.report.sections.wording import Rows, figure, goal_label
from optimod.results.digits import AS_TYPED, judged, number, quantity, span, telling_digits
from optimod.results.shown_units import ShownUnits

GOAL_HEADINGS = ("Goal", "Before", "After", "Limit", "Difference", "")
_SENSES = {"minimize": "as low as possible", "maximize": "as high as possible"}
_NEGLIGIBLE = 5e-5  # of a limit: a goal that is met so narrowly is on it


def goal_rows(outcomes: Sequence[Outcome], shown: ShownUnits) -> Rows:
    rows: Rows = []
    for outcome in outcomes:
        cells = ["\n".join(column) for column in zip(*map(_cells, _each(outcome)), strict=True)]
        if outcome.kind == "match_frequencies":
            cells = [""] * 4  # the table of the fit lists them
        label = goal_label(outcome, outcome.subject)
        rows += [(label, *cells, "met" if outcome.met else "MISSED"), *_details(outcome, shown)]
    return rows


def achieved(outcome: Outcome) -> str:
    """Return the verified figure, so that it never looks to be on the other side of a limit."""
    return ", ".join(_judged(each.achieved, each) for each in _each(outcome))


def _each(outcome: Outcome) -> list[Outcome]:
    """Return an outcome of several targets as one for each."""
    targets, figures = outcome.target, outcome.achieved
    if not (isinstance(targets, list) and isinstance(figures, list) and targets and figures):
        return [outcome]
    earlier = outcome.before if isinstance(outcome.before, list) else [None] * len(targets)
    return [
        outcome.copy_with(target=target, achieved=value, before=before)
        for target, value, before in zip(targets, figures, earlier, strict=False)
    ]


def _cells(outcome: Outcome) -> tuple[str, str, str, str]:
    before, after = _judged(outcome.before, outcome.copy_with(met=False)), achieved(outcome)
    difference = _difference(outcome)
    # A margin stops at the distance up to which critical speeds are looked for.
    if outcome.kind == "separation_margin":
        before += " or more" * (outcome.before is not None and outcome.details_before == {})
        if outcome.achieved is not None and not outcome.details:
            after, difference = f"{after} or more", ""
    return before, after, _limit(outcome), difference


def _judged(value: Any, outcome: Outcome) -> str:
    if not isinstance(value, float):
        return figure(value, outcome.unit)
    return judged(value, outcome.copy_with(met=True) if value in outcome.limits else outcome)


def _limit(outcome: Outcome) -> str:
    unit, limits = Unit(*outcome.unit), outcome.limits
    sense, _, side = outcome.aim.partition(", ")
    if not limits:
        return _SENSES.get(sense) or figure(outcome.target, outcome.unit)
    if len(limits) == 2:
        limit = f"{'' if outcome.aim else 'outside '}{span(limits[0], limits[1], unit)}"
    else:
        limit = f"{side or sense} {quantity(limits[0], unit, _digits_of(limits[0], unit))}".strip()
    if outcome.tolerance:
        limit += f" ± {100 * outcome.tolerance:g} %" if limits[0] else f" ± {outcome.tolerance:g}"
    return limit + (f",\n{_SENSES[sense]}" if side else "")


def _digits_of(limit: float, unit: Unit) -> int:
    """A limit that was typed is given back whole; one that was worked out is rounded."""
    return 9 if number(limit / unit.size, 9) == number(limit / unit.size, AS_TYPED) else 5


def _difference(outcome: Outcome) -> str:
    """Return how far the figure is from its limit: in per cent of it, or else as a difference."""
    value, limits, unit = outcome.achieved, outcome.limits, Unit(*outcome.unit)
    if not (isinstance(value, float) and limits):
        return ""
    if len(limits) == 2 and limits[0] < value < limits[1]:
        return "inside"
    limit = min(limits, key=lambda each: abs(each - value))
    if value == limit or (outcome.met and abs(value - limit) < _NEGLIGIBLE * abs(limit)):
        return "on target" if outcome.tolerance else "on the limit"
    side = "above" if value > limit else "below"
    if limit and (outcome.tolerance or unit.symbol not in ("%", "", "dB")) and unit.symbol != "%":
        share = 100 * abs(value / limit - 1)
        digits = telling_digits(share, [100 * (outcome.tolerance or 0.0)], 2, outcome.met)
        return f"{number(share, digits)} % {side}"
    points = Unit("points", unit.size) if unit.symbol == "%" else unit
    return f"{quantity(abs(value - limit), points, 2)} {side}"


def _details(outcome: Outcome, shown: ShownUnits) -> Iterator[tuple[str, ...]]:
    units = {
        "hz": shown.frequency,
        "rpm": (shown.speed[0], shown.speed[1] / from_rpm(1.0)),
        "ratio": ("%", 0.01),
        "margin": ("%", 0.01),
    }
    for name, detail in outcome.details.items():
        stem, _, ending = name.rpartition("_")
        is_share = name in ("damping_ratio", "margin")
        unit = units[ending] if is_share or ending in ("hz", "rpm") else ("", 1.0)
        label = (stem if ending in ("hz", "rpm") else name).replace("_", " ")
        own = outcome.copy_with(unit=unit, target=detail["target"], tolerance=None, met=True)
        before = figure(outcome.details_before.get(name), unit)
        target = "" if detail["target"] is None else figure(detail["target"], unit, 4)
        after = (
            figure(detail["achieved"], unit)
            if outcome.met
            else _judged(detail["achieved"], own.copy_with(met=False))
        )
        yield f"  {label}", before, after, target, "", ""
