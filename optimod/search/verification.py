"""Analyses a design again, by a route that shares no reduction with the search."""

from dataclasses import dataclass

import numpy as np

from optimod.analysis.mode_table import Wanted
from optimod.analysis.modes import Mode, lowest_modes
from optimod.common.errors import InputError, located
from optimod.receptance.designs import Designs
from optimod.receptance.variants import Design
from optimod.search.feedback.stability import closed_loop_stability, loops_in, speeds_of
from optimod.search.prepared import Prepared
from optimod.search.result import Candidate, ModeLists


@dataclass(frozen=True)
class Verified:
    design: Design
    analysis: Designs
    candidate: Candidate
    # What rules the design out whatever its goals say.
    faults: tuple[str, ...]
    # What the verdict leaves open.
    caveats: tuple[str, ...] = ()

    @property
    def met(self) -> bool:
        return self.candidate.status == "met"


def verify(prepared: Prepared, design: Design) -> Verified:
    analysis = prepared.verified(design)
    outcomes = []
    for i, goal in enumerate(prepared.goals):
        with located(f"goals[{i}]", prepared.file), np.errstate(all="ignore"):
            outcomes.append(goal.bound(design).outcome(analysis))
    faults = prepared.design_space.broken_rules(design)
    caveats: list[str] = []
    if loops_in(analysis.system):
        stability = closed_loop_stability(analysis, speeds_of(prepared, design))
        faults, caveats = faults + stability.faults, stability.caveats
    elif (growth := analysis.modes(Wanted(mode=1)).growth[0]) > 0:
        faults.append(f"The design is unstable at rest: a motion grows at {growth:.3g} 1/s.")
    met = not faults and all(outcome.met for outcome in outcomes)
    candidate = Candidate(
        design=prepared.design_space.as_written(design),
        goals=tuple(outcomes),
        status="met" if met else "not_met",
    )
    return Verified(design, analysis, candidate, tuple(faults), tuple(caveats))


def modes_before_and_after(prepared: Prepared, verified: Verified) -> ModeLists:
    """List the modes to somewhat past the goals, at the goals' speed if they share one."""
    goals = [goal.bound(verified.design) for goal in prepared.goals]
    reach = 1.25 * max((f for goal in goals for f in goal.frequencies_of_interest()), default=0.0)
    speeds = {goal.spin_speed() for goal in goals} - {None}
    speed = float(speeds.pop() or 0.0) if len(speeds) == 1 else 0.0

    count = 20 if prepared.system.size < 5000 else 8  # each mode of a large model is dear

    def listing(analysis: Designs) -> tuple[Mode, ...]:
        return lowest_modes(lambda wanted: analysis.modes(wanted, speed), count, reach)

    try:
        before = listing(prepared.original)
    except InputError:
        before = ()  # the problem is no structure without its modifications
    return ModeLists(
        before=before,
        after=listing(verified.analysis),
        speed_rpm=speed * 30 / np.pi,
        added=sum(element.kind == "absorber" for element in prepared.study.modifications),
    )
