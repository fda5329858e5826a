"""What advice can say about a goal that a search has missed."""

from contextlib import suppress
from typing import cast

import numpy as np

from optimod.common.errors import InputError
from optimod.extensions.advice.advise import point_advice
from optimod.extensions.advice.candidates import (
    base_structure,
    modifications_at_nodes,
    node_sentence,
)
from optimod.extensions.advice.proofs import prove_range
from optimod.extensions.advice.subjects import Subject, subjects_of
from optimod.goals.goal import Goal
from optimod.goals.modal.keep_modes import KeepModes
from optimod.receptance.full_batch import FullBatch
from optimod.study.compiled import CompiledStudy
from optimod.study.diagnosis import NOT_PROVEN
from optimod.study.verification import VerifiedDesign


def advise_on_miss(compiled: CompiledStudy, goal: Goal, verified: VerifiedDesign) -> list[str]:
    """Say whether a missed goal is proven impossible, what sits at a node, and what would help."""
    sentences = []
    with suppress(InputError, np.linalg.LinAlgError), np.errstate(all="ignore"):
        base = base_structure(compiled)[0]
        subjects = subjects_of(goal.bound(verified.design), compiled, base)
        for subject in subjects[:1] if not isinstance(goal, KeepModes) else ():
            proven = prove_range(compiled, subject)
            if proven and proven.impossible:
                sentences.append(f'"{goal.name}" is impossible: {proven.impossible}.')
            else:
                sentences.append(
                    f'A design that meets "{goal.name}" {NOT_PROVEN}. '
                    "`optimod advise` shows how far each target can move."
                )
            sentences += [
                node_sentence(key, place, share, subject.label)
                for key, place, share in modifications_at_nodes(compiled, subject, base)
                if _is_at(compiled, key, place, verified)
            ]
            sentences += _best_point(compiled, subject, cast(FullBatch, verified.analysis.fitted))
    return sentences


def _is_at(compiled: CompiledStudy, key: str, place: str, verified: VerifiedDesign) -> bool:
    values = {**compiled.study.problem.parameters, **verified.design}
    (at,) = (
        compiled.variants.modifications[key].bound(values).attachment_points(compiled.system.layout)
    )
    return str(at).partition(":")[0] == place


def _best_point(compiled: CompiledStudy, subject: Subject, base: FullBatch) -> list[str]:
    """Name where a mass, or else a spring, moves the design's mode most towards its target."""
    if subject.kind != "mode" or subject.target is None or compiled.system.is_large:
        return []
    if np.isnan(figure := subject.figure(base)[0]):
        return []
    lower = figure > subject.target
    key, sign = ("per_mass", -1) if lower else ("per_stiffness", 1)
    points = [p for p in point_advice(subject, compiled, base) if not p.node and getattr(p, key)]
    points = [p for p in points if p.rotational == all(q.rotational for q in points)]
    if not points:
        return []
    best = max(points, key=lambda point: sign * getattr(point, key))
    what, per = [
        [("A spring", "N/m"), ("A rotational spring", "N*m/rad")],
        [("A mass", "kg"), ("An inertia", "kg*m^2")],
    ][int(lower)][best.rotational]
    hertz, size = compiled.shown_units.of_frequency, compiled.shown_units.instead_of(per)
    slope = f"{getattr(best, key) * size.size / hertz.size:+.3g} {hertz.symbol} per {size.symbol}"
    return [f"{what} moves {subject.label} most at {best.point}: {slope}."]
