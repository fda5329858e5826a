"""Finds the units that a study was written in, and puts its goals' figures into them."""

import re
from collections.abc import Iterable

from optimod.common import units
from optimod.common.fields import is_frequency
from optimod.common.spec import Spec
from optimod.goals.goal import Goal
from optimod.goals.outcome import Outcome
from optimod.results.digits import span
from optimod.results.shown_units import ShownUnits
from optimod.study.design_space import DesignSpace

_CUSTOMARY = re.compile(r"(?<![a-z])(in|inch|ft|mil|lb[fms]?|oz|[km]?psi|ksi|kip)s?(?![a-z])", re.I)
# As goals describe themselves: in Hz and in rpm.
_STATED = re.compile(r"(?<= )(?:(\d[\d.e+-]*) to )?(\d[\d.e+-]*) (Hz|rpm)\b")


def study_units(space: DesignSpace) -> ShownUnits:
    """Return the first unit of frequency and of speed that was typed, and the usual lengths."""
    study = space.study
    asked = _typed([*study.goals, *study.loads.values(), *study.modifications])
    variables = [variable for variable in space.variables.values() if variable.unit]
    tuned = [v.shown_unit for v in variables if any(map(is_frequency, v.rules))]
    given = _typed([study.problem])
    loads = _typed(study.problem.loads.values())
    rates = [u for u in (*asked, *tuned, *loads) if u.dimension == units.FREQUENCY.dimension]
    # A spin speed is held in rad/s, so its unit has another size than the same symbol in Hz.
    speeds = [unit for unit in rates if unit.size > 2 * units.parse_unit(unit.symbol).size]
    frequencies = [unit for unit in rates if unit not in speeds]
    own = _sizes([*asked, *(variable.shown_unit for variable in variables)]) or _sizes(given)
    first = {"frequency": frequencies[:1], "speed": speeds[:1]}
    return ShownUnits.parsed(
        customary=2 * sum(bool(_CUSTOMARY.search(unit.symbol)) for unit in own) > len(own),
        **{key: (unit.symbol, unit.size) for key, found in first.items() for unit in found},
    )


def _typed(specs: Iterable[Spec]) -> list[units.Unit]:
    leaves = (leaf for spec in specs for _, leaf in spec.leaves())
    return [leaf.unit for leaf in leaves if isinstance(leaf, units.Quantity) and leaf.unit]


def _sizes(typed: list[units.Unit]) -> list[units.Unit]:
    return [unit for unit in typed if unit.dimension.mass or unit.dimension.length]


def in_study_units(outcome: Outcome, goal: Goal, shown: ShownUnits) -> Outcome:
    """Return an outcome in the study's units, with a description that names any spin speed."""
    unit = units.Unit(*outcome.unit)
    if unit.symbol not in {typed.symbol for typed in _typed([goal])}:
        unit = shown.instead_of(*outcome.unit)

    def restated(match: re.Match[str]) -> str:
        in_hertz = match[3] == "Hz"
        size = 1.0 if in_hertz else units.from_rpm(1.0)
        own = units.Unit(*(shown.frequency if in_hertz else shown.speed))
        ends = [size * float(end) for end in (match[1] or match[2], match[2])]
        # The description has six digits, of which a conversion spoils the last.
        low, high = (float(f"{end / own.size:.5g}") * own.size for end in ends)
        return match[0] if own.symbol == match[3] else span(low, high, own)

    subject = _STATED.sub(restated, outcome.subject)
    told = shown.speed[0] in subject or goal.figure_kind == units.SPEED
    if goal.spin_speed() and not told:
        subject += f" {shown.at_speed(*goal.spin_range())}"
    description = subject + f" ({outcome.aim})" * bool(outcome.aim)
    return outcome.copy_with(unit=(unit.symbol, unit.size), description=description)
