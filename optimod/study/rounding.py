"""Rounds a design to the fewest digits at which it still does what the exact one does."""

from itertools import product
from math import ceil, floor, log10

import numpy as np

from optimod.common.arrays import Real
from optimod.receptance.designs import Designs
from optimod.receptance.variants import Design, make_batch
from optimod.study.design_variables import DesignVariable
from optimod.study.objective import Objective
from optimod.study.verification import VerifiedDesign

_DIGITS = range(4, 9)
_FEW = 4  # variables, up to which each is tried both upwards and downwards
_SAFETY = 2.0  # times the effect of the rounding, since the search's model only estimates it


def rounded_design(objective: Objective, verified: VerifiedDesign) -> Design:
    """Return the design in round figures of the study's units, or as it is if none will do.

    An optimum lies on its limits, so the nearest round value often breaks one. The verified
    figures are moved by what the search's model gives for each rounding.
    """
    design, space = verified.design, objective.compiled.design_space
    free = {name: v for name, v in space.variables.items() if v.axis.levels is None}
    if not free or any(goal.fits for goal in objective.goals):
        return design
    exact, count = objective.values(verified.analysis), len(space.broken_rules(design))

    def effects(designs: Designs) -> Real:
        """Return (designs, conditions): whether each holds. The first design is the exact one."""
        moved = [
            true + _SAFETY * (each - each[0])
            for true, each in zip(exact, objective.values(designs), strict=True)
        ]
        terms = objective.terms(moved)
        held = [designs.possible[:, None]]
        held += [abs(term.errors) <= 1 for term in terms if term.errors is not None]
        held += [term.excess <= 0 for term in terms if term.excess is not None]
        if objective.watch:
            held.append(objective.watch.instability(designs)[:, None] <= objective.watch.margin)
        return np.hstack(held)

    for digits in _DIGITS:
        options = [_neighbours(design[name], variable, digits) for name, variable in free.items()]
        few = len(free) <= _FEW and objective.evaluator.reduced
        choices = product(*options) if few else zip(*options, strict=True)
        rounded = [
            {**design, **dict(zip(free, each, strict=True))} for each in dict.fromkeys(choices)
        ]
        rounded = [each for each in rounded if len(space.broken_rules(each)) <= count]
        if design in rounded[:1]:
            break
        with np.errstate(all="ignore"):
            held = objective.evaluator.ask(effects, make_batch([design, *rounded]))
        # A goal that is met only within round-off shows as broken here, and must not be let go.
        kept = held[0] | verified.met
        for candidate, holds in zip(rounded, held[1:], strict=True):
            if holds[kept].all():
                return candidate
    return design


def _neighbours(value: float, variable: DesignVariable, digits: int) -> list[float]:
    """Return the nearest round value, and the next below and above, within the bounds."""
    axis, size = variable.axis, variable.shown_unit.size
    # What a search leaves of a variable that belongs at zero is no digit worth keeping.
    scale = max(abs(value), 0.0 if axis.log else (axis.high - axis.low) / 100) / size
    step = 10.0 ** (floor(log10(scale or 1.0)) + 1 - digits) * size
    steps = (way(round(value / step, 6)) for way in (round, floor, ceil))
    return [min(max(count * step, axis.low), axis.high) for count in steps]
