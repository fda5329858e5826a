"""Names the faults of a measurement that its fit has found and allowed for."""

from dataclasses import dataclass

import numpy as np

from optimod.measurement.checks import some_of
from optimod.measurement.identification.group_fit import GroupFit
from optimod.measurement.signals import noise

# Below these a fault is within what any good measurement has.
_PHASE = np.radians(0.75)
_GAIN = 0.04
_RIPPLE = 0.02
_OFFSET = 0.1  # of the FRF on a line
_LEAKAGE = 0.05  # of a residue, or of the amplitude left at the end of the record


@dataclass(frozen=True)
class Fault:
    kind: str  # a word from the table in docs/method/measurements.md
    message: str


def find_faults(group: GroupFit) -> list[Fault]:
    finders = (
        _phase,
        _gain,
        _ripple,
        _offset,
        _truncation,
        _disputed_lines,
        _blur,
        _hum,
        _stray_lines,
    )
    return [fault for find in finders for fault in find(group)]


def barred_dofs(group: GroupFit) -> dict[int, str]:
    """Return the DOFs at which no design can be trusted, each with the reason."""
    dofs, reasons = group.frfs.dofs, {}
    for number, why in group.impostors.items():
        dof, hertz = dofs[number], some_of([f"{f:.4g}" for f in group.leading[number]])
        reasons[number] = (
            f"{dof} / {dof} cannot be a driving point: the response leads the force at "
            + (
                "every resonance, as if the structure gave out energy. The sensor is flipped "
                f'(name the response "{dof.point}:-{dof.direction}"), or the quantity is wrong.'
                if why == "flipped"
                else f"{hertz} Hz, where a driving point's lags it. It looks like a transfer FRF "
                "between different points; measure with the sensor beside the hammer."
            )
        )
    driving = {i for i, j in group.frfs.pairs.tolist() if i == j}
    if reasons and driving <= set(reasons):
        # The shapes at all the other DOFs take their scale from the driving points.
        return dict.fromkeys(range(len(dofs)), next(iter(reasons.values()))) | reasons
    return reasons


def _between_the_modes(group: GroupFit) -> np.ndarray:
    """Return the lines on which designs depend: from below the first mode to above the last."""
    omega, modes = group.frfs.s.imag / group.top, group.fit.poles[group.fit.in_band].imag
    return (omega >= 0.7 * modes.min(initial=1)) & (omega <= 1.3 * modes.max(initial=0))


def _phase(group: GroupFit) -> list[Fault]:
    lines = _between_the_modes(group)
    if not lines.any():
        return []
    sizes = np.quantile(abs(group.phase_errors[lines]), 0.8, axis=0)
    scatter = np.median((group.errors.deviations / abs(group.fitted))[lines], axis=0)
    sizes *= sizes > np.maximum(_PHASE, 10 * scatter / np.sqrt(lines.sum()))
    if not sizes.any():
        return []
    names = some_of([group.frfs.name(int(e)) for e in np.argsort(-sizes) if sizes[e]])
    message = (
        f"The phase of {names} is up to {np.degrees(sizes.max()):.2g} degrees off any passive "
        "structure's. It is taken for a phase error between the channels, and allowed for."
    )
    return [Fault("phase", message)]


def _gain(group: GroupFit) -> list[Fault]:
    gains = np.nan_to_num(group.gains, nan=0.0)
    if np.ptp(gains) < _GAIN:
        return []
    high, low = (group.frfs.dofs[i] for i in (gains.argmax(), gains.argmin()))
    message = (
        f"The FRFs are not reciprocal: the sensor at {high} reads {np.expm1(np.ptp(gains)):.0%} "
        f"higher than that at {low}. Their gains are evened out, but the FRFs cannot tell which "
        "is right, so the intervals are wider. Check the calibration."
    )
    return [Fault("gain", message)]


