"""Numbers as people read them: few digits, and never on the wrong side of a limit."""

import re
from collections.abc import Iterable

from optimod.common.units import Unit
from optimod.goals.outcome import Outcome

AS_TYPED = 12  # digits that give a typed number back, without the noise of its conversion
# Frequencies are known about ten times better than levels, which depend on damping.
_FREQUENCIES = {"Hz", "kHz", "cps", "cpm", "kcpm", "rpm", "krpm", "rad/s", "1/min"}


def number(value: float, digits: int) -> str:
    """Return so many significant digits; with an exponent only where zeros would be many."""
    text = f"{value + 0.0:.{digits}g}"
    if abs(value) >= 1e7:
        return re.sub(r"\.?0*e", "e", f"{value:.{digits - 1}e}") if digits > 1 else text
    return f"{float(text):.0f}" if "e+" in text else text


def quantity(value: float, unit: Unit, digits: int | None = None) -> str:
    """Return an SI value in a unit; by default, with the digits usual for its kind."""
    return f"{number(value / unit.size, digits or usual_digits(unit))} {unit.symbol}".rstrip()


def span(low: float, high: float, unit: Unit) -> str:
    """Return, say, "1602 to 1958 cpm"."""
    start = "" if low == high else f"{number(low / unit.size, 6)} to "
    return start + quantity(high, unit, 6)


def usual_digits(unit: Unit) -> int:
    return 4 if unit.symbol in _FREQUENCIES else 3


def telling_digits(value: float, edges: Iterable[float], least: int, may_touch: bool) -> int:
    """Return the fewest digits that leave a value on its own side of each edge.

    With `may_touch`, as for a goal that is met, it may also be rounded on to an edge.
    """
    edges = [float(f"{edge:.{AS_TYPED}g}") for edge in edges]

    def tells(shown: float) -> bool:
        return all((shown - e) * (value - e) > 0 or (may_touch and shown == e) for e in edges)

    return next((n for n in range(least, AS_TYPED) if tells(float(f"{value:.{n}g}"))), AS_TYPED)


def judged(value: float, outcome: Outcome) -> str:
    """Return a goal's figure with the digits that show on which side of its limits it lies."""
    unit, tolerance = Unit(*outcome.unit), outcome.tolerance or 0.0
    edges = [
        (limit + side * tolerance * (abs(limit) or 1.0)) / unit.size
        for limit in outcome.limits
        for side in (-1, 1)
    ]
    digits = telling_digits(value / unit.size, edges, usual_digits(unit), outcome.met)
    return quantity(value, unit, digits)
