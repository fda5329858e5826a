"""Names the mode behind a missed goal, and says what would move it."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from optimod.analysis.modal.dominant_motion import dominant_motions
from optimod.analysis.modal.mode_table import ModeTable, Wanted, damping_ratios
from optimod.common import units
from optimod.common.errors import InputError
from optimod.goals.forced.motion import translations_of
from optimod.goals.goal import Goal
from optimod.goals.modal.frequencies import KeepOut
from optimod.goals.outcome import Outcome
from optimod.goals.receptances import Zero
from optimod.goals.selection import AmongModes
from optimod.receptance.designs import Designs
from optimod.results.digits import judged, quantity, span
from optimod.results.shown_units import ShownUnits
from optimod.structure.layout import TRANSLATIONS
from optimod.structure.system import FAMILIES

_SAME = 0.02  # of a frequency: within this, a mode is the one that a figure speaks of
_RESONANT = 0.2  # of a load's frequency: within this, a mode is what raises the response
_MOST_NAMED = 3
_RAISE = "stiffen or support the structure where it moves most, or take {} from there"
_LOWER = "add {} where it moves most, or soften what holds it"


class _NamedMode(NamedTuple):
    name: str  # 'bending mode 2 (mostly "tip" in y)'
    hertz: float
    damping_ratio: float
    direction: str

    def remedy(self, higher: bool) -> str:
        return (_RAISE if higher else _LOWER).format(
            "inertia" if "torsion" in self.name else "mass"
        )


def explain_by_modes(
    goal: Goal, outcome: Outcome, goals: list[Goal], design: Designs, shown: ShownUnits
) -> list[str]:
    """Return sentences on the modes that make a design miss one of its `goals`; maybe none."""
    if not isinstance(outcome.achieved, float):
        return []
    with suppress(InputError, np.linalg.LinAlgError):
        if isinstance(goal, KeepOut):
            return _inside_the_band(goal, outcome, goals, design.fitted)
        if "critical_speed_rpm" in outcome.details:
            return _critical_speed(goal, outcome, design.fitted, shown)
        if isinstance(goal, AmongModes):
            return _misplaced(goal, outcome, design.fitted)
        if goal.steady and goal.figure_kind != units.FREQUENCY:
            return _resonance(goal, design.fitted, shown)
    return []


def _inside_the_band(
    goal: KeepOut, outcome: Outcome, goals: list[Goal], design: Designs
) -> list[str]:
    (low, high), unit = goal.band, units.Unit(*outcome.unit)
    table = design.modes(Wanted(1.02 * high, 0, goal.family, goal.whirl), goal.speed, shapes=True)
    numbers = table.numbers(goal.family, goal.whirl)[0]
    inside = np.flatnonzero(
        (numbers > 0) & (abs(2 * table.frequencies[0] - low - high) < high - low)
    )
    columns = inside[np.unique(numbers[inside], return_index=True)[1]]
    sentences = []
    for column in columns[:_MOST_NAMED]:
        mode = _named(design, table, column, goal.family, goal.whirl)
        sentence = (
            f"{_capital(mode.name)} is at {judged(mode.hertz, outcome)}, inside the band "
            f"{span(low, high, unit)}. "
        )
        if tuned := _tuned_across(mode, goals):
            sentence += (
                f'It moves across the motion that "{tuned.name}" tunes to the same frequency, as '
                "in the two planes of a round bar. A flat bar would part the two planes."
            )
        else:
            ways = [f"rise by {_share(high / mode.hertz - 1)} ({mode.remedy(True)})"]
            ways += [f"fall by {_share(1 - low / mode.hertz)} ({mode.remedy(False)})"] * bool(low)
            sentence += f"It must {' or '.join(ways)}."
        sentences.append(sentence)
    more = len(columns) - _MOST_NAMED
    return sentences + [f"The band holds {more} more."] * (more > 0)


def _tuned_across(mode: _NamedMode, goals: list[Goal]) -> Goal | None:
    """Return an antiresonance that is asked for at a mode's frequency, but across its motion."""
    for goal in goals:
        if isinstance(goal, Zero) and abs(mode.hertz / goal.frequency - 1) < _SAME:
            directions = {mode.direction, goal.response.partition(":")[2]}
            if len(directions & set(TRANSLATIONS)) == 2:
                return goal
    return None


