"""The automatic choice of poles: those that the data support, and the modes among them."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from optimod.common.arrays import Complex, Index
from optimod.measurement import noise
from optimod.measurement.fractions import Fractions, kept_physical
from optimod.measurement.frfset import FrfSet
from optimod.measurement.lscf import Stabilisation, stabilisation
from optimod.measurement.traits import CLEAR, Verdict, overlaps, prominence, verdict

MOST_POLES = 50
_MOST_ENTRIES = 32
_MANY_LINES = 2500
_FINEST_STEP = 0.0025  # of the frequency
_PATIENCE = 5  # faint poles to try while the errors show misfit, which more poles only patch


def find_poles(frfs: FrfSet) -> tuple[Fractions, Stabilisation, list[tuple[complex, Verdict]]]:
    """Return the fit with free residues, the diagram it started from, and the poles left out.

    In the fit, s is over the band's top and each FRF over its mean size.
    """
    diagram, top = stabilisation(frfs), frfs.s[-1].imag
    values = frfs.values / np.abs(frfs.values).mean(axis=0)
    weights = frfs.present / (0.1 * noise.local_size(values))
    whole = Fractions(frfs.s / top, values, frfs.present, weights, _starts(frfs, diagram) / top)
    lines, entries = _sample(frfs)
    some = np.ix_(lines, entries)
    sample = Fractions(
        whole.s[lines], values[some], whole.present[some], weights[some], whole.poles
    )
    fit, refused = _modes_only(_supported(sample), frfs.band[1])
    if fit.values.size < values.size:
        present = frfs.present.copy()
        present[lines[sample.present.any(axis=1) & ~fit.present.any(axis=1)]] = False
        fit = replace(whole, poles=fit.poles, present=present).reweighted().reweighted()
    return fit, diagram, refused


def _starts(frfs: FrfSet, diagram: Stabilisation) -> Complex:
    """The diagram crowds a wide band's lowest modes together, so they get diagrams of their own."""
    found, top = diagram.candidates(), frfs.band[1] / 8
    while (lines := np.flatnonzero(frfs.frequencies < top)).size >= 200:
        low = frfs.on_lines(lines)
        if not low.values.any(axis=0).all():
            break
        closer, edge = stabilisation(low).candidates(), 0.9 * low.s[-1].imag
        found, top = np.r_[closer[closer.imag < edge], found[found.imag >= edge]], top / 8
    return np.r_[found, _missed_peaks(frfs, found)]


def _missed_peaks(frfs: FrfSet, known: Complex) -> Complex:
    """Return a pole for each clear peak without one: one on a line or two may never stabilise."""
    accelerance = np.abs(frfs.values * frfs.s[:, None] ** 2)
    height = np.sqrt(np.mean((accelerance / noise.level(accelerance)) ** 2, axis=1))
    omega, steps = frfs.s.imag, np.gradient(frfs.s.imag)
    around = sliding_window_view(np.pad(height, 3, "reflect"), 7)
    sharp = (
        (height == around.max(axis=1))
        & (height > 3.5)
        & (height > 2 * around[:, [0, -1]].max(axis=1))
    )
    gaps = np.abs(omega[sharp, None] - known.imag).min(axis=1, initial=np.inf)
    return (1j * omega + (0.1j - 0.3) * steps)[sharp][gaps > 2 * steps[sharp]][:10]


def _sample(frfs: FrfSet) -> tuple[Index, Index]:
    """Return the lines and entries to search on. Peaks widen with frequency, so high lines thin."""
    driving = np.flatnonzero(frfs.pairs[:, 0] == frfs.pairs[:, 1])[: _MOST_ENTRIES // 2]
    spread = np.linspace(0, len(frfs.pairs) - 1, _MOST_ENTRIES).round().astype(int)
    lines = np.arange(len(frfs.frequencies))
    if len(lines) > _MANY_LINES:
        lines = np.unique(np.log(frfs.frequencies) // _FINEST_STEP, return_index=True)[1]
        lines = np.union1d(lines, np.linspace(0, len(frfs.frequencies) - 1, 500).astype(int))
    return lines, np.union1d(driving, spread)


def _supported(fit: Fractions) -> Fractions:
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


def _modes_only(fit: Fractions, hertz: float) -> tuple[Fractions, list[tuple[complex, Verdict]]]:
    """Take out of the band every pole that is no mode, and return those too, with the reason.

    `hertz` is the frequency at s = i.
    """
    exact = noise.only_noise_left(fit.weighted_errors)
    left_out = []
    while True:
        verdicts = {k: verdict(fit, k, hertz, exact) for k in np.flatnonzero(fit.in_band).tolist()}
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
    needed = np.zeros(len(fit.poles), bool)
    while len(fit.poles):
        worth, least = fit.worth(), fit.needed_gain()
        # A neighbour may take a pole's place once it is free to move.
        doubtful = (overlaps(fit) & (worth[:, None] < worth)).any(axis=1) | (worth == worth.min())
        hopeless = worth > (np.inf if noise.only_noise_left(fit.weighted_errors) else 10 * least)
        doubtful = (doubtful & ~needed & ~hopeless) | (worth < least / 2)
        if not doubtful.any():
            break
        k = np.argmin(np.where(doubtful, worth, np.inf))
        trial = fit.with_poles(np.delete(fit.poles, k))
        trial = trial if worth[k] < least / 2 else trial.refined(5)
        if worth[k] < least / 2 or trial.cost - fit.cost < least:
            fit, needed = trial, np.delete(needed, k)
        else:
            needed[k] = True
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
