"""Advice on a study, without a search."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from optimod.analysis.modal.mode_table import Wanted
from optimod.common.arguments import explains_arguments
from optimod.common.errors import InputError, collected_warnings, located
from optimod.extensions.advice.candidates import (
    base_structure,
    candidate_points,
    modifications_at_nodes,
    modified_places,
    node_sentence,
)
from optimod.extensions.advice.proofs import prove_range
from optimod.extensions.advice.reachable_range import ReachableRange
from optimod.extensions.advice.sensitivity import NODE, CandidatePoint, amplitudes, sensitivities
from optimod.extensions.advice.subjects import Subject, numbers_near, subjects_of
from optimod.goals.modal.frequencies import NaturalFrequency
from optimod.goals.outcome import plain
from optimod.receptance.full_batch import FullBatch
from optimod.receptance.variants import make_batch
from optimod.results.advice import Advice, PointAdvice, TargetAdvice, Verdict
from optimod.study.compiled import CompiledStudy
from optimod.study.extension import compile_study, extensions_of
from optimod.study.study import Study


@explains_arguments
def advise(study: Study) -> Advice:
    """Say where a mass or a spring moves each target most, and how far the bounds let it go.

    Parameters
    ----------
    study
        One study, without a sweep. It is not searched.

    Returns
    -------
    Advice
        Print it, or call its `plot`.

    Examples
    --------
    >>> import optimod as om
    >>> study = om.load_study("studies/five_masses_node.toml")
    >>> om.advise(study).targets[0].verdict
    'in range'
    """
    if study.sweep:
        raise InputError("advice is for one study; take out the sweep.", "sweep", study.file or "")
    with threadpool_limits(1), collected_warnings() as warnings, np.errstate(all="ignore"):
        advice = _advice(compile_study(study))
    return advice.copy_with(warnings=tuple(warnings))


def _advice(compiled: CompiledStudy) -> Advice:
    base, unmodified = base_structure(compiled)
    subjects, notes = [], []
    for i, goal in enumerate(compiled.goals):
        with located(f"goals[{i}]", compiled.file):
            of_goal = subjects_of(goal.bound(compiled.reference), compiled, base)
        subjects += of_goal
        if not of_goal:
            notes.append(
                f'"{goal.name}" names no single frequency or receptance, so it has no slopes.'
            )
    if not subjects:
        lowest = NaturalFrequency(name="lowest modes", sense="maximize")
        subjects = [Subject(lowest, "mode", mode=mode) for mode in (1, 2, 3)]
        subjects = [subject for subject in subjects if np.isfinite(subject.figure(base)[0])]
    if not subjects:
        raise InputError("the structure has no elastic mode to advise on.", file=compiled.file)
    if not unmodified:
        notes.append(
            "The modifications make the structure, so the slopes are at their start values."
        )
    reach = ReachableRange(compiled) if compiled.study.variables else None
    with located(file=compiled.file):
        targets = tuple(_advise_on(subject, compiled, base, reach) for subject in subjects)
    advice = Advice(title=compiled.study.title, targets=targets, notes=tuple(notes))
    for extension in extensions_of(compiled):
        advice = extension.annotate_advice(advice, compiled)
    return advice


def _advise_on(
    subject: Subject, compiled: CompiledStudy, base: FullBatch, reach: ReachableRange | None
) -> TargetAdvice:
    reached = reach.of(subject) if reach else None
    ranged = subject
    if reach and subject.kind == "mode" and subject.window and not subject.goal.mode:
        # Any mode may serve, and a modification can give the nearest one another number.
        inside = FullBatch(compiled.unreduced, make_batch([compiled.reference]))
        near = [subject.mode, *numbers_near(subject, inside, *subject.window)]
        for mode in sorted({m + step for m in near for step in (-1, 0, 1)} - {0, subject.mode}):
            if not _overlaps(reached, subject):
                other = reach.of(replace(subject, mode=mode))
                if _overlaps(other, subject):
                    ranged, reached = replace(subject, mode=mode), other
    proven, now = prove_range(compiled, ranged), subject.figure(base)[0]
    verdict: Verdict | None = None
    if proven and proven.impossible:
        verdict = "impossible"
    elif subject.window and reach and not compiled.is_wrapped:
        verdict = "in range" if _overlaps(reached, subject) else "not found"
    notes = [f"Impossible: {proven.impossible}."] if proven and proven.impossible else []
    if ranged is not subject:
        notes.append(f"The range is that of {ranged.label} of the modified structure.")
    notes += [
        node_sentence(*node, subject.label)
        for node in modifications_at_nodes(compiled, subject, base)
    ]
    if subject.kind == "mode" and _is_a_pair(subject, base):
        notes.append("This is a pair of modes; the slopes are those of the lower one.")
    return TargetAdvice(
        goal=subject.goal.name,
        figure=subject.label,
        unit="" if subject.kind == "ratio" else "Hz",
        now=plain(now),
        target=plain(subject.target),
        reached=reached,
        proven=plain([proven.low, proven.high]) if proven and proven.low < np.inf else None,
        verdict=verdict,
        notes=tuple(notes),
        points=tuple(point_advice(subject, compiled, base)),
    )


def point_advice(subject: Subject, compiled: CompiledStudy, base: FullBatch) -> list[PointAdvice]:
    spots: list[CandidatePoint] = candidate_points(compiled, base.system, _twists(subject, base))
    slopes, modified = sensitivities(subject, base, spots), modified_places(compiled)
    shares = amplitudes(subject, base, spots) if subject.kind == "mode" else np.ones(len(spots))
    return [
        PointAdvice(
            point=spot.name,
            rotational=spot.turning,
            in_study=spot.name in modified,
            per_mass=plain(slopes[0, k]),
            per_stiffness=plain(slopes[1, k]),
            node=bool(shares[k] < NODE),
        )
        for k, spot in enumerate(spots)
    ]


def _twists(subject: Subject, base: FullBatch) -> bool:
    if subject.kind != "mode":
        return bool(base.system.directions[base.system.layout.row(subject.goal.response)] == "rz")
    family, whirl, speed = subject.selection
    table = base.modes(Wanted(0.0, subject.mode, family, whirl), speed)
    column = table.column_of(subject.mode, family, whirl)[0]
    return bool(column >= 0 and table.among("torsion")[0, column])


def _is_a_pair(subject: Subject, base: FullBatch) -> bool:
    family, whirl, speed = subject.selection
    table = base.modes(Wanted(0.0, subject.mode, family, whirl), speed)
    return bool(np.count_nonzero(table.numbers(family, whirl) == subject.mode) > 1)


def _overlaps(reached: tuple[float, float] | None, subject: Subject) -> bool:
    window = subject.window
    return bool(reached and window and reached[0] <= window[1] and reached[1] >= window[0])
