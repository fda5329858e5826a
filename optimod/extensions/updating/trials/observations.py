"""The frequencies that each trial shows, and how well they are known."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from optimod.analysis.modal.mode_table import Wanted, damping_ratios
from optimod.common.arrays import Complex, Index, Real
from optimod.common.errors import InputError, collected_warnings, located, warn
from optimod.extensions.updating.trials.trial import Trial
from optimod.goals.fitting.match_frequencies import MatchFrequencies
from optimod.linalg.pairing import cheapest_pairs
from optimod.measurement.identification.identify import identify
from optimod.measurement.inspection import standing_in
from optimod.measurement.parts.measured import Measured
from optimod.measurement.sources import Reading
from optimod.receptance.full_batch import FullBatch
from optimod.receptance.variants import Design, Variants, make_batch
from optimod.study.compiled import CompiledStudy

_NOISE = 5e-4  # of a frequency, between two tests of one structure
# And this share of the damping ratio, since a broad peak is hard to place.
_OF_DAMPING = 0.04
_MOST_MODES = 8  # that are taken from a file
_NEAR = 0.35  # a mode in a file is paired only within this share of the frequency


@dataclass(frozen=True, eq=False)
class Observation:
    design: Design
    hertz: Real
    modes: Index  # their numbers
    noise: Real  # standard deviations, as shares
    match: MatchFrequencies

    def predicted(self, variants: Variants) -> Real:
        """Return the frequencies of some structures at this design; NaN for one they lack."""
        poles = self.match.pair_modes(FullBatch(variants, make_batch([self.design])))[0]
        return poles[0].imag / (2 * np.pi)

    def before(self, original: FullBatch) -> Complex:
        """Return the poles of the same numbers without any modification."""
        return np.array([original.pole(int(n), self.match.family)[0] for n in self.modes])


def observe(trial: Trial, compiled: CompiledStudy, original: FullBatch | None) -> Observation:
    """`original` is the unmodified problem, if it is a structure by itself."""
    with located("design"), collected_warnings():  # a trial may well lie outside the bounds
        design = compiled.design_space.read_design(trial.design)
        system = compiled.variants.system(design)
    design = {name: v if isinstance(v, str) else float(v) for name, v in design.items()}
    is_scaled = not any(body.barred for body in system.layout.bodies.values())
    expected = FullBatch(compiled.variants, make_batch([design]))
    expected = expected if is_scaled or original is None else original
    if trial.frequencies:
        hertz = np.array(trial.frequencies, float)
        modes = np.array(trial.modes or range(1, len(hertz) + 1))
        poles = np.array([(original or expected).pole(int(n), trial.family)[0] for n in modes])
        doubt = np.hypot(_OF_DAMPING * np.nan_to_num(damping_ratios(poles)), _rounding(trial))
    else:
        poles, modes = _paired(_measured_poles(trial, compiled), expected, trial.family)
        hertz, doubt = poles.imag / (2 * np.pi), 2 * _OF_DAMPING * damping_ratios(poles)
    for outside in hertz[(hertz < system.band[0]) | (hertz > system.band[1])][:1]:
        raise InputError(
            f"{outside:g} Hz is outside the measured band, {system.band[0]:g} to "
            f"{system.band[1]:g} Hz, in which the modes are counted.",
            "frequencies" if trial.frequencies else "band",
        )
    noise = np.full(len(hertz), float(trial.noise)) if trial.noise else np.hypot(_NOISE, doubt)
    match = MatchFrequencies.parsed(
        frequencies=hertz.tolist(),
        modes=modes.tolist() if trial.frequencies else (),
        family=trial.family,
    )
    return Observation(design, hertz, modes, noise, match)


def _rounding(trial: Trial) -> Real:
    """Return what each typed frequency's last digit leaves open; three digits at the least."""
    shares = []
    for frequency in trial.frequencies:
        typed = frequency / (frequency.unit.size if frequency.unit else 1)
        digits = next(
            (n for n in range(3, 9) if abs(float(f"{typed:.{n}g}") / typed - 1) < 1e-12), 9
        )
        shares.append(10 ** (np.floor(np.log10(typed)) + 1 - digits) / typed / np.sqrt(12))
    return np.array(shares)


def _measured_poles(trial: Trial, compiled: CompiledStudy) -> Complex:
    """Read a trial's files as the study's measured part is read; failing that, as they stand."""
    own = {
        key: getattr(trial, key) for key in trial.model_fields_set if key in Measured.model_fields
    }
    parameters, parts = compiled.study.problem.parameters, compiled.study.problem.parts.values()
    for part in (part.bound(parameters) for part in parts if isinstance(part, Measured)):
        source = next(iter(part.sources().values()))
        like = {key: getattr(source, key) for key in Reading.model_fields}
        like |= {"band": part.band} | (
            {"quantity": None, "unit": None} if {"quantity", "unit"} & own.keys() else {}
        )
        with suppress(InputError), collected_warnings() as messages:
            poles = _poles(Measured(**like | own))
            break
    else:
        return _poles(Measured(**own))
    for message in messages:
        warn(message)
    return poles


def _poles(part: Measured) -> Complex:
    """Only the frequencies are wanted, so neither DOFs nor units need be known."""
    with collected_warnings() as messages:
        contents = part.contents()
    for message in (message for message in messages if "`unit`" not in message):
        warn(message)
    if bump := part.bump_modes(contents):
        return bump.model.poles
    named = [
        replace(file, frfs=tuple(standing_in(frf, n) for n, frf in enumerate(file.frfs, 100 * i)))
        for i, file in enumerate(contents)
    ]
    frfs = part.frf_set(part.read(named))
    model = identify(frfs, part.keep_modes, part.drop_modes, part.add_modes).model
    return model.roots[model.in_band]


def _paired(poles: Complex, expected: FullBatch, family: str | None) -> tuple[Complex, Index]:
    """Return the measured poles that are modes of the problem, and their numbers."""
    poles = poles[:_MOST_MODES]
    hertz = poles.imag / (2 * np.pi)
    if not len(hertz):
        raise InputError("the measurement shows no mode.")
    table = expected.modes(Wanted((1 + _NEAR) * hertz[-1], len(hertz), family))
    numbers, columns = np.unique(table.numbers(family)[0], return_index=True)
    known, numbers = table.frequencies[0, columns[numbers > 0]], numbers[numbers > 0]
    gaps = abs(np.log(known / hertz[:, None]))
    # Leaving a mode unpaired costs as much as the furthest pair.
    pairs = cheapest_pairs(np.hstack([gaps**2, np.full((len(hertz),) * 2, _NEAR**2)]))
    paired = (pairs >= 0) & (pairs < len(known))
    if not paired.any():
        listed = ", ".join(f"{f:.4g}" for f in hertz)
        raise InputError(f"its modes, at {listed} Hz, are near none of the problem's.")
    for frequency in hertz[~paired & (hertz < expected.system.band[1])]:
        warn(f"A trial shows a mode at {frequency:.4g} Hz that the problem lacks; it is not used.")
    return poles[paired], numbers[pairs[paired]]
