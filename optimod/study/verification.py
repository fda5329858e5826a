"""Analyses a design again, by a route that shares no reduction with the search."""

from dataclasses import dataclass

import numpy as np

from optimod.analysis.modal.mode_table import ModeTable, Wanted
from optimod.analysis.modal.modes import Mode, lowest_modes, with_motions
from optimod.common import units
from optimod.common.errors import InputError, collected_warnings, located
from optimod.common.units import to_rpm
from optimod.goals.goal import Goal
from optimod.goals.modal.frequencies import KeepOut
from optimod.goals.outcome import Outcome
from optimod.goals.target import Target
from optimod.measurement.coverage import barred_reasons, unexplained_reasons
from optimod.receptance.designs import Designs
from optimod.receptance.full_batch import FullBatch
from optimod.receptance.variants import Design
from optimod.results.digits import quantity
from optimod.results.result import Candidate, ModeLists, ModeNumber
from optimod.structure.mechanisms import warn_of_swinging
from optimod.study.compiled import CompiledStudy
from optimod.study.stability import Stability, judge_stability
from optimod.study.study_units import in_study_units

_NEARBY = 0.03  # of a goal's frequency: how far around it the fit must follow the lines


@dataclass(frozen=True)
class VerifiedDesign:
    design: Design
    analysis: FullBatch
    candidate: Candidate
    # What rules the design out whatever its goals say.
    faults: tuple[str, ...]
    stability: Stability
    # What was noticed on the way, to be told if this design is the one chosen.
    warnings: tuple[str, ...]

    @property
    def met(self) -> bool:
        return self.candidate.status == "met"


def verify(compiled: CompiledStudy, design: Design) -> VerifiedDesign:
    analysis = compiled.model.analyse_design(design)
    faults = compiled.design_space.broken_rules(design) + barred_reasons(analysis.system)
    outcomes = []
    with collected_warnings() as warnings:
        warn_of_swinging(analysis.system)
        stability = judge_stability(analysis, compiled.speed_ranges(design))
        for i, goal in enumerate(compiled.goals):
            with located(f"goals[{i}]", compiled.file), np.errstate(all="ignore"):
                goal = goal.bound(design)
                outcome = in_study_units(goal.outcome(analysis), goal, compiled.shown_units)
                if isinstance(goal, Target) and not (goal.fits or isinstance(goal, KeepOut)):
                    outcome = outcome.copy_with(tolerance=goal.tolerance_on(analysis.system))
                if analysis.fitted is not analysis and not goal.about_samples:
                    outcome, doubts = _cross_check(goal, outcome, analysis)
                    faults += doubts
            low, high = goal.spin_range()
            if goal.steady and any(low <= speed <= high for speed, _ in stability.growths):
                outcome = outcome.copy_with(achieved=None, met=False, details={})
            outcomes.append(outcome)
    faults += stability.faults
    met = not faults and all(outcome.met for outcome in outcomes)
    candidate = Candidate(
        design=compiled.design_space.as_written(design),
        goals=tuple(outcomes),
        status="met" if met else "not_met",
    )
    told = (*warnings, *stability.caveats)
    return VerifiedDesign(
        design, analysis, candidate, tuple(dict.fromkeys(faults)), stability, told
    )


def _cross_check(goal: Goal, outcome: Outcome, lines: Designs) -> tuple[Outcome, list[str]]:
    """Set the modal fit's outcome beside that of the measured lines. Both must meet the goal."""
    with collected_warnings():
        fitted = goal.outcome(lines.fitted)
    named, doubts = goal.frequencies_of_interest(), []
    if named:
        doubts = unexplained_reasons(
            lines.system, min(named) * (1 - _NEARBY), max(named) * (1 + _NEARBY)
        )
    agree = goal.agree(goal.evaluate(lines), goal.evaluate(lines.fitted), lines.system)
    if (
        not (agree and fitted.met)
        and fitted.achieved != outcome.achieved
        and (fitted.met or outcome.met or not agree)
    ):
        unit = units.Unit(*outcome.unit)
        first, other = (
            quantity(figure, unit, 5) if isinstance(figure, float) else "no such figure"
            for figure in (outcome.achieved, fitted.achieved)
        )
        doubts.append(
            f'On "{outcome.name}" the measured lines and their modal fit disagree: the lines give '
            f"{first}, and the fit {other}. Neither can be trusted to meet it."
        )
        key = "modal_fit_hz" if goal.quantity == units.FREQUENCY else "modal_fit"
        details = outcome.details | {key: {"target": None, "achieved": fitted.achieved}}
        outcome = outcome.copy_with(details=details)
    return outcome.copy_with(met=outcome.met and not doubts), doubts


def modes_before_and_after(compiled: CompiledStudy, verified: VerifiedDesign) -> ModeLists:
    """List the modes to somewhat past the goals, at the goals' speed if they share one."""
    goals = [goal.bound(verified.design) for goal in compiled.goals]
    reach = 1.25 * max((f for goal in goals for f in goal.frequencies_of_interest()), default=0.0)
    speeds = {goal.spin_speed() for goal in goals} - {None}
    speed = float(speeds.pop() or 0.0) if len(speeds) == 1 else 0.0

    count = 8 if compiled.system.is_large else 20

    def listing(analysis: Designs) -> tuple[Mode, ...]:
        modes = lowest_modes(lambda wanted: analysis.modes(wanted, speed), count, reach, speed)
        return with_motions(modes, analysis.system, analysis.modes(Wanted(), speed))

    try:
        before = listing(compiled.original)
    except InputError:
        before = ()  # the problem is no structure without its modifications
    after = listing(verified.analysis)
    table = verified.analysis.modes(
        Wanted(max((m.frequency_hz for m in after), default=0.0)), speed
    )
    return ModeLists(
        before=before,
        after=after,
        numbers=_numbers(table, after),
        band_hz=_band(goals, verified),
        speed_rpm=to_rpm(speed),
        added=sum(element.own_modes for element in compiled.study.modifications),
    )


def _band(goals: list[Goal], verified: VerifiedDesign) -> tuple[float, float] | None:
    """Return the range of the frequencies that the goals name, reach or excite."""
    named: list[float] = []
    for goal, outcome in zip(goals, verified.candidate.goals, strict=True):
        own = goal.frequencies_of_interest()
        if goal.figure_kind == units.FREQUENCY:
            figures = [*outcome.limits, outcome.achieved]
            own = own + [figure for figure in figures if isinstance(figure, float)]
        orders = goal.excitation_orders(verified.analysis.system) if not own else ()
        named += own + [o * speed / (2 * np.pi) for o in orders for speed in goal.spin_range()]
    return (float(min(filter(None, named))), float(max(named))) if any(named) else None


def _numbers(table: ModeTable, modes: tuple[Mode, ...]) -> tuple[ModeNumber, ...]:
    """Return the numbers that the study gives to the first modes of a design's table."""
    columns = np.flatnonzero(np.isfinite(table.poles[0]))
    selections = {(mode.family, mode.whirl) for mode in modes} | {(None, None)}
    numbers = {selection: table.numbers(*selection)[0] for selection in selections}
    return tuple(
        ModeNumber(overall=numbers[None, None][i], in_family=numbers[mode.family, mode.whirl][i])
        for i, mode in zip(columns, modes, strict=False)
    )
