"""A first look at measurement files, which may not yet say all that a measured part needs."""

from collections import Counter
from dataclasses import dataclass, replace
from math import tau

from optimod.common.arrays import Real
from optimod.common.errors import InputError
from optimod.formats.frf.curve import Channel, Frf
from optimod.measurement import checks
from optimod.measurement.checks import Finding
from optimod.measurement.identification.mode_choice import ModeChoice
from optimod.measurement.records.analysis import RecordedTest
from optimod.measurement.signals.denoising import denoise
from optimod.measurement.sources import Measurement


@dataclass(frozen=True)
class Inspection:
    frfs: list[Frf]
    others: dict[str, int]
    findings: list[Finding]
    in_band: list[Frf]  # denoised, if that was asked for
    correlations: dict[str, tuple[Real, Real]]  # of repeated FRFs: Hz, and the mean κ
    tests: tuple[RecordedTest, ...] = ()  # in time records


def inspect(
    measurement: Measurement, denoised: bool = False, rank: int | None = None
) -> Inspection:
    frfs: list[Frf] = []
    others: Counter[str] = Counter()
    tests: tuple[RecordedTest, ...] = ()
    for content in measurement.contents():
        frfs += content.frfs
        tests += content.tests
        others.update(content.others)
    findings = [
        replace(finding, message=f"{test.file.name}: " * (len(tests) > 1) + finding.message)
        for test in tests
        for finding in _of_record(test, measurement)
    ]
    if not frfs:
        return Inspection([], dict(others), findings, [], {}, tests)
    findings += _unsaid(frfs)
    standing = [standing_in(frf, number) for number, frf in enumerate(frfs, 1)]
    try:
        gathered = measurement.frf_set(standing)
    except InputError as error:
        if measurement.band or denoised:
            raise
        findings.append(Finding("lines", False, f"Not checked: {error}"))
        return Inspection(frfs, dict(others), findings, frfs, {}, tests)
    unknown = any(frf.quantity is None for frf in frfs)
    findings += [
        finding
        for finding in checks.check(standing, gathered)
        if not (unknown and finding.check == "driving_point")
    ]
    lines = gathered.frequencies
    correlations = {
        name: (lines, checks.amplitude_correlation(values).mean(axis=0))
        for name, values in checks.group_repeats(standing, lines).items()
    }
    shown = [_within(frf, gathered.band) for frf in frfs] if measurement.band else frfs
    if denoised:
        frfs[0].converted("receptance")  # refuses an unknown quantity
        filtered, ranks = denoise(gathered, rank)
        shown = [frf.converted(frfs[0].quantity or "receptance") for frf in filtered.frfs()]
        kept = " to ".join(map(str, sorted({min(ranks), max(ranks)})))
        findings.append(Finding("denoising", True, f"Denoised, keeping {kept} singular values."))
    return Inspection(frfs, dict(others), findings, shown, correlations, tests)


def _of_record(test: RecordedTest, measurement: Measurement) -> list[Finding]:
    findings, refusal = list(test.findings), test.refusal
    if test.bump:
        try:
            modes = test.bump.modes(measurement.hertz, ModeChoice())
            hertz = checks.some_of([f"{pole.imag / tau:.4g}" for pole in modes.poles])
            message = f"No force channel: a bump test, which rings at {hertz} Hz."
            findings += [Finding("bump", True, message), *modes.findings]
        except InputError as error:
            refusal = error.mistakes[0].cause
    return findings + [Finding("record", False, f"Unusable: {refusal}")] * bool(refusal)


def _unsaid(frfs: list[Frf]) -> list[Finding]:
    missing = {
        "quantity": any(frf.quantity is None for frf in frfs),
        "response": any(not frf.response.point for frf in frfs),
        "excitation": any(not frf.excitation.point for frf in frfs),
    }
    keys = ", ".join(f"`{key}`" for key, absent in missing.items() if absent)
    message = f"Give {keys}, which the file does not say, for all checks and for a measured part."
    return [Finding("description", False, message)] if keys else []


def standing_in(frf: Frf, number: int) -> Frf:
    """Name the unnamed apart, so that no two are taken for repeats or a driving point."""
    return replace(
        frf,
        response=frf.response if frf.response.point else Channel(f"FRF{number}"),
        excitation=frf.excitation if frf.excitation.point else Channel("force"),
        quantity=frf.quantity or "mobility",
    )


def _within(frf: Frf, band: tuple[float, float]) -> Frf:
    keep = (frf.frequencies >= band[0]) & (frf.frequencies <= band[1])
    coherence = None if frf.coherence is None else frf.coherence[keep]
    return replace(
        frf, frequencies=frf.frequencies[keep], values=frf.values[keep], coherence=coherence
    )
