"""From samples of the goals to probabilities and intervals."""

import numpy as np

from optimod.common.arrays import Real
from optimod.common.tolerances import ROUNDING, TINY
from optimod.extensions.robustness.sampler import Sampler, Samples
from optimod.goals.outcome import plain
from optimod.receptance.designs import Designs
from optimod.results.robustness import GoalScatter, Robustness
from optimod.study.compiled import CompiledStudy

_KERNEL = 0.45  # standard deviations


def shortfalls(compiled: CompiledStudy, sampled: dict[int, Samples]) -> Real:
    """Return (designs, samples, limits): by how much each limit of some goals is broken.

    An unstable build meets no goal, so stability is one more limit, unless there is no other.
    """
    columns = []
    for goal, samples in sampled.items():
        *shape, width = samples.values.shape
        terms = compiled.goals[goal].terms(
            samples.values.reshape(-1, width), np.ones(width), compiled.system
        )
        if terms.excess is not None:
            columns.append(terms.excess.reshape(*shape, -1))
        elif terms.errors is not None:
            columns += [(sign * terms.errors - 1).reshape(*shape, -1) for sign in (1, -1)]
    instability = next(iter(sampled.values())).instability
    return np.concatenate([*columns, instability if columns else instability[..., :0]], axis=2)


def share_met(shortfall: Real) -> Real:
    """Return the share of the samples that keep every limit. No number of them shows certainty."""
    count = shortfall.shape[1]
    return np.minimum((shortfall <= ROUNDING).all(axis=2).sum(axis=1), count - 0.5) / count


def reliability(shortfall: Real) -> Real:
    """Return Φ⁻¹ of the probability of keeping every limit, smooth even where no sample does.

    Each sample is blurred by a normal kernel, and drawn towards the mean by as much as keeps the
    variance. For normal shortfalls that leaves the probability unchanged.
    """
    from scipy.special import log_ndtr, logsumexp, ndtri_exp

    mean = shortfall.mean(axis=1, keepdims=True)
    deviation = shortfall.std(axis=1, keepdims=True) + 1e-6 * (abs(mean) + 1)
    drawn_in = mean + (shortfall - mean) * np.sqrt(1 - _KERNEL**2)
    held = log_ndtr(-drawn_in / (_KERNEL * deviation)).sum(axis=2)
    success = logsumexp(held, axis=1) - np.log(held.shape[1])
    failure = np.log(-np.expm1(held).mean(axis=1) + TINY)
    return np.where(
        success < failure, ndtri_exp(success.clip(max=-0.5)), -ndtri_exp(failure.clip(max=-0.5))
    )


def robustness(sampler: Sampler, design: Designs) -> Robustness:
    """Return the scatter of one verified design's figures."""
    compiled, sampled, goals = sampler.compiled, sampler.samples(design), []
    for i, samples in sampled.items():
        limits = shortfalls(compiled, {i: samples})
        figures, interval, deviation = samples.figures[0], None, None
        unsteady = (samples.instability[0] > 0).any(axis=1) & compiled.goals[i].steady
        figures = figures[np.isfinite(figures).all(axis=1) & ~unsteady]
        if len(figures) > 0.95 * samples.figures.shape[1]:
            figures = figures[:, 0] if figures.shape[1] == 1 else figures
            interval = plain(np.quantile(figures, [0.025, 0.975], axis=0).T)
            deviation = plain(figures.std(axis=0))
        goals.append(
            GoalScatter(
                name=str(compiled.goals[i].name),
                interval=interval,
                deviation=deviation,
                probability=share_met(limits)[0] if limits.size else None,
            )
        )
    every, unstable = shortfalls(compiled, sampled), samples.instability[0] > 0
    return Robustness(
        sources=tuple(sampler.sources),
        samples=every.shape[1],
        probability=share_met(every)[0] if every.size else None,
        goals=tuple(goals),
        unstable=unstable.any(axis=1).mean(),
        left_out=tuple(sampler.left_out),
    )
