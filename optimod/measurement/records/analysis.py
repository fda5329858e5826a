"""Decides what kind of test a time record is of, and works it out."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from optimod.common.arrays import Index, Real
from optimod.common.errors import InputError, located, warn
from optimod.formats.frf.curve import Channel, Frf, parse_channel
from optimod.formats.records.record import Hints, Record, Signal, is_voltage
from optimod.formats.unit_labels import has_word
from optimod.measurement.checks import Finding
from optimod.measurement.records.bump import BumpTest
from optimod.measurement.records.hits import Hit, hit_findings
from optimod.measurement.records.impact import ImpactTest
from optimod.measurement.records.levels import clipped_samples
from optimod.measurement.records.pulses import find_blows, pulse_sign
from optimod.measurement.records.sampling import Samples, even_samples
from optimod.measurement.records.spectra import Estimate, continuous_frfs

_FORCE = "force|forces|hammer|kraft|fuerza|excitation|impact|load|f"
_COUNTS = "full scale|counts?|lsb|adc|raw"
_HEAD = 2000  # samples by which a derived channel is told
_ROUNDED = 0.02  # the share by which it may differ from what its sources give


@dataclass(frozen=True, eq=False)
class RecordedTest:
    """What one record has given. The samples hold any force first, and then the responses."""

    file: Path
    signals: tuple[Signal, ...]  # all that the record has
    force: Signal | None
    responses: tuple[Signal, ...]
    samples: Samples = field(repr=False)
    hits: tuple[Hit, ...] = ()
    length: int = 0  # of each hit that is used, in samples
    findings: tuple[Finding, ...] = ()
    frfs: tuple[Frf, ...] = ()
    bump: BumpTest | None = None
    dofs: tuple[str, ...] = ()  # of a bump test's responses, where they are known
    refusal: str = ""  # why it gives nothing

    def tell_flaws(self) -> None:
        for finding in self.findings:
            if not finding.passed:
                warn(f"{self.file.name}: {finding.message}")

    def refuse(self, cause: str) -> InputError:
        """Return the error for a test that gives nothing, with the flaws that may be the cause."""
        flaws = [f.message for f in self.findings if not f.passed and f.check != "hits"]
        return InputError(" ".join([cause, *flaws]), file=self.file)


def analyse_record(
    record: Record, path: Path, hints: Hints, top: float | None, one_dof: bool
) -> RecordedTest:
    """Work out a record, for a user who may want lines up to `top`, and may name only one DOF."""
    with located(file=path):
        force, responses = _roles(record, hints, path)
        if one_dof and not force and len(responses) > 1 and not any(s.dof for s in responses):
            responses = [max(responses, key=lambda signal: np.nanstd(signal.values[: 1 << 22]))]
            warn(f'{path.name}: taking "{responses[0].name}", which moves most; see `channels`.')
        taken = [force, *responses] if force else responses
        samples = even_samples(record, [s.values for s in taken], hints.sample_rate, path.name)
    test = RecordedTest(path, record.signals, force, tuple(responses), samples)
    clipped = [_clipped(signal, samples, n) for n, signal in enumerate(taken)]
    if force is None:
        bump = BumpTest(samples, clipped)
        dofs = tuple(s.dof for s in responses) if all(s.dof for s in responses) else ()
        findings = (*samples.findings, *(hit_findings(bump.hits) if bump.hits else ()))
        return replace(test, hits=tuple(bump.hits), findings=findings, bump=bump, dofs=dofs)
    sign = pulse_sign(samples.channels[0])
    blows = find_blows(samples.channels[0], sign, samples.step, samples.starts) if sign else []
    impact = ImpactTest(samples, blows, clipped) if blows else None
    notes = list(samples.findings)
    try:
        if impact:
            estimate = impact.estimate(top)
        else:
            if _has_two_levels(samples.channels[0]):  # as a binary random force is meant to
                clipped[0] = clipped[0][:0]
            estimate, told = continuous_frfs(samples)
            notes += [*told, *_clipping_notes(taken, clipped, samples)]
            if any(len(lost) > 0.01 * len(samples) for lost in clipped):
                estimate = replace(estimate, scale_error=np.inf)
        flawed = any(hit.used and hit.harm for hit in impact.hits) if impact else False
        test = replace(test, frfs=_frfs(estimate, force, responses, path, flawed))
        notes += _mass_lines(test.frfs)
    except InputError as error:
        test = replace(test, refusal=error.mistakes[0].cause)
    if impact:
        notes += hit_findings(impact.hits)
        test = replace(test, hits=tuple(impact.hits), length=impact.length)
    return replace(test, findings=tuple(notes))


def _is_magnitude(signal: Signal, signals: list[Signal]) -> bool:
    """Phone apps add the length of the vector, which rings at twice each frequency."""
    axes = [other.values[:_HEAD] for other in signals if other is not signal]
    if len(axes) != 3:
        return False
    length, own = np.linalg.norm(axes, axis=0), signal.values[:_HEAD]
    return bool(np.median(abs(length - own)) <= _ROUNDED * np.median(length) and own.min() >= 0)


def _roles(record: Record, hints: Hints, path: Path) -> tuple[Signal | None, list[Signal]]:
    """Return the force, if one was measured, and the responses."""
    signals = record.signals
    with located("channels"):
        chosen = [signals[record.find(key)] for key in hints.channels]
    with located("force"):
        rest = [signal for signal in signals if signal not in chosen]
        force = signals[record.find(hints.force)] if hints.force else _force(record, rest, path)
        if force and force.unit and not force.is_force:
            raise InputError(
                f'"{force.name}" is in {force.label}, which is no force. The channels are: '
                f"{record.listing()}."
            )
        if force and not _varies(force):
            raise InputError(f'"{force.name}" never changes, so no force was measured.')
        if force in chosen:
            raise InputError("it is among the `channels` too, which are the responses.")
    others = [s for s in signals if s is not force and not s.is_force and _varies(s)]
    others = [signal for signal in others if not _is_magnitude(signal, others)]
    motions = [signal for signal in others if signal.unit]
    responses = chosen or motions or others
    if not responses:
        raise InputError(f"the record has no response. Its channels are: {record.listing()}.")
    if force and not pulse_sign(force.values) and (pulse := _lone_pulse([force, *responses])):
        raise InputError(f'"{force.name}" rings, and "{pulse.name}" holds the pulses.', "force")
    return force, responses


def _varies(signal: Signal) -> bool:
    return bool(np.fmax.reduce(signal.values) > np.fmin.reduce(signal.values))


def _force(record: Record, signals: list[Signal], path: Path) -> Signal | None:
    named = [s for s in signals if not s.unit and has_word(_FORCE, s.name)]
    forces = [signal for signal in signals if signal.is_force] or named
    if len(forces) > 1:
        raise InputError(f"several channels may be the force; name one: {record.listing()}.")
    if forces:
        return forces[0]
    pulse = _lone_pulse(list(record.signals))
    if pulse and pulse in signals and not pulse.unit:
        warn(f'{path.name}: taking "{pulse.name}" as the force, since it alone holds pulses.')
        return pulse
    return None


def _lone_pulse(signals: list[Signal]) -> Signal | None:
    """Return the one channel that is loud for a far shorter time than all the others."""

    def loud(signal: Signal) -> int:
        values = np.nan_to_num(signal.values[: 1 << 22].astype(float))
        sizes = abs(values - np.median(values))
        return int(np.count_nonzero(sizes >= 0.25 * sizes.max()))

    if len(signals) < 2:
        return None
    (least, shortest), (following, _), *_ = sorted((loud(s), n) for n, s in enumerate(signals))
    pulses = 5 * least < following and pulse_sign(np.nan_to_num(signals[shortest].values))
    return signals[shortest] if pulses else None


def _clipped(signal: Signal, samples: Samples, channel: int) -> Index:
    """Return the clipped samples. Resampling rounds a flat top off, so the file's own tell."""
    values = samples.channels[channel]
    if values is signal.values:
        return clipped_samples(values)
    raw = signal.values[np.isfinite(signal.values)]
    limits, middle = raw[clipped_samples(raw)], np.median(raw)
    high, low = (
        limits[limits > middle].min(initial=np.inf),
        limits[limits < middle].max(initial=-np.inf),
    )
    return np.flatnonzero(
        (values - middle >= 0.9 * (high - middle)) | (values - middle <= 0.9 * (low - middle))
    )


