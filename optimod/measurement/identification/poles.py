"""The poles that a measurement supports: its modes, its disturbances, and those beyond the band."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from optimod.common.arrays import Complex, Index, Mask
from optimod.measurement.frfset import FrfSet
from optimod.measurement.identification.lscf import Stabilisation, stabilisation
from optimod.measurement.identification.pole_residue_fit import PoleResidueFit, keep_poles_physical
from optimod.measurement.identification.pole_validation import (
    CLEAR,
    Disturbance,
    find_disturbance,
    overlaps,
    prominence,
    select_modes,
)
from optimod.measurement.signals import noise

MOST_POLES = 50
_MOST_ENTRIES = 32
_MANY_LINES = 2500
_FINEST_STEP = 0.0025  # of the frequency
_PATIENCE = 5  # faint poles to try while the errors show misfit, which more poles only patch
_BEYOND_AN_EDGE = 4  # poles that are kept on each side of the band


@dataclass(frozen=True)
class Poles:
    """Each is over the top of the band, as s is in the fits."""

    modes: Complex
    sharp: Complex  # those among the modes whose peak is one clean pole
    beyond: Complex
    faint: Complex
    disturbances: dict[complex, Disturbance]
    diagram: Stabilisation | None  # from which the search for them began


def find_poles(frfs: FrfSet) -> Poles:
    """Fit as many poles as the lines support, with free residues, and then sort them."""
    diagram, top = stabilisation(frfs), frfs.s[-1].imag
    lines, entries = _sample(frfs)
    fit = _select_supported_poles(free_fit(frfs, _starts(frfs, diagram) / top, lines, entries))
    driving = frfs.pairs[entries, 0] == frfs.pairs[entries, 1]
    disturbances: dict[complex, Disturbance] = {}
    for _ in range(2):  # without the first lot, the poles that leaned on them may show as such
        inside = np.flatnonzero(fit.in_band).tolist()
        causes = {
            k: why for k in inside if (why := find_disturbance(fit, k, frfs.band[1], driving))
        }
        if not causes:
            break
        disturbances |= {complex(fit.poles[k]): why for k, why in causes.items()}
        added, spoiled = disturbance_terms(fit, causes, fit.s)
        present = fit.present & ~spoiled
        poles = np.delete(fit.poles, list(causes))
        fit = PoleResidueFit(fit.s, fit.values - added, present, fit.weights * present, poles)
        fit = _prune_poles(fit.refine().reweight())
    modes, faint, cut = select_modes(fit, driving)
    just_outside = np.where(cut.imag < fit.s.imag.mean(), 0.5 * fit.s[0].imag, 1.01) / cut.imag
    by_worth = np.r_[cut * just_outside, fit.poles[np.argsort(-fit.worth())]]
    sides = (by_worth.imag < fit.s[0].imag, by_worth.imag > fit.s[-1].imag)
    beyond = np.concatenate([by_worth[side][:_BEYOND_AN_EDGE] for side in sides])
    return Poles(modes, modes[np.isin(modes, fit.poles)], beyond, faint, disturbances, diagram)


def disturbance_terms(
    fit: PoleResidueFit, causes: dict[int, Disturbance], s: Complex
) -> tuple[Complex, Mask]:
    """Return what some poles of a fit add on the lines `s`, and which lines they spoil.

    A tone leaks into all lines. A spike that does not is merely left out.
    """
    added = np.zeros((len(s), fit.values.shape[1]), complex)
    spoiled = np.zeros(added.shape, bool)
    for k, cause in causes.items():
        pole, residues = fit.poles[k], fit.residues[:, k]
        # A tone is in the sensor's signal, which is most often an acceleration.
        halves = ((residues, pole), (residues.conj(), pole.conjugate()))
        term = np.sum([r * (p / s[:, None]) ** 2 / (s[:, None] - p) for r, p in halves], axis=0)
        near = abs(s.imag - pole.imag) < 2 * np.gradient(s.imag)
        around = abs(fit.fitted - fit.term(k))[fit.nearest_line(pole)]
        spoiled |= near[:, None] & (abs(term) > 0.1 * around)
        leaks = (abs(term[~near]) > 0.2 * around).any()
        added += term * (cause != "spike" or leaks)
    return added, spoiled


def free_fit(frfs: FrfSet, poles: Complex, lines: Index, entries: Index) -> PoleResidueFit:
    """Return a fit of some lines and entries, in which each FRF is over its mean size."""
    values = frfs.values[:, entries] / np.abs(frfs.values[:, entries]).mean(axis=0)
    present = frfs.present[:, entries]
    weights = present / (0.1 * noise.local_size(values))
    s = frfs.s / frfs.s[-1].imag
    return PoleResidueFit(s[lines], values[lines], present[lines], weights[lines], poles)


def _starts(frfs: FrfSet, diagram: Stabilisation) -> Complex:
    """The diagram crowds a wide band's lowest modes together, so they get diagrams of their own."""
    candidates, top = diagram.candidates(), frfs.band[1] / 8
    while (lines := np.flatnonzero(frfs.frequencies < top)).size >= 200:
        low = frfs.on_lines(lines)
        if not low.values.any(axis=0).all():
            break
        closer, edge = stabilisation(low).candidates(), 0.9 * low.s[-1].imag
        candidates, top = (
            np.r_[closer[closer.imag < edge], candidates[candidates.imag >= edge]],
            top / 8,
        )
    return np.r_[candidates, _missed_peaks(frfs, candidates)]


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


