"""What the trials showed: predicted beside measured, and each correction with its interval."""

from collections.abc import Iterator

import numpy as np

from optimod.common.arrays import Real
from optimod.extensions.updating.trials.correction import Correction
from optimod.extensions.updating.trials.unknowns import MODEL, Unknown
from optimod.goals.outcome import plain
from optimod.receptance.variants import Design
from optimod.results.finding import Finding
from optimod.study.compiled import CompiledStudy

_OPEN = 0.7  # of its uncertainty before the trials, above which a number is not determined
_ROUGH = 0.5  # a standard deviation of a logarithm, likewise
_Row = tuple[str, str, str, dict[str, float | None]]


def trial_findings(correction: Correction, compiled: CompiledStudy) -> tuple[Finding, Finding]:
    return _comparison(correction, compiled), _corrections(correction)


def _comparison(correction: Correction, compiled: CompiledStudy) -> Finding:
    rows, values = [], {}
    each = zip(correction.unknowns.observations, correction.before, correction.after, strict=True)
    for i, (trial, before, after) in enumerate(each):
        for k, (mode, measured) in enumerate(zip(trial.modes, trial.hertz, strict=True)):
            name = f"{i + 1}: {_shown(trial.design, compiled)}" if k == 0 else ""
            guesses = (_beside(hertz[k], measured) for hertz in (before, after))
            rows.append((name, str(mode), f"{measured:.5g} Hz", *guesses))
            for key, hertz in (
                ("measured", measured),
                ("predicted", before[k]),
                ("corrected", after[k]),
            ):
                values[f"trials[{i}].mode_{mode}.{key}_hz"] = plain(hertz)
    return Finding(
        name="trials",
        title="Trials",
        headings=("Trial", "Mode", "Measured", "Predicted", "Corrected"),
        rows=tuple(rows),
        values=values,
    )


def _shown(design: Design, compiled: CompiledStudy) -> str:
    variables = compiled.design_space.variables
    return ", ".join(
        f"{name} = {value if isinstance(value, str) else variables[name].shown_unit.show(value, 4)}"
        for name, value in design.items()
    )


def _beside(hertz: float, measured: float) -> str:
    if not np.isfinite(hertz):
        return "none"
    return f"{hertz:.5g} Hz ({round(100 * (hertz / measured - 1), 2) + 0:+.2f} %)"


def _corrections(correction: Correction) -> Finding:
    rows, open_ = [], []
    values: dict[str, float | None] = {}
    for name, value, interval, figures in _rows(correction):
        if value:
            rows.append((name[0].upper() + name[1:], value, interval))
            values |= figures
        else:
            open_.append(name)
    notes = []
    if open_:
        notes.append(
            f"Not determined, and so in the intervals of the goals: {'; '.join(open_)}. A trial of "
            "another size, or more modes of each, would tell more."
        )
    for name, part in correction.unknowns.parts.items():
        if part.scaled_modes:
            notes.append(f'Of part "{name}", only the modes that the trials measured are used.')
        elif not part.part.from_test:
            notes.append(f'Part "{name}" is corrected as a whole, not mode by mode.')
    return Finding(
        name="corrections",
        title="Corrections",
        headings=("Of", "Value", "95 % interval"),
        rows=tuple(rows),
        notes=tuple(notes),
        values=values,
    )


def _rows(correction: Correction) -> Iterator[_Row]:
    """Yield each name, value and interval; the value is empty where the trials leave it open."""
    unknowns = correction.unknowns
    listed, priors = unknowns.listed, np.array([unknown.prior for unknown in unknowns.listed])

    def summed(roles: tuple[str, ...], owner: str, mode: int | None) -> Real:
        return priors * [
            u.role in roles and u.owner == owner and u.mode in (None, mode) for u in listed
        ]

    def factor(name: str, key: str, weights: Real, unit: str = "") -> _Row:
        value = weights @ correction.vector
        deviation = np.sqrt(weights @ correction.covariance @ weights)
        if deviation > min(_OPEN * np.linalg.norm(weights), _ROUGH):
            return name, "", "", {}
        low, middle, high = np.exp(value + 1.96 * deviation * np.array([-1, 0, 1]))
        digits = 3 if deviation > 0.005 else 5
        shown = f"{middle:#.{digits}g} {unit}" if unit else f"× {middle:#.{digits}g}"
        return name, shown, f"{low:#.{digits}g} to {high:#.{digits}g}", {key: float(middle)}

    for owner in dict.fromkeys(u.owner for u in listed if u.role == "gain"):
        part, of = unknowns.parts.get(owner), f' of "{owner}"' * (owner != MODEL)
        key = f"parts.{owner}." * (owner != MODEL)
        is_test = bool(part and part.part.from_test)
        if is_test and part and not part.scaled_modes:
            yield factor(
                f"the calibration{of}", f"{key}calibration", summed(("gain",), owner, None)
            )
        modes = [u.mode for u in listed if (u.role, u.owner, u.seen) == ("strength", owner, True)]
        for mode in modes or [None] * (not is_test):
            which, tag = "", ""
            if mode is not None:
                which, tag = f" at {unknowns.hertz[owner][mode]:.4g} Hz", f"mode_{mode + 1}."
            unit = "kg" if part and part.scaled_modes and part.part.kind == "measured" else ""
            weights = -summed(("gain", "strength"), owner, mode)
            yield factor(f"the modal mass{of}{which}", f"{key}{tag}modal_mass", weights, unit)
            if not (part and part.part.kind == "measured"):
                weights = summed(("shift",), owner, mode)
                yield factor(f"the frequency{of}{which}", f"{key}{tag}frequency", weights)
    for i, unknown in enumerate(listed):
        if unknown.role == "mounting":
            yield _mounting(unknown, correction.vector[i], np.sqrt(correction.covariance[i, i]))


def _mounting(unknown: Unknown, value: float, deviation: float) -> _Row:
    name, unit = f"the mounting of {unknown.owner}", "N·m/rad" if unknown.turning else "N/m"
    if deviation > _OPEN and not value:
        return f"{name}, which is taken as rigid", "", "", {}
    softest = 1 / (unknown.prior * (value + 1.96 * deviation))
    interval = f"above {softest:.3g}"
    if value > 1.96 * deviation:
        interval = f"{softest:.3g} to {1 / (unknown.prior * (value - 1.96 * deviation)):.3g}"
    stiffness = float(1 / (unknown.prior * value)) if value else None
    shown = f"{stiffness:.3g} {unit}" if stiffness else "rigid"
    interval += f" {unit}" * (not stiffness)
    return name, shown, interval, {f"{unknown.owner}.mounting_stiffness": stiffness}