def _ripple(group: GroupFit) -> list[Fault]:
    """A slow error of size, in the driving points or else in all FRFs."""
    pairs, lines = group.fit.pairs, _between_the_modes(group)
    driving = pairs[:, 0] == pairs[:, 1]
    sizes = {}
    for entry in np.flatnonzero(driving | ~driving.any()) if lines.sum() > 30 else ():
        kept = lines & group.present[:, entry]
        ratios = np.log(abs(group.corrected[kept, entry] / group.fitted[kept, entry]) + 1e-9)
        slow = [np.median(part) for part in np.array_split(ratios, min(len(ratios) // 10 + 1, 30))]
        by_noise = 4 * np.median(abs(np.diff(ratios))) / np.sqrt(len(ratios) / len(slow))
        if (size := np.quantile(np.abs(slow), 0.85)) > max(_RIPPLE, by_noise):
            sizes[group.frfs.name(int(entry))] = size
    if not sizes:
        return []
    message = (
        f"The size of {some_of(list(sizes))} strays slowly from the fit, by about "
        f"{max(sizes.values()):.0%}: a gain that varies with frequency, or weak modes. The "
        "intervals include it."
    )
    return [Fault("ripple", message)]


def _offset(group: GroupFit) -> list[Fault]:
    fit = group.fit
    shares = np.median(abs(fit.drifts) / noise.local_size(fit.values), axis=1)
    lines = fit.s.imag[shares > _OFFSET] * group.frfs.band[1]
    message = (
        f"Up to {lines.max(initial=0):.3g} Hz the FRFs rise towards 0 Hz as no structure's do. "
        "That is taken for a drifting offset in the sensors' signals, and allowed for."
    )
    return [Fault("offset", message)] if len(lines) else []


def _truncation(group: GroupFit) -> list[Fault]:
    fit = group.fit
    if fit.truncation is None:
        doubts = abs(group.undecided_leakage - 1)
        hertz = [
            f"{f:.4g}" for f in np.sort(fit.poles[doubts > _LEAKAGE].imag) * group.frfs.band[1]
        ]
        message = (
            f"There are signs of leakage at {some_of(hertz)} Hz, which would still ring at the "
            "end of a record as short as the lines imply. If the record was cut short, a residue "
            f"is off by up to {doubts.max(initial=0):.0%}. The intervals include that."
        )
        return [Fault("possible_truncation", message)] if hertz else []
    poles = np.sort_complex(-1j * fit.poles[fit.in_band]) * 1j
    left = np.exp(poles.real * fit.truncation.length)
    ringing = poles[left >= min(_LEAKAGE, left.max())].imag * group.frfs.band[1]
    message = (
        f"Leakage: the record ends while {some_of([f'{f:.4g}' for f in ringing])} Hz still rings, "
        f"with up to {left.max():.0%} of its amplitude. The residues are corrected for that, but "
        "a longer record would be surer."
    )
    return [Fault("truncation", message)]


def _disputed_lines(group: GroupFit) -> list[Fault]:
    hertz = np.sort(group.fit.poles[group.disputed != 1].imag) * group.frfs.band[1]
    message = (
        f"The strength of the mode at {some_of([f'{f:.4g}' for f in hertz])} Hz is uncertain by a "
        f"factor of up to {np.exp(abs(np.log(group.disputed)).max(initial=0)):.2g}: near it the "
        "FRFs are far from any structure's. The intervals include that."
    )
    return [Fault("residue", message)] if len(hertz) else []


def _blur(group: GroupFit) -> list[Fault]:
    hertz, errors = group.frfs.band[1], group.errors
    poles = group.fit.poles[group.fit.in_band] * hertz
    steps = np.interp(poles.imag, group.frfs.frequencies, np.gradient(group.frfs.frequencies))
    blurred = errors.blurred
    # A window spreads a peak over a line or so. A wider blur has another cause.
    narrow = (errors.blur_widths * hertz < 1.5 * steps) & (-poles.real < 2.5 * steps)
    faults = []
    for kind, among, cause in (
        ("leakage", narrow, "only a few lines wide and blurred, as by leakage or a slight drift"),
        ("drift", ~narrow, "blurred, as by a frequency that drifts between hits or with the level"),
    ):
        if (blurred & among).any():
            peaks = some_of([f"{f:.4g}" for f in np.sort(poles.imag[blurred & among])])
            message = (
                f"The peak at {peaks} Hz is {cause}. It is fitted as one mode, mainly to its "
                "flanks, so its damping and height are uncertain."
            )
            faults.append(Fault(kind, message))
    return faults


def _hum(group: GroupFit) -> list[Fault]:
    tones = [p.imag for p, why in group.poles.disturbances.items() if why != "spike"]
    hertz = list(dict.fromkeys(f"{f * group.frfs.band[1]:.4g}" for f in sorted(tones)))
    message = f"Mains hum or another steady tone at {some_of(hertz)} Hz is no mode; it is left out."
    return [Fault("hum", message)] if hertz else []


def _stray_lines(group: GroupFit) -> list[Fault]:
    spikes = [p.imag for p, why in group.poles.disturbances.items() if why == "spike"]
    lines = np.r_[
        group.frfs.frequencies[group.errors.strays.any(axis=1)],
        np.array(spikes) * group.frfs.band[1],
    ]
    hertz = list(dict.fromkeys(f"{f:.4g}" for f in np.sort(lines) if not group.is_blurred_at(f)))
    message = f"Stray lines at {some_of(hertz)} Hz fit no structure, and are left out."
    return [Fault("stray_lines", message)] if hertz else []
