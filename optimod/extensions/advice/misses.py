"""What advice can say about a goal that a search has missed."""

from contextlib import suppress

import numpy as np

from optimod.common.errors import InputError
from optimod.extensions.advice.advise import point_advice
from optimod.extensions.advice.candidates import base_of, node_sentence, nodes
from optimod.extensions.advice.proofs import proof
from optimod.extensions.advice.subjects import Subject, subjects_of
from optimod.goals.goal import Goal
from optimod.goals.modal.keep_modes import KeepModes
from optimod.receptance.full_batch import Assembled
from optimod.study.compiled import Prepared
from optimod.study.verification import Verified


def advise_on_miss(prepared: Prepared, goal: Goal, verified: Verified) -> list[str]:
    """Say whether a missed goal is proven impossible, what sits at a node, and what would help."""
    sentences = []
    with suppress(InputError, np.linalg.LinAlgError), np.errstate(all="ignore"):
        base = base_of(prepared)[0]
        subjects = subjects_of(goal.bound(verified.design), prepared, base)
        for subject in subjects[:1] if not isinstance(goal, KeepModes) else ():
            proven = proof(prepared, subject)
            if proven and proven.impossible:
                sentences.append(f'"{goal.name}" is impossible: {proven.impossible}.')
            else:
                sentences.append(
                    f'A design that meets "{goal.name}" was not found, which does not prove that '
                    "there is none. `optimod advise` shows how far each target can move."
                )
            sentences += [
                node_sentence(key, place, share, subject.label)
                for key, place, share in nodes(prepared, subject, base)
                if _is_at(prepared, key, place, verified)
            ]
            sentences += _best_point(prepared, subject, base)
    return sentences


def _is_at(prepared: Prepared, key: str, place: str, verified: Verified) -> bool:
    values = {**prepared.study.problem.parameters, **verified.design}
    (at,) = (
        prepared.variants.modifications[key].bound(values).attachment_points(prepared.system.layout)
    )
    return str(at).partition(":")[0] == place


def _best_point(prepared: Prepared, subject: Subject, base: Assembled) -> list[str]:
    """Name the point at which a mass, or else a spring, moves a mode most towards its target."""
    if subject.kind != "mode" or subject.target is None or prepared.system.size > 5000:
        return []
    lower = subject.figure(base)[0] > subject.target
    key, sign = ("per_mass", -1) if lower else ("per_stiffness", 1)
    points = [p for p in point_advice(subject, prepared, base) if not p.node and getattr(p, key)]
    points = [p for p in points if p.rotational == all(q.rotational for q in points)]
    if not points:
        return []
    best = max(points, key=lambda point: sign * getattr(point, key))
    what, per = [
        [("A spring", "N/m"), ("A rotational spring", "N*m/rad")],
        [("A mass", "kg"), ("An inertia", "kg*m^2")],
    ][int(lower)][best.rotational]
    slope = getattr(best, key)
    return [f"{what} moves {subject.label} most at {best.point}: {slope:+.3g} Hz per {per}."]
