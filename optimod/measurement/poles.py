"""The automatic choice of poles: those that the data support, and the modes among them."""

from dataclasses import replace

import numpy as np

from optimod.common.arrays import Complex
from optimod.measurement import noise
from optimod.measurement.fractions import Fractions, kept_physical
from optimod.measurement.traits import CLEAR, Verdict, overlaps, prominence, verdict

MOST_POLES = 50
_PATIENCE = 5  # faint poles to try while the errors show misfit, which more poles only patch


def supported(fit: Fractions) -> Fractions:
    """Drop the poles that χ² does not need, and add those that it does."""
    fit = fit.with_poles(kept_physical(fit.poles, fit.s)).refined(4).reweighted()
    fit, patches = _pruned(fit.refined().reweighted()), 0
    while len(fit.poles) < min(MOST_POLES, len(fit.s) // 4) and patches < _PATIENCE:
        trial = _with_one_more(fit, _candidates(fit))
        if trial is None:
            break
        fit = trial.reweighted()
        faint = fit.in_band[-1] and prominence(fit, len(fit.poles) - 1) < 2 * CLEAR
        patches += bool(faint and not noise.only_noise_left(fit.weighted_errors))
    return _pruned(fit.refined().reweighted())


def modes_only(fit: Fractions, hertz: float) -> tuple[Fractions, list[tuple[complex, Verdict]]]:
    """Take out of the band every pole that is no mode, and return those too, with the reason.

    `hertz` is the frequency at s = i.
    """
    exact = noise.only_noise_left(fit.weighted_errors)
    left_out = []
    while True:
        verdicts = {k: verdict(fit, k, hertz, exact) for k in np.flatnonzero(fit.in_band)}
        doubtful = [k for k, found in verdicts.items() if found != "mode"]
        if not doubtful:
            break
        k = doubtful[np.argmin(fit.worth()[doubtful])]
        left_out.append((complex(fit.poles[k]), verdicts[k]))
        if verdicts[k] in ("hum", "spike"):
            clean = np.abs(fit.s - fit.poles[k]) > 2 * np.gradient(fit.s.imag)
            fit = replace(
                fit, weights=fit.weights * clean[:, None], present=fit.present & clean[:, None]
            )
        fit = fit.with_poles(np.delete(fit.poles, k))
        # Unless a neighbour takes over, its lines now stray, and must not drag other poles along.
        fit = (fit if verdicts[k] == "twin" else fit.reweighted()).refined(6, cross_edges=False)
    if left_out:
        for _ in range(3):
            fit = fit.reweighted().refined(cross_edges=False)
            fit = _with_one_more(fit, _outside(fit), cross_edges=False) or fit
    return fit, left_out


def _pruned(fit: Fractions) -> Fractions:
    while len(fit.poles):
        worth, least = fit.worth(), fit.needed_gain()
        # A neighbour may take a pole's place once it is free to move.
        crowded = np.flatnonzero((overlaps(fit) & (worth[:, None] < worth)).any(axis=1))
        for k in dict.fromkeys([np.argmin(worth), *crowded]):
            trial = fit.with_poles(np.delete(fit.poles, k))
            trial = trial if worth[k] < least / 2 else trial.refined(5)
            if trial.cost - fit.cost < least:
                fit = trial
                break
        else:
            break
    return fit.refined()


def _with_one_more(
    fit: Fractions, candidates: Complex, cross_edges: bool = True
) -> Fractions | None:
    gains = fit.gains(candidates)
    for _ in range(2):
        best = np.argmax(gains)
        if gains[best] < fit.needed_gain() / 6:
            break
        trial = fit.with_poles(np.append(fit.poles, candidates[best])).refined(8, cross_edges)
        if fit.cost - trial.cost > trial.needed_gain():
            return trial
        gains[np.abs(candidates - candidates[best]) < 0.1 * candidates[best].imag] = 0
    return None


def _outside(fit: Fractions) -> Complex:
    above, below = (
        fit.s[-1].imag * np.array([1.02, 1.1, 1.3, 2]),
        fit.s[0].imag * np.array([0.5, 0.8, 0.95]),
    )
    return np.r_[above, below] * (1j - 0.01)


def _candidates(fit: Fractions) -> Complex:
    """Propose poles where errors gather, beside each pole, and beyond both ends of the band."""
    omega = fit.s.imag
    steps = np.gradient(omega)
    found = [fit.poles + 1j * side * fit.poles.real for side in (-1, 1)]
    for width in (1, 4, 16, 64):
        if 4 * width < len(omega):
            window = np.hanning(2 * width + 3)
            smooth = [np.convolve(errors, window, "same") for errors in fit.weighted_errors.T]
            power = (np.abs(smooth) ** 2).sum(axis=0)
            for _ in range(5):
                line = int(np.argmax(power))
                power[max(line - 3 * width, 0) : line + 3 * width] = 0
                found.append(
                    1j * omega[line] + steps[line] * width * np.array([-0.5 + 0.4j, -0.5 - 0.4j])
                )
    return kept_physical(np.concatenate([*found, _outside(fit)]), fit.s)
