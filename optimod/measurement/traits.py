"""What tells a structural mode from hum, a disturbance, or a patch on another mode's peak."""

from typing import Literal, TypeAlias

import numpy as np

from optimod.common.arrays import Mask, Real
from optimod.measurement import noise
from optimod.measurement.fractions import Fractions

Verdict: TypeAlias = Literal["mode", "hum", "spike", "faint", "patch", "twin"]

CLEAR = 0.7  # a mode this high, against all else at its frequency, shows as a peak
_MAINS = (50.0, 60.0)


def verdict(fit: Fractions, k: int, hertz: float, exact: bool) -> Verdict:
    """Judge pole k. Where the fit is `exact` to the noise, a faint mode can be believed too."""
    pole = fit.poles[k]
    line = _line(fit, k)
    step = np.gradient(fit.s.imag)[line]
    if -pole.real < 0.25 * step and (run := _lines_dominated(fit, k)) <= 8:
        frequency = pole.imag * hertz
        harmonics = np.array([mains * max(round(frequency / mains), 1) for mains in _MAINS])
        if run <= 5 and np.abs(harmonics - frequency).min() < min(
            0.003 * frequency + 0.25 * step * hertz, 1
        ):
            return "hum"
        if _realness(fit, k) < 0.6 and prominence(fit, k) > 0.3:
            return "spike"
    height, worth = prominence(fit, k), fit.worth()
    drifts = pole.imag + 4 * pole.real < fit.s[0].imag and -pole.real > 0.1 * pole.imag
    if (drifts and height < 2 * CLEAR) or -pole.real > (0.9 if exact else 0.3) * pole.imag:
        return "patch"
    if not exact and (line < 2 or line > len(fit.s) - 3) and height < 4 * CLEAR:
        return "patch"
    stronger = [
        j
        for j in np.flatnonzero(overlaps(fit)[k] & (worth > worth[k])).tolist()
        if np.linalg.norm(fit.term(j)[line]) > 0.3 * np.linalg.norm(fit.term(k)[line])
    ]
    if len(stronger) and (exact or height >= CLEAR) and _one_wandering_pole(fit, stronger[0], k):
        return "twin"
    plausible = -pole.real > 0.3 * step and _realness(fit, k) > 0.85
    if exact and (len(stronger) or worth[k] > (2 if plausible else 10) * fit.needed_gain()):
        return "mode"
    if any(
        min(_realness(fit, j), _realness(fit, k)) < 0.8 or _same_shape(fit, j, k) for j in stronger
    ):
        return "twin"
    if height >= CLEAR:
        return "mode"
    return "twin" if len(stronger) else "faint"


def overlaps(fit: Fractions) -> Mask:
    """Return, for each two poles, whether their peaks run into each other."""
    poles = fit.poles
    reach = -2 * (poles.real + poles.real[:, None]) + np.diff(fit.s.imag).mean()
    return np.abs(poles.imag - poles.imag[:, None]) < reach


def prominence(fit: Fractions, k: int) -> float:
    """Return the pole's peak over the rest of the response there, in all FRFs or in its best."""
    line = _line(fit, k)
    mobility = np.abs(fit.values * fit.s[:, None])
    level = np.median(mobility, axis=0) / abs(fit.s[line])
    term = fit.term(k)[line]
    own, rest = np.abs(term) / level, np.abs(fit.fitted[line] - term) / level + noise.FLOOR
    return float(
        max(np.linalg.norm(own) / np.linalg.norm(rest), (own / np.maximum(rest, 1)).max() / 2)
    )


def _line(fit: Fractions, k: int) -> int:
    return int(np.argmin(np.abs(fit.s.imag - fit.poles[k].imag)))


def _lines_dominated(fit: Fractions, k: int) -> int:
    """Count the unbroken run of lines around a pole on which it makes half the response."""
    share: Real = np.linalg.norm(fit.term(k), axis=1) / np.linalg.norm(fit.fitted, axis=1)
    line = _line(fit, k)
    return int(sum(np.cumprod(side > 0.5).sum() for side in (share[line:], share[:line][::-1])))


def _realness(fit: Fractions, k: int) -> float:
    """Return 1 for a mode whose points all move in or against phase, and 0.5 for random phases."""
    residues = fit.residues[:, k]
    return float((residues.imag**2).sum() / np.vdot(residues, residues).real)


def _same_shape(fit: Fractions, j: int, k: int) -> bool:
    """Two modes cannot look alike at many points; at a few, they can."""
    one, other = fit.residues[:, [j, k]].T / np.sqrt(
        fit.covariance[:, k, k]
    )  # noisy FRFs count less
    assurance = abs(np.vdot(one, other)) ** 2 / (np.vdot(one, one) * np.vdot(other, other)).real
    return len(one) >= 8 and bool(assurance > 0.8)


def _one_wandering_pole(fit: Fractions, j: int, k: int) -> bool:
    """Whether two poles are one mode whose frequency changed from FRF to FRF, as sensors moved."""
    pair = fit.poles[[j, k]]
    reach = max(-5 * pair.real.min(), 8 * np.gradient(fit.s.imag)[_line(fit, k)])
    near = np.abs(fit.s.imag - pair.imag.mean()) < reach
    if fit.values.shape[1] < 3 or (fit.present[near].sum(axis=0) < 8).any():
        return False
    own = (fit.values - fit.fitted + fit.term(j) + fit.term(k))[near]
    allowed = np.linalg.norm(fit.weighted_errors[near]) ** 2 + fit.needed_gain()
    for entry in np.arange(own.shape[1])[:, None]:
        some = np.ix_(near, entry)
        alone = Fractions(
            fit.s[near], own[:, entry], fit.present[some], fit.weights[some], pair[:1]
        )
        allowed -= alone.refined(8).cost
        if allowed < 0:
            return False
    return True