def _critical_speed(goal: Goal, outcome: Outcome, design: Designs, shown: ShownUnits) -> list[str]:
    speed = units.from_rpm(outcome.details["critical_speed_rpm"]["achieved"])
    lines = np.array(goal.excitation_orders(design.system)) * speed / (2 * np.pi)
    table = design.modes(Wanted(1.1 * lines.max()), speed, shapes=True)
    gaps = np.nan_to_num(abs(table.frequencies[0] / lines[:, None] - 1), nan=np.inf)
    line, column = np.unravel_index(gaps.argmin(), gaps.shape)
    low, high = goal.spin_range()
    side = "above" if speed > high else "below" if speed < low else "inside"
    unit, higher = units.Unit(*shown.speed), speed**2 > low * high
    where = f"at {quantity(speed, unit)}, {side} the range {span(low, high, unit)}"
    if not gaps.min() < _SAME:
        return [f"A critical speed lies {where}."]
    mode, order = _named(design, table, int(column)), goal.excitation_orders(design.system)[line]
    way = f"To {'raise' if higher else 'lower'} it, {mode.remedy(higher)}."
    return [f"{_capital(mode.name)} meets {order:.4g}× the speed {where}. {way}"]


def _misplaced(goal: AmongModes, outcome: Outcome, design: Designs) -> list[str]:
    if goal.figure_kind not in (units.FREQUENCY, units.SPEED) or not outcome.limits:
        return []
    wanted, hertz, speed = outcome.limits[0], outcome.achieved, goal.speed
    if goal.figure_kind == units.SPEED:
        speed = outcome.achieved
        hertz = goal.excitation_orders(design.system)[0] * speed / (2 * np.pi)
    if abs(outcome.achieved / wanted - 1) <= (outcome.tolerance or 0.0):
        return []  # its frequency is right, and something else is not
    table = design.modes(Wanted(1.02 * hertz, 0, goal.family, goal.whirl), speed, shapes=True)
    column = int(table.nearest(hertz, table.among(goal.family, goal.whirl))[0])
    if column < 0:
        return []
    mode = _named(design, table, column, goal.family, goal.whirl)
    higher = outcome.achieved < wanted
    way = "too low. To raise it" if higher else "too high. To lower it"
    return [f"{_capital(mode.name)} is {way}, {mode.remedy(higher)}."]


def _resonance(goal: Goal, design: Designs, shown: ShownUnits) -> list[str]:
    """Name the mode with the largest term in the modal sum, if it is near what excites it."""
    system, speeds = design.system, np.array(goal.spin_range())
    lines = goal.frequencies_of_interest() or [
        order * speed / (2 * np.pi) for order in goal.excitation_orders(system) for speed in speeds
    ]
    if not (max(lines) and goal.receptances()):
        return []
    table = design.modes(Wanted((1 + _RESONANT) * max(lines), 1), speeds[1], shapes=True)
    poles, hertz = table.poles[0], table.frequencies[0]
    nearest = np.clip(hertz, min(lines), max(lines))
    terms = 1 / (abs(2j * np.pi * nearest - poles) * abs(poles) + 1e-12 * abs(poles) ** 2)
    for places in zip(*goal.receptances(), strict=True):
        rows = [system.layout.row(dof) for p in set(places) for dof in translations_of(system, p)]
        terms = terms * abs(table.motion(rows)[0]).max(axis=1)
    column = int(np.nan_to_num(terms).argmax())
    if not abs(hertz[column] - nearest[column]) <= _RESONANT * nearest[column]:
        return []
    mode, unit = _named(design, table, column), shown.of_frequency
    where = "within" if hertz[column] == nearest[column] else "near"
    return [
        f"{_capital(mode.name)}, at {quantity(mode.hertz, unit)} with "
        f"{_share(mode.damping_ratio)} damping, responds most: it lies {where} the goal's "
        f"{span(min(lines), max(lines), unit)}. Give it more damping, or move it away."
    ]


def _named(
    design: Designs,
    table: ModeTable,
    column: int,
    family: str | None = None,
    whirl: str | None = None,
) -> _NamedMode:
    """Number a mode as the goal does; or else as the table of modes in the report does."""
    system = design.system
    if not (family or whirl) and system.has_axis and not system.in_space:
        family = (*FAMILIES, None)[table.families[0, column]]
        whirl = (None, "forward", "backward")[table.whirls[0, column]]
    number = table.numbers(family, whirl)[0, column]
    name = " ".join(filter(None, [whirl, family, "mode", str(number or "")]))
    motion = dominant_motions(system, table, column + 1)[column]
    place, colon, direction = motion.rpartition(":")
    if motion.startswith("the "):  # an element's own motion
        name, direction = f"{name} (mostly {motion})", ""
    elif motion:
        name += f' (mostly "{place}" in {direction})' if colon else f' (mostly "{motion}")'
    ratio = float(damping_ratios(table.poles[0, column]))
    return _NamedMode(name, float(table.frequencies[0, column]), ratio, direction)


def _share(share: float) -> str:
    return quantity(share, units.Unit("%", 0.01), 2)


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
