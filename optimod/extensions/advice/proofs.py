"""What is proven about a mode's frequency within a study's bounds, and said in words."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from typing import Any

import numpy as np

from optimod.analysis.modal.mode_table import Wanted
from optimod.common.errors import InputError
from optimod.extensions.advice.subjects import Subject
from optimod.goals.goal import RestFrequency
from optimod.receptance.full_batch import FullBatch
from optimod.receptance.variants import Variants
from optimod.study.compiled import CompiledStudy
from optimod.study.frequency_bounds import FrequencyBounds, Intervals

_SLACK = 1e-6  # relative: the eigen-solver's error
_PLACINGS = 24  # combinations of locations, up to which each is bounded on its own


@dataclass(frozen=True)
class Proof:
    low: float
    high: float
    # Why the goal cannot be met; empty if that is not proven.
    impossible: str


def prove_range(compiled: CompiledStudy, subject: Subject) -> Proof | None:
    """Return what is proven about a mode's frequency; None if nothing is."""
    goal = subject.goal
    named = next((each for each in compiled.goals if each.name == goal.name), goal)
    asked = None if named.names() else goal.monotone_figure(compiled.system)
    if subject.kind != "mode" or not isinstance(asked, RestFrequency):
        return None
    top = max([subject.target or 0.0, *goal.frequencies_of_interest()])
    bounded = _intervals(compiled, Wanted(1.05 * top, 2 * subject.mode + 2, asked.family))
    if bounded is None:
        return None
    bounds, intervals, theorem = bounded
    least, most = intervals.least, intervals.most
    followed = subject.follows_shape
    candidates = bounds.candidates(intervals, replace(asked, mode=0 if followed else subject.mode))
    low, high = float(least[candidates].min()), float(most[candidates].max())
    if asked.role == "forbidden":
        trapped = ((least > asked.window[0]) & (most < asked.window[1])).any(axis=1)
        caught = trapped.all() and intervals.pure
        return Proof(low, high, f"by {theorem}, a mode stays in the band" if caught else "")
    able = bounds.candidates(intervals, asked)
    least, most = least[able], most[able]
    if ((least <= asked.window[1]) & (most >= asked.window[0])).any():
        return Proof(low, high, "")
    below = max(most[most < asked.window[0]], default=None)
    above = min(least[(least > asked.window[1]) & np.isfinite(least)], default=None)
    what = subject.label if asked.mode else " ".join(filter(None, ["a", asked.family, "mode"]))
    show: Any = compiled.shown_units.of_frequency.show
    if below is None and above is None:
        where = "at all"
    elif below is None or above is None:
        where = f"below {show(above, 5)}" if below is None else f"above {show(below, 5)}"
    else:
        where = f"between {show(below, 5)} and {show(above, 5)}"
    return Proof(low, high, f"by {theorem}, no design within the bounds has {what} {where}")


def _intervals(
    compiled: CompiledStudy, wanted: Wanted
) -> tuple[FrequencyBounds, Intervals, str] | None:
    """Bound each combination of locations as a box; or, if they are many, all at once."""

    def bounds_on(variants: Variants) -> FrequencyBounds:
        return FrequencyBounds(
            compiled, variants, lambda b: FullBatch(variants, b, None, compiled.system), _SLACK
        )

    bounds, axes = bounds_on(compiled.unreduced), compiled.design_space.space.axes
    low, high = np.split(compiled.design_space.space.corners, 2)
    placed = np.array([not axis.ordered for axis in axes], bool)
    if not bounds.apply or ((low < high) & (bounds.directions == 0) & ~placed).any():
        return None
    choices = [axis.levels for axis in axes if not axis.ordered and axis.levels is not None]
    with suppress(InputError):
        if prod(map(len, choices)) <= (_PLACINGS if compiled.system.size < 2000 else 1):
            placings = np.array(list(product(*choices)))
            low, high = (np.repeat(end, len(placings), axis=0) for end in (low, high))
            low[:, placed] = high[:, placed] = placings
            return bounds, bounds.intervals(low, high, wanted), "monotonicity"
        if split := _without_what_moves(compiled):
            fixed, masses, springs = split
            high[:, placed] = low[:, placed]
            # What moves may couple the families.
            base = bounds_on(fixed).intervals(
                low, high, Wanted(wanted.up_to, wanted.mode + springs)
            )
            return (
                bounds,
                replace(base.after_interlacing(masses, springs), pure=not wanted.family),
                "interlacing",
            )
    return None


def _without_what_moves(compiled: CompiledStudy) -> tuple[Variants, int, int] | None:
    """Return the structures without the modifications whose place varies.

    Also return the rank of the mass and of the stiffness that those can add; or None if they may
    do anything else.
    """
    variants, layout = compiled.unreduced, compiled.system.layout
    variables, places = compiled.design_space.variables, variants.places
    uses = (use for element in variants.modifications.values() for _, use in element.references())
    if variants.problem.names() & set(places) or not all(use.is_direct for use in uses):
        return None
    lowest = {
        name: variable.axis.low for name, variable in variables.items() if not variable.places
    }
    ranks, staying = {-1: 0, 1: 0}, {}
    for key, element in variants.modifications.items():
        moving = sorted(element.names() & set(places))
        if not moving:
            staying[key] = element
            continue
        lightest: Any = element.bound({**variants.problem.parameters, **lowest})
        amounts = {
            k: getattr(lightest, k) for k in lightest.monotone if getattr(lightest, k) is not None
        }
        pulls = {lightest.monotone[k] for k in amounts}
        if len(pulls) != 1 or any(np.any(np.less(amount, 0)) for amount in amounts.values()):
            return None
        site, inside = (
            next(p.site for p in compiled.system.placed if p.site.owner == key),
            compiled.reference,
        )
        moves = (
            {**variants.problem.parameters, **inside, name: place}
            for name in moving
            for place in places[name]
        )
        blocks = [element.bound(move).block_in_place(site).matrices.at(0.0) for move in moves]
        if any(block.is_damped for block in blocks):
            return None
        ranks[pulls.pop()] += max(
            int(np.linalg.matrix_rank(block.dynamic_stiffness(1.0))) for block in blocks
        )
    fixed = replace(variants, modifications=staying)
    # A mass on a DOF that nothing else holds is a structure of its own.
    rows = [
        row
        for candidates in places.values()
        for place in candidates
        for row in layout.dofs(place).values()
    ]
    if not abs(fixed.system(compiled.reference).motion[rows]).sum(axis=1).all():
        return None
    return fixed, ranks[-1], ranks[1]