def _has_two_levels(values: Real) -> bool:
    top, bottom = float(values.max()), float(values.min())
    margin = 0.1 * (top - bottom)
    return bool(np.mean((values > top - margin) | (values < bottom + margin)) > 0.9)


def _clipping_notes(signals: list[Signal], clipped: list[Index], samples: Samples) -> list[Finding]:
    return [
        Finding(
            "clipping",
            False,
            f'"{signal.name}" is clipped on {len(lost) / len(samples):.2%} of its samples, so '
            "the peaks are too low. Drive more softly.",
        )
        for signal, lost in zip(signals, clipped, strict=True)
        if len(lost)
    ]


def _mass_lines(frfs: tuple[Frf, ...]) -> list[Finding]:
    """Recognise the usual calibration test, on a hung mass: its accelerance is flat."""
    sizes, lines = np.abs([frf.values for frf in frfs]), frfs[0].frequencies
    sizes /= np.median(sizes, axis=1, keepdims=True).clip(1e-300)
    # By octaves, since a machine on springs is a mass line too, above its resonance.
    flat = np.average((abs(sizes - 1) < 0.3).mean(axis=0), weights=1 / lines)
    message = (
        "The accelerance is flat, as that of a hung rigid mass: there is no elastic mode. Small "
        "peaks are taken for the suspension's, unless `keep_modes` names them."
    )
    is_mass = flat > 0.85 and sizes.max() < 5 and lines[-1] > 10 * lines[0]
    is_mass = is_mass and all(frf.quantity == "accelerance" for frf in frfs)
    return [Finding("rigid_mass", False, message)] * bool(is_mass)


