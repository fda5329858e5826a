"""Advice on a study, without a search."""

from dataclasses import replace
from typing import Literal

import numpy as np
from threadpoolctl import threadpool_limits

from optimod.analysis.mode_table import Wanted
from optimod.common.errors import InputError, collected_warnings, located
from optimod.common.spec import Spec
from optimod.goals.goal import plain
from optimod.receptance.assembled import Assembled
from optimod.search.advice.candidates import (
    base_of,
    modified_places,
    node_sentence,
    nodes,
    spots_of,
)
from optimod.search.advice.limits import proof
from optimod.search.advice.reach import Reach
from optimod.search.advice.sensitivity import NODE, Spot, amplitudes, sensitivities
from optimod.search.advice.subjects import Subject, subjects_of
from optimod.search.findings import Authority
from optimod.search.prepared import Prepared
from optimod.search.study import Study


class PointAdvice(Spec):
    """The slopes of a figure at one point: per kg and per N/m, or per kg·m² and per N·m/rad."""

    point: str
    rotational: bool
    in_study: bool
    per_mass: float | None
    per_stiffness: float | None
    node: bool


class TargetAdvice(Spec):
    goal: str
    figure: str
    unit: str
    now: float | None
    target: float | None
    # The extremes among the designs that were tried.
    reached: tuple[float, float] | None
    # What no design passes; the upper end may be unknown.
    proven: tuple[float, float | None] | None
    verdict: Literal["in range", "not found", "impossible"] | None
    notes: tuple[str, ...]
    points: tuple[PointAdvice, ...]


class Advice(Spec):
    """What `optimod advise --json` prints. Numbers are SI, with frequencies in Hz."""

    format: Literal[1] = 1
    title: str = ""
    targets: tuple[TargetAdvice, ...]
    authority: Authority | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __str__(self) -> str:
        from optimod.report.advice import advice_text

        return advice_text(self)

    def plot(self):  # type: ignore[no-untyped-def]
        """Return a matplotlib figure of the sensitivities and the ranges."""
        from optimod.report.advice import advice_figure

        return advice_figure(self)


def advise(study: Study) -> Advice:
    """Say where a mass or a spring moves each target most, and how far the bounds let it go."""
    if study.sweep:
        raise InputError("advice is for one study; take out the sweep.", "sweep", study.file or "")
    with threadpool_limits(1), collected_warnings() as warnings, np.errstate(all="ignore"):
        advice = _advice(Prepared(study))
    return advice.model_copy(update={"warnings": tuple(warnings)})


def _advice(prepared: Prepared) -> Advice:
    base, unmodified = base_of(prepared)
    subjects, notes = [], []
    for i, goal in enumerate(prepared.goals):
        with located(f"goals[{i}]", prepared.file):
            own = subjects_of(goal.bound(prepared.reference), prepared, base)
        subjects += own
        if not own:
            notes.append(f'"{goal.name}" names no frequency or receptance, so it gets no advice.')
    if not subjects:
        raise InputError(
            "advice needs a goal on a natural frequency, a zero or a receptance ratio.",
            "goals",
            prepared.file,
        )
    if not unmodified:
        notes.append(
            "The modifications make the structure, so the slopes are at their start values."
        )
    reach = Reach(prepared) if prepared.study.variables else None
    authority = None
    if prepared.loop:
        from optimod.search.feedback.authority import authority as authority_of

        opened = prepared.loop.opened(prepared.reference)
        authority = authority_of(opened, [prepared.loop.wiring.bound(prepared.reference)])
        notes.append(
            "The ranges are those of the passive changes alone; [feedback] reaches further."
        )
    with located(file=prepared.file):
        targets = [_on(subject, prepared, base, reach) for subject in subjects]
    return Advice(title=prepared.study.title, targets=targets, authority=authority, notes=notes)


def _on(subject: Subject, prepared: Prepared, base: Assembled, reach: Reach | None) -> TargetAdvice:
    reached = reach.of(subject) if reach else None
    if reach and subject.kind == "mode" and subject.window and not subject.goal.mode:
        # Any mode may serve, and the nearest is not always the one that can get there.
        for mode in (subject.mode - 1, subject.mode + 1):
            if mode and not _overlaps(reached, subject):
                other = reach.of(replace(subject, mode=mode))
                if _overlaps(other, subject):
                    subject, reached = replace(subject, mode=mode), other
    proven, now = proof(prepared, subject), subject.figure(base)[0]
    verdict = None
    if proven and proven.impossible:
        verdict = "impossible"
    elif subject.window and reach and not prepared.loop:
        verdict = "in range" if _overlaps(reached, subject) else "not found"
    notes = [f"Impossible: {proven.impossible}."] if proven and proven.impossible else []
    notes += [node_sentence(*node, subject.label) for node in nodes(prepared, subject, base)]
    return TargetAdvice(
        goal=subject.goal.name,
        figure=subject.label,
        unit="" if subject.kind == "ratio" else "Hz",
        now=plain(now),
        target=plain(subject.target),
        reached=reached,
        proven=plain([proven.low, proven.high]) if proven and proven.low < np.inf else None,
        verdict=verdict,
        notes=notes,
        points=point_advice(subject, prepared, base),
    )


def point_advice(subject: Subject, prepared: Prepared, base: Assembled) -> list[PointAdvice]:
    spots: list[Spot] = spots_of(prepared, base.system, _twists(subject, base))
    slopes, own = sensitivities(subject, base, spots), modified_places(prepared)
    shares = amplitudes(subject, base, spots) if subject.kind == "mode" else np.ones(len(spots))
    return [
        PointAdvice(
            point=spot.name,
            rotational=spot.turning,
            in_study=spot.name in own,
            per_mass=plain(slopes[0, k]),
            per_stiffness=plain(slopes[1, k]),
            node=bool(shares[k] < NODE),
        )
        for k, spot in enumerate(spots)
    ]


def _twists(subject: Subject, base: Assembled) -> bool:
    if subject.kind != "mode":
        return bool(base.system.directions[base.system.layout.row(subject.goal.response)] == "rz")
    family, whirl, speed = subject.selection
    table = base.modes(Wanted(0.0, subject.mode, family, whirl), speed)
    column = table.numbered(subject.mode, family, whirl)[0]
    return bool(column >= 0 and table.among("torsion")[0, column])


def _overlaps(reached: tuple[float, float] | None, subject: Subject) -> bool:
    window = subject.window
    return bool(reached and window and reached[0] <= window[1] and reached[1] >= window[0])
