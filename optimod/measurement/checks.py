"""What is wrong with a measurement, as far as the FRFs themselves can tell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optimod.common.arguments import explains_arguments
from optimod.common.arrays import Complex, Real
from optimod.formats.frf.curve import Frf
from optimod.measurement.frfset import FrfSet, interpolate_frf, mismatch

_NOISY = 0.15
_UNRECIPROCAL = 0.25


@dataclass(frozen=True)
class Finding:
    check: str  # a fixed word, such as reciprocity, noise or double_hit
    passed: bool
    message: str


def check(frfs: Sequence[Frf], gathered: FrfSet) -> list[Finding]:
    """Check FRFs as measured, and as `gathered` on the band."""
    findings = [*_reciprocity(gathered), *_driving_points(gathered)]
    if real := [frf.name for frf in frfs if frf.values.any() and not frf.values.imag.any()]:
        message = (
            f"{some_of(real)}: no imaginary part, so no phase, unless simulated without damping."
        )
        findings.append(Finding("phase", False, message))
    return [*findings, *_noise(gathered), *_coherence(frfs, gathered), *_repeats(frfs, gathered)]


def noise_level(values: Complex) -> float:
    """Return an FRF's relative noise, by how far lines stray from their neighbours' cubic."""
    size = np.abs(values[2:-2])
    if not size.any():
        return 0.0
    return float(
        np.median(np.abs(np.diff(values, 4))[size > 0] / size[size > 0]) / np.sqrt(70 * np.log(2))
    )


@explains_arguments
def amplitude_correlation(repeats: Complex) -> Real:
    """Return κ = 2|hᴴh̄|/(hᴴh + h̄ᴴh̄) of each repeat h with the mean h̄ of all.

    Parameters
    ----------
    repeats
        Complex values, (repeats, lines) or (repeats, lines, FRFs).

    Returns
    -------
    ndarray
        (repeats, lines): 1 where a repeat agrees with the mean in size and shape.

    Examples
    --------
    >>> import optimod as om
    >>> import numpy as np
    >>> om.amplitude_correlation(np.array([[1, 1j], [1, 3j]])).round(2)
    array([[1.  , 0.8 ],
           [1.  , 0.92]])
    """
    each = np.asarray(repeats).reshape(len(repeats), np.shape(repeats)[1], -1)
    mean = each.mean(axis=0)
    power = (np.abs(each) ** 2 + np.abs(mean) ** 2).sum(axis=-1)
    overlap = 2 * np.abs((each.conj() * mean).sum(axis=-1))
    return np.divide(overlap, power, out=np.ones_like(power), where=power > 0)


def group_repeats(frfs: Sequence[Frf], lines: Real) -> dict[str, Complex]:
    """Return (repeats, lines) receptances for each FRF that was measured more than once."""
    groups: dict[str, list[Frf]] = {}
    for frf in frfs:
        if frf.frequencies[0] <= lines[1] and frf.frequencies[-1] >= lines[-2]:
            groups.setdefault(frf.name, []).append(frf.converted("receptance"))
    return {
        name: np.array([interpolate_frf(frf.frequencies, frf.values, lines) for frf in group])
        for name, group in groups.items()
        if len(group) > 1
    }


def some_of(names: Sequence[str]) -> str:
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")


def _reciprocity(frfs: FrfSet) -> list[Finding]:
    flipped: list[str] = []
    differing: list[str] = []
    gaps, coupling = [], frfs.coupling
    for entry, (i, j) in enumerate(frfs.pairs.tolist()):
        if (other := frfs.entries[j, i]) > entry and coupling[entry]:
            forward, two = frfs.values[:, entry], frfs.values[:, other]
            gaps.append(mismatch(forward, two))
            if gaps[-1] > max(_UNRECIPROCAL, 2 * np.hypot(noise_level(forward), noise_level(two))):
                group = flipped if mismatch(forward, -two) < gaps[-1] / 3 else differing
                group.append(f"{frfs.dofs[i]} and {frfs.dofs[j]}")
    messages = []
    if flipped:
        messages.append(
            f"The two FRFs between {some_of(flipped)} have opposite signs: a sensor or a force "
            "points the other way than recorded."
        )
    if differing:
        messages.append(
            f"The FRFs between {some_of(differing)} are not reciprocal (they differ by up to "
            f"{max(gaps):.0%}). Check calibration and positions; the fit needs a structure at rest."
        )
    if gaps and not messages:
        message = f"Reciprocal FRFs differ by at most {max(gaps):.1%}."
        return [Finding("reciprocity", True, message)]
    return [Finding("reciprocity", False, message) for message in messages]


def _driving_points(frfs: FrfSet) -> list[Finding]:
    findings, passive = [], []
    for entry in np.flatnonzero((frfs.pairs[:, 0] == frfs.pairs[:, 1]) & frfs.values.any(axis=0)):
        dof, values = frfs.dofs[frfs.pairs[entry, 0]], frfs.values[:, entry]
        absorbing, giving = _resonances(frfs.frequencies, values)
        if giving and not absorbing:
            message = (
                f"At the driving point {dof} the response leads the force at every resonance, "
                f"as if the structure gave out energy. The sensor is flipped (name the response "
                f'"{dof.point}:-{dof.direction}"), or the quantity or the phase is wrong.'
            )
        elif (
            giving
            and min(giving) > max(absorbing[: len(absorbing) // 2 + 1])
            and len(absorbing) > 3
        ):
            message = (
                f"At the driving point {dof} the response leads the force from {giving[0]:.4g} Hz "
                "up, which no passive structure's does. End the band below that."
            )
        elif giving:
            message = (
                f"{dof} cannot be a driving point. There the response lags the force at every "
                "resonance, with an antiresonance between each two; this one leads it at "
                f"{some_of([f'{f:.4g}' for f in giving])} Hz. It looks like a transfer FRF between "
                "different points."
            )
        else:
            passive.append(str(dof))
            continue
        findings.append(Finding("driving_point", False, message))
    if passive:
        message = f"The response lags the force at {some_of(passive)}, as a driving point's must."
        findings.append(Finding("driving_point", True, message))
    return findings


def _resonances(frequencies: Real, receptance: Complex) -> tuple[list[float], list[float]]:
    """Return the clear peaks at which a point takes energy, and those at which it gives it out."""
    mobility = 1j * frequencies * receptance
    size, count = np.abs(mobility), len(frequencies)
    height = max(3.0, 1 + 12 * noise_level(receptance))
    lowest = 0.02 * size[count // 20 :].max()
    roughness = np.pad(np.abs(np.diff(mobility, 4)), 2, "edge") / np.sqrt(70)
    taking: list[float] = []
    giving: list[float] = []
    inner = np.arange(count // 50 + 2, count - 2)
    for k in inner[(size[inner] > size[inner - 1]) & (size[inner] >= size[inner + 1])]:
        reach = max(int(0.15 * frequencies[k] / (frequencies[k + 1] - frequencies[k])), 4)
        before, after = size[max(k - reach, 0) : k], size[k + 1 : k + reach + 1]
        if size[k] < max(
            before.max(), after.max(), lowest, height * max(before.min(), after.min())
        ):
            continue
        if size[k] < 6 * np.median(roughness[max(k - 20, 0) : k + 20]):
            continue
        # If no line is on the peak itself, the swing from spring to mass across it tells.
        power = mobility[k - 1 : k + 2].real.sum()
        swing = (mobility[k - 1] - mobility[k + 1]).imag
        sign = power if abs(power) > 0.5 * size[k] else swing
        (taking if sign > 0 else giving).append(float(frequencies[k]))
    return taking, giving


def _noise(frfs: FrfSet) -> list[Finding]:
    levels = np.array([noise_level(values) for values in frfs.values.T]) * frfs.coupling
    usual = np.median(levels[frfs.coupling]) if frfs.coupling.any() else 0.0
    message = f"Noise is about {usual:.1%} of the response"
    if len(levels) > 1:
        message += f", and at most {levels.max():.1%} ({frfs.name(int(levels.argmax()))})"
    return [Finding("noise", bool(usual < _NOISY), message + ".")]


def _coherence(frfs: Sequence[Frf], gathered: FrfSet) -> list[Finding]:
    low, high = gathered.band
    shares = {}
    for frf in frfs:
        inside = (frf.frequencies >= low) & (frf.frequencies <= high)
        if frf.coherence is not None and inside.any():
            shares[frf.name] = float(np.mean(frf.coherence[inside] < 0.8))
    if not shares:
        return []
    worst = max(shares, key=shares.__getitem__)
    message = f"Coherence is below 0.8 on at most {shares[worst]:.0%} of the lines ({worst})."
    return [Finding("coherence", shares[worst] < 0.2, message)]


def _repeats(frfs: Sequence[Frf], gathered: FrfSet) -> list[Finding]:
    repeats = group_repeats(frfs, gathered.frequencies)
    if not repeats:
        return []
    worst, name = min((amplitude_correlation(v).mean(axis=1).min(), n) for n, v in repeats.items())
    # κ does not see a change of sign, which would wipe out the mean.
    agree = worst > 0.95 and all(mismatch(v[0], row) < 1 for v in repeats.values() for row in v)
    message = (
        f"{len(repeats)} FRFs were measured repeatedly and are averaged; the lowest mean amplitude "
        f"correlation is {worst:.3f} ({name})."
    )
    advice = "" if agree else " The repeats disagree: are they the same DOFs?"
    return [Finding("repeatability", bool(agree), message + advice)]
