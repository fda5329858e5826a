"""Bayesian updating on the trials: the most probable correction, and what stays uncertain."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from optimod.common.arrays import Mask, Real
from optimod.common.errors import InputError, Mistakes, collected_warnings, located, warn
from optimod.extensions.updating.covariance import Dataset, covariance
from optimod.extensions.updating.trials import contradictions
from optimod.extensions.updating.trials.observations import Observation, observe
from optimod.extensions.updating.trials.unknowns import Unknowns
from optimod.receptance.full_batch import FullBatch
from optimod.study.compiled import CompiledStudy

_LOST = 0.5  # the error that stands for a mode which the structure lacks
_WORTH_A_MOUNTING = 1.5  # of χ²; short of that it is taken as rigid, but stays uncertain
_SOFTNESSES = (60, 500, 2000)  # in steps, of which about 330 bring a weight into resonance
_LARGE_GAIN = 2.5
_LOOSE = 2  # standard deviations of a mounting's flexibility
_WRONG_UNIT = 20  # a factor that no calibration is off by


@dataclass(frozen=True, eq=False)
class Correction:
    unknowns: Unknowns = field(repr=False)
    vector: Real = field(repr=False)
    covariance: Real = field(repr=False)
    # Of each trial, in Hz: what was predicted without the trials, and with them.
    before: list[Real] = field(repr=False)
    after: list[Real] = field(repr=False)

    def directions(self) -> Real:
        """Return changes d of the vector such that Σ ddᵀ is its covariance."""
        return np.linalg.cholesky(self.covariance + 1e-12 * np.eye(len(self.vector))).T


def correct_by_trials(compiled: CompiledStudy) -> Correction:
    """Fit the unknowns to the trials of a study; refuse trials that cannot all be true."""
    original, mistakes, observations = _original(compiled), Mistakes(), []
    for i, trial in enumerate(compiled.study.trials):
        with mistakes.at(f"trials[{i}]", compiled.file):
            observations.append(observe(trial, compiled, original))
    mistakes.raise_any()
    with located(file=compiled.file), collected_warnings():
        contradictions.refuse_pairs(compiled, observations)
        unknowns = Unknowns(compiled, observations, original)
        is_tested = all(part.from_test for part in compiled.study.problem.parts.values())
        for i, each in enumerate(observations if is_tested else ()):
            with located(f"trials[{i}]"):
                if original:
                    doubt = unknowns.frequency_doubt()
                    contradictions.refuse_against_original(compiled, each, original, doubt)
        if original and unknowns.unscaled:
            _require_a_shift(observations, original)
        fit = _Fit(unknowns)
        vector = fit.most_probable()
        after = fit.predicted(vector)
        contradictions.refuse_misfit(observations, after)
        _refuse_absurd_gain(unknowns, vector)
        known = np.nan if unknowns.unscaled else 1.0
        before = [known * hertz for hertz in fit.predicted(0 * vector)]
        correction = Correction(unknowns, vector, fit.covariance(vector), before, after)
    _warn_if_implausible(unknowns, vector)
    return correction


def _original(compiled: CompiledStudy) -> FullBatch | None:
    """Return the unmodified problem, unless only the modifications make it this structure."""
    numbering = compiled.variants.numbering
    with suppress(InputError):
        original = FullBatch(compiled.variants.unmodified, {})
        if numbering and numbering.keeps_the_structure and np.isfinite(original.pole(1)[0]):
            return original
    return None


def _require_a_shift(observations: Sequence[Observation], original: FullBatch) -> None:
    for each in observations:
        shifts = np.log(2 * np.pi * each.hertz / each.before(original).imag)
        if not (abs(shifts) < contradictions.BEYOND_CHANCE * each.noise).all():
            return
    raise InputError(
        "no frequency has moved by more than its noise, so the shapes still have no scale. "
        "Use a heavier trial mass, or put it where the mode moves.",
        "trials",
    )


def _refuse_absurd_gain(unknowns: Unknowns, vector: Real) -> None:
    for name in unknowns.parts.keys() - {*unknowns.unscaled}:
        gain = unknowns.factors(vector, "gain", name)[0]
        if not 1 / _WRONG_UNIT < gain < _WRONG_UNIT:
            how = "far further than" if gain > 1 else "far less than"
            raise InputError(
                f'the frequencies move {how} part "{name}" allows, which no error of calibration '
                "explains. Check the units of the part and of the design, and that the weight was "
                "fixed at its point.",
                "trials",
            )


def _warn_if_implausible(unknowns: Unknowns, vector: Real) -> None:
    check = "Check the trials' masses and the units."
    for name in unknowns.parts.keys() - {*unknowns.unscaled}:
        gain = unknowns.factors(vector, "gain", name)[0]
        if not 1 / _LARGE_GAIN < gain < _LARGE_GAIN:
            warn(f'The trials need part "{name}" to be {gain:.2g} times as flexible. {check}')
    for unknown, value in zip(unknowns.listed, vector, strict=True):
        if unknown.role == "mounting" and value > _LOOSE:
            warn(f"The trials need {unknown.owner} to be loose, nearly in resonance. {check}")


class _Fit:
    """Least squares on the trials' errors over their noise, and on the unknowns over theirs."""

    def __init__(self, unknowns: Unknowns) -> None:
        self.unknowns, listed = unknowns, unknowns.listed
        self.measured = np.concatenate([each.hertz for each in unknowns.observations])
        self.noise = np.concatenate([each.noise for each in unknowns.observations])
        self.seen = np.array([unknown.seen for unknown in listed])
        self.mounting = np.array([unknown.role == "mounting" for unknown in listed])
        self.steps = np.array([unknown.step for unknown in listed])

    def predicted(self, vector: Real) -> list[Real]:
        variants = self.unknowns.applied(vector)
        return [each.predicted(variants) for each in self.unknowns.observations]

    def errors(self, vector: Real) -> Real:
        errors = np.log(np.concatenate(self.predicted(vector)) / self.measured)
        return np.nan_to_num(errors, nan=_LOST) / self.noise

    def slopes(self, vector: Real, errors: Real, free: Mask) -> Real:
        slopes = np.zeros((len(errors), len(vector)))
        for i in np.flatnonzero(free):
            moved = vector + self.steps * (np.arange(len(vector)) == i)
            slopes[:, i] = (self.errors(moved) - errors) / self.steps[i]
        return slopes

    def most_probable(self) -> Real:
        cost, rigid = self._descend(self._first_guess(), self.seen & ~self.mounting)
        best = cost - _WORTH_A_MOUNTING, rigid
        # The mounting's own mode is sought above all that were measured; then among them.
        several = any(len(each.hertz) > 1 for each in self.unknowns.observations)
        starts = _SOFTNESSES[: 1 + 2 * several] if self.mounting.any() else ()
        for tried, softness in enumerate(starts):
            if best[0] <= (2 * len(self.measured) + 4 if tried else 0):
                break
            start = np.where(self.mounting, softness * self.steps, self._first_guess(rigid))
            best = min(best, self._descend(start, self.seen), key=lambda found: found[0])
        return best[1]

    def _first_guess(self, fitted: Real | None = None) -> Real:
        """Scan the gain, since a mode that a wrong one takes out of the band has no slope."""
        priors = np.array([u.prior if u.role == "gain" else np.inf for u in self.unknowns.listed])
        if fitted is not None:
            return fitted * np.isfinite(priors)
        reach = 16 if self.unknowns.unscaled else round(2 * priors[np.isfinite(priors)].max())
        vectors = [log / priors for log in sorted(range(-reach, reach + 1), key=abs)]
        return min(vectors, key=lambda vector: np.sum(self.errors(vector) ** 2))

    def _descend(self, vector: Real, free: Mask) -> tuple[float, Real]:
        """Levenberg and Marquardt's method; a mounting's flexibility stays above zero."""
        errors, damping = self.errors(vector), 0.0
        cost = float(errors @ errors + vector @ vector)
        for _ in range(15):
            slopes = self.slopes(vector, errors, free)
            pull = slopes.T @ errors + vector
            moving = free & ~(self.mounting & (vector <= self.steps / 10) & (pull > 0))
            curvature = (slopes.T @ slopes + np.eye(len(vector)))[np.ix_(moving, moving)]
            for _ in range(12):
                trial = vector.copy()
                held = curvature + damping * np.diag(curvature.diagonal())
                trial[moving] -= np.linalg.solve(held, pull[moving])
                trial = np.where(self.mounting & free, np.maximum(trial, self.steps / 10), trial)
                trial = np.clip(trial, -60, 60)
                new = self.errors(trial)
                if (gain := cost - float(new @ new + trial @ trial)) > 0:
                    break
                damping = max(10 * damping, 1e-5)
            else:
                break
            vector, errors, cost = trial, new, cost - gain
            if gain < 0.01 + 1e-4 * cost:
                break
            damping /= 30
        return cost, vector

    def covariance(self, vector: Real) -> Real:
        """The priors count as further data; either is widened if it scatters more than stated."""
        errors, count = self.errors(vector), len(vector)
        jacobian = np.vstack([self.slopes(vector, errors, self.seen), np.eye(count)])
        blocks = np.split(np.arange(len(jacobian)), [len(errors)])
        datasets = [Dataset(rows, 0 * rows, 1.0, True, False) for rows in blocks]
        found = covariance(jacobian, np.r_[errors, vector], np.full(count, np.inf), datasets)
        if not np.isfinite(found.deviations).all():  # a prior too weak to show beside the data
            return np.linalg.inv(jacobian.T @ jacobian) * max(np.mean(errors**2), 1)
        return found.correlations * np.outer(found.deviations, found.deviations)