def _select_supported_poles(fit: PoleResidueFit) -> PoleResidueFit:
    """Drop the poles that χ² does not need, and add those that it does."""
    fit = fit.with_poles(keep_poles_physical(fit.poles, fit.s)).refine(4).reweight()
    fit, patches = _prune_poles(fit.refine().reweight()), 0
    while len(fit.poles) < min(MOST_POLES, len(fit.s) // 4) and patches < _PATIENCE:
        trial = _with_one_more(fit, _candidates(fit))
        if trial is None:
            break
        fit = trial.reweight()
        term = fit.term(len(fit.poles) - 1)
        height = prominence(fit.s, fit.poles[-1], term, fit.fitted - term)
        faint = fit.in_band[-1] and height < 2 * CLEAR
        patches += bool(faint and not noise.only_noise_left(fit.weighted_errors))
    return _prune_poles(fit.refine().reweight())


def _prune_poles(fit: PoleResidueFit) -> PoleResidueFit:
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
        trial = trial if worth[k] < least / 2 else trial.refine(5)
        if worth[k] < least / 2 or trial.cost - fit.cost < least:
            fit, needed = trial, np.delete(needed, k)
        else:
            needed[k] = True
    return fit.refine()


def _with_one_more(fit: PoleResidueFit, candidates: Complex) -> PoleResidueFit | None:
    gains = fit.gains(candidates)
    for _ in range(2):
        best = np.argmax(gains)
        if gains[best] < fit.needed_gain() / 6:
            break
        trial = fit.with_poles(np.append(fit.poles, candidates[best])).refine(8)
        if fit.cost - trial.cost > trial.needed_gain():
            return trial
        gains[np.abs(candidates - candidates[best]) < 0.1 * candidates[best].imag] = 0
    return None


def _outside(fit: PoleResidueFit) -> Complex:
    above, below = (
        fit.s[-1].imag * np.array([1.02, 1.1, 1.3, 2]),
        fit.s[0].imag * np.array([0.5, 0.8, 0.95]),
    )
    return np.r_[above, below] * (1j - 0.01)


def _candidates(fit: PoleResidueFit) -> Complex:
    """Propose poles where errors gather, beside each pole, and beyond both ends of the band."""
    omega = fit.s.imag
    steps = np.gradient(omega)
    trials = [fit.poles + 1j * side * fit.poles.real for side in (-1, 1)]
    for width in (1, 4, 16, 64):
        if 4 * width < len(omega):
            window = np.hanning(2 * width + 3)
            smooth = [np.convolve(errors, window, "same") for errors in fit.weighted_errors.T]
            power = (np.abs(smooth) ** 2).sum(axis=0)
            for _ in range(5):
                line = int(np.argmax(power))
                power[max(line - 3 * width, 0) : line + 3 * width] = 0
                trials.append(
                    1j * omega[line] + steps[line] * width * np.array([-0.5 + 0.4j, -0.5 - 0.4j])
                )
    return keep_poles_physical(np.concatenate([*trials, _outside(fit)]), fit.s)
