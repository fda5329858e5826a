"""Advice before a test: how large a trial mass should be, and where."""

import numpy as np

from optimod.analysis.modal.mode_table import Wanted
from optimod.results.advice import Advice, TargetAdvice
from optimod.results.finding import Finding
from optimod.study.compiled import CompiledStudy

_DROP = 0.03  # far above the noise of a test, while the mode keeps its shape
_LEAST_DROP = 0.01


def with_trial_mass(advice: Advice, compiled: CompiledStudy) -> Advice:
    """Add a trial mass for each mode that the advice is about.

    Where the shapes have no scale, neither have the slopes and ranges, and they are taken out.
    """
    is_scaled = not any(body.barred for body in compiled.system.layout.bodies.values())
    rows, values = [], {}
    modes = {
        t.figure: t for t in advice.targets if t.unit == "Hz" and t.now and "mode " in t.figure
    }
    for figure, target in modes.items():
        points = [p for p in target.points if (p.per_mass or 0) < 0 and not p.node]
        if not points or not target.now:
            continue
        # Where the fix will go, the trial tries its mounting too.
        best = min(points, key=lambda p: (not p.in_study, p.rotational, p.per_mass))
        drop = _drop(target, compiled)
        amount = ((1 - drop) ** -2 - 1) * target.now / (-2 * (best.per_mass or 0))
        unit = "kg·m²" if best.rotational else "kg"
        size = f"{float(f'{amount:.2g}'):g} {unit}" if is_scaled else "by trying"
        rows.append((figure, best.point, size, f"{target.now * (1 - drop):.4g} Hz"))
        values[f"{figure} at {best.point}"] = amount if is_scaled else None
    if not is_scaled:
        advice = advice.copy_with(targets=tuple(map(_without_scale, advice.targets)))
    if not rows:
        return advice
    notes = [
        "Fix it as the real part will be fixed, measure again, and enter that under [[trials]]. "
        "A second trial, of twice the mass or of the design itself, tells the mounting's stiffness."
    ]
    if not is_scaled:
        notes.append(
            "The shapes have no true scale, so no slopes are given. Start with a twentieth of the "
            "mass that moves, and double it until the frequency falls that far."
        )
    finding = Finding(
        name="trial_mass",
        title="A trial mass",
        headings=("For", "At", "Mass", "Lowers it to about"),
        rows=tuple(rows),
        notes=tuple(notes),
        values=values,
    )
    return advice.copy_with(findings=(*advice.findings, finding))


def _drop(target: TargetAdvice, compiled: CompiledStudy) -> float:
    """Return the share by which to lower a mode: less near another, or near the band's foot."""
    now, others = target.now or 0.0, [compiled.system.band[0]]
    numbering = compiled.variants.numbering
    if numbering and numbering.keeps_the_structure:
        others += compiled.original_model.modes(Wanted(now)).frequencies[0].tolist()
    below = max(hertz for hertz in others if hertz < now * (1 - _LEAST_DROP))
    return float(np.clip((1 - below / now) / 3, _LEAST_DROP, _DROP))


def _without_scale(target: TargetAdvice) -> TargetAdvice:
    points = tuple(p.copy_with(per_mass=None, per_stiffness=None) for p in target.points)
    return target.copy_with(points=points, reached=None, proven=None, verdict=None)