def _dof(signal: Signal) -> tuple[Channel, int]:
    return parse_channel(signal.dof) if signal.dof else (Channel(), 1)


def _frfs(
    estimate: Estimate, force: Signal, responses: list[Signal], path: Path, flawed: bool
) -> tuple[Frf, ...]:
    """Return the FRFs in the channels' units, with a scale where both of those are known."""
    frfs = []
    excitation, into = _dof(force)
    for n, signal in enumerate(responses):
        response, out = _dof(signal)
        above, below = signal.unit, force.unit
        frfs.append(
            Frf(
                response,
                excitation,
                estimate.frequencies,
                out * into * signal.size / force.size * estimate.values[n],
                above.quantity if above else None,
                above.scale / below.scale if above and below else None,
                None if estimate.coherence is None else estimate.coherence[n],
                f'{path}, "{signal.name}"',
                scale_error=estimate.scale_error,
                flawed=flawed,
            )
        )
    return tuple(frfs)


def without_scale_if_raw(test: RecordedTest) -> RecordedTest:
    """Volts and counts are surely not SI, so their FRFs are good only for frequencies."""
    raw = [
        signal
        for signal in (test.force, *test.responses)
        if signal and (is_voltage(signal.label) or has_word(_COUNTS, signal.label))
    ]
    if not (raw and test.frfs):
        return test
    message = (
        f'"{raw[0].name}" is in {raw[0].label}, so the FRFs have no true scale. `unit` calibrates '
        'them, as in "0.25 m/s^2/N".'
    )
    frfs = tuple(replace(frf, scale=1.0, scale_error=np.inf) for frf in test.frfs)
    return replace(test, frfs=frfs, findings=(*test.findings, Finding("scale", False, message)))
