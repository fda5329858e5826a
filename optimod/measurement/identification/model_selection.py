"""Chooses among passive fits: what the lines give evidence for stays, and nothing else."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from optimod.common.arrays import Complex, Index, Mask, Real
from optimod.measurement.identification.first_guess import first_guess
from optimod.measurement.identification.line_errors import LineErrors, assess_lines
from optimod.measurement.identification.passive_fit import PassiveFit, Truncation
from optimod.measurement.identification.pole_residue_fit import PoleResidueFit
from optimod.measurement.identification.pole_validation import FAINT, prominence
from optimod.measurement.signals import noise

_RINGING = 0.02  # a mode with less than this left at a record's end loses nothing by it
_PRETRIGGERS = (0.0, 0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.125, 0.15, 0.2)  # of the record
_LARGE_ANGLE = np.radians(25)
_FAR_POLE = -3 + 15j  # over the top of the band
_HINT = 4.0  # a fall in χ² of two standard deviations
_MOST_COUPLINGS = 28
_MOST_ROUNDS = 8
# The share of χ² that each addition must remove. A mere patch on a misfit removes less.
_FOR_TRUNCATION, _FOR_DRIFT, _FOR_FAR_DAMPING, _FOR_COUPLING = 0.1, 0.15, 0.2, 0.25
_SAME_SHAPE = 0.9  # the MAC above which two modes in one peak are one
_WEAK_TWIN = 0.03  # of the peak's largest residue: a gain error makes as much


def best_passive_fit(
    free: PoleResidueFit, pairs: Index, sharp: Complex, chosen: Complex, record: float | None
) -> tuple[PassiveFit, Real]:
    """Return the passive fit of `free`'s lines and modes, and what leakage may have done to them.

    The poles in `chosen` were asked for, and stay whatever the lines say. `record` is the length
    of a record that would give these lines. If they hint that it was cut short but do not prove
    it, the second value is the factor that this would put on each mode's residue; else ones.
    """
    fit = _settle(first_guess(free, pairs, sharp).with_drift().refine(10), free.present)
    fit, undecided = _drop_needless_drift(fit, free.present), False
    if record and np.exp(fit.poles[fit.in_band].real * record).max(initial=0) > _RINGING:
        start = first_guess(replace(free, weights=fit.weights), pairs, sharp, Truncation(record))
        start = replace(start, faults=fit.faults * 0, drift_size=fit.drift_size)
        fit, undecided = _try_truncation(fit, start, free, record)
    fit = _settle(_drop_spare_terms(fit, chosen), free.present, rounds=1)
    fit = _try_damped_flexibility(fit, free.present)
    if not fit.truncation:
        fit = _try_coupling(fit, free.present)
    lost = np.exp(fit.poles * (record or 0)) * fit.in_band * undecided
    return fit, 1 / abs(1 - lost)


def line_errors(fit: PassiveFit, present: Mask) -> LineErrors:
    inside = np.flatnonzero(fit.in_band)
    residues = abs(fit.shapes[fit.pairs].prod(axis=1))[:, inside] / (2 * fit.poles[inside].imag)
    return assess_lines(fit.s, fit.values, fit.fitted, present, fit.poles[inside], residues)


def _settle(fit: PassiveFit, present: Mask, rounds: int = 3) -> PassiveFit:
    """Learn the weights from the errors and refine, in turn; for longer while that pays."""
    for turn in range(_MOST_ROUNDS):
        start = replace(fit, weights=line_errors(fit, present).weights)
        fit = start.refine()
        if turn + 1 >= rounds and fit.cost > 0.8 * start.cost:
            break
    return fit


def _is_better(trial: PassiveFit, fit: PassiveFit, parameters: int, share: float) -> bool:
    """Whether χ² falls beyond chance, and by a `share` of itself that a mere patch would not."""
    needed = min(noise.needed_gain(parameters, trial.weighted_errors), max(0.6 * fit.cost, 10))
    return fit.cost - trial.cost > max(needed, share * fit.cost)


def _try_truncation(
    fit: PassiveFit, trial: PassiveFit, free: PoleResidueFit, record: float
) -> tuple[PassiveFit, bool]:
    """Return the better of a whole and a truncated record, and whether a doubt remains.

    Truncation turns the flanks of each peak by an angle that its pole fixes. The tops are left out
    of the comparison, since any other blur spoils them too.
    """
    present, angles = free.present, np.angle(1 - np.exp(free.poles * record)) * free.in_band
    # Where junk covers the flanks, a large angle that comes out as foretold is proof by itself.
    seen = np.angle(-((free.residues / np.sqrt(free.covariance[:, :1, 0])) ** 2).sum(axis=0)) / 2
    large = abs(angles) > _LARGE_ANGLE
    foretold = large.any() and (abs(seen - angles) < 0.2 * abs(angles))[large].all()
    trial = _with_best_pretrigger(trial.refine(8), record, np.array(_PRETRIGGERS), steps=2)
    if trial.cost > 2 * fit.cost + 10 * noise.needed_gain(1, fit.weighted_errors):
        return fit, False
    for _ in range(2):
        trial = _settle(trial, present, rounds=1)
        assert trial.truncation
        shares = trial.truncation.pretrigger / record + np.linspace(-0.02, 0.02, 17)
        trial = _with_best_pretrigger(trial, record, shares[shares > -1e-9], steps=0)
    ringing = fit.poles[fit.in_band & (np.exp(fit.poles.real * record) > _RINGING)]
    flanks = (abs(fit.s.imag[:, None] - ringing.imag) > 3 * np.pi / record).all(axis=1)
    # Each is also judged by the other's weights, which excuse that one's own misfit.
    both = np.sqrt(fit.weights * trial.weights) * flanks[:, None]
    cut, whole = (replace(candidate, weights=both).refine(4) for candidate in (trial, fit))
    if _is_better(cut, whole, 1, _FOR_TRUNCATION) or (
        foretold and not _is_better(whole, cut, 1, _FOR_TRUNCATION)
    ):
        return _settle(trial, present, rounds=1), False
    return fit, bool(whole.cost - cut.cost > _HINT and abs(angles).max() > _LARGE_ANGLE / 25)


def _with_best_pretrigger(fit: PassiveFit, record: float, shares: Real, steps: int) -> PassiveFit:
    trials = (replace(fit, truncation=Truncation(record, share * record)) for share in shares)
    return min((trial.refine(steps) for trial in trials), key=lambda trial: trial.cost).refine(8)


def _drop_spare_terms(fit: PassiveFit, chosen: Complex) -> PassiveFit:
    """Drop the modes that real shapes do not bear out, and residual terms that are not needed."""
    while spare := [k for k in np.flatnonzero(fit.in_band).tolist() if _is_spare(fit, k, chosen)]:
        fit = fit.with_terms(~np.isin(np.arange(fit.shapes.shape[1]), spare)).refine()
    beyond = np.r_[~fit.in_band, np.ones(len(fit.powers), bool)]
    labels = np.r_[np.arange(len(fit.poles)), -1 + fit.powers]
    for label in dict.fromkeys(labels[beyond].tolist()):
        kept = labels != label
        if kept.any():
            trial = fit.with_terms(kept).refine(6)
            saved = len(fit.shapes) * int((~kept).sum())
            # Where the errors are misfit and not noise, χ² is small and only its ratio tells.
            by_chance = noise.needed_gain(saved, fit.weighted_errors) / 2
            if trial.cost - fit.cost < min(by_chance, 0.1 * fit.cost + 1):
                fit, labels = trial, labels[kept]
    return fit


def _is_spare(fit: PassiveFit, k: int, chosen: Complex) -> bool:
    """Whether a mode is faint, or shares a peak with stronger ones that already give its shape."""
    pole = fit.poles[k]
    if len(chosen) and k in abs(fit.poles[:, None].imag - chosen.imag).argmin(axis=0):
        return False
    residues = fit.shapes[fit.pairs].prod(axis=1)
    twins = np.flatnonzero(abs(fit.poles - pole) < -0.8 * (pole.real + fit.poles.real))
    rest = fit.receptances - fit.terms[:, twins] @ residues[:, twins].T
    if prominence(fit.s, pole, fit.terms[:, k, None] * residues[:, k], rest) < FAINT / 5:
        return True
    sizes = np.linalg.norm(residues[:, twins], axis=0)
    stronger = twins[sizes > sizes[twins == k]]
    if not len(stronger):
        return False
    shape, others = fit.shapes[:, k], fit.shapes[:, stronger]
    assurance = (shape @ others) ** 2 / (shape @ shape * (others**2).sum(axis=0))
    return bool(assurance.max() > _SAME_SHAPE or sizes[twins == k] < _WEAK_TWIN * sizes.max())


def _drop_needless_drift(fit: PassiveFit, present: Mask) -> PassiveFit:
    """A fit without room for drift would write off the lowest lines, and so never find any."""
    trial = replace(fit, faults=fit.faults[:, :3]).refine(8)
    return (
        fit
        if _is_better(fit, trial, 2 * len(fit.pairs), _FOR_DRIFT)
        else _settle(trial, present, 1)
    )


def _try_damped_flexibility(fit: PassiveFit, present: Mask) -> PassiveFit:
    """The modes above the band are damped too, which very clean lines can show."""
    if 0 not in fit.powers:
        return fit
    trial = fit.with_damped_flexibility(_FAR_POLE).refine(12)
    return _settle(trial, present, rounds=1) if _is_better(trial, fit, 2, _FOR_FAR_DAMPING) else fit


def _try_coupling(fit: PassiveFit, present: Mask) -> PassiveFit:
    """Let damping couple the modes, which makes them complex, if the lines ask for it."""
    pairs = np.array(list(combinations(np.flatnonzero(fit.in_band), 2)), int).reshape(-1, 2)
    first, other = fit.poles[pairs.T]
    overlap = np.sqrt(first.real * other.real) / (abs(first.imag - other.imag) + 1e-12)
    pairs = pairs[np.argsort(-overlap)][: min(_MOST_COUPLINGS, int((overlap > 2e-3).sum()))]
    if not len(pairs):
        return fit
    trial = replace(fit.with_free_poles(), coupled=pairs, coupling=np.zeros(len(pairs))).refine(12)
    return (
        _settle(trial, present, rounds=4)
        if _is_better(trial, fit, len(pairs), _FOR_COUPLING)
        else fit
    )
