"""How well the data of a least-squares fit determine its parameters, to first order."""

from dataclasses import dataclass

import numpy as np

from optimod.common.arrays import Index, Mask, Real
from optimod.common.tolerances import TINY

# Of the largest singular value: below it a direction is lost in the rounding of the slopes.
_NULL = 1e-4
_OWN_VARIANCE = 8  # spare points that a series needs to tell its own noise
_ROUND_OFF = 1e-7  # of the nominal noise: no fit is believed to be closer than this
_NO_EFFECT = 1e-6  # of the noise: a parameter that moves the data less over its range does nothing
_ENTANGLED = 1e-4  # share of a parameter's direction that the data may leave open


@dataclass(frozen=True)
class Dataset:
    """Some rows of a fit, which share a nominal noise."""

    rows: Index
    series: Index  # of each row; a series has one noise level
    nominal: float  # the size of a residual that the weights expect
    stated: bool  # whether the user vouches for that
    along_curves: bool


@dataclass(frozen=True)
class Covariance:
    deviations: Real  # infinite for a parameter that can take any value
    correlations: Real  # NaN beside such a one
    factors: Real  # deviations on each side of a 95 % interval
    estimator: Real  # J⁺ (parameters, rows): the shifts that would explain a change of residuals
    entangled: Mask  # has an effect, but others can undo it exactly
    assumed: list[int]  # the data sets whose noise could not be estimated, and was not stated
    trending: list[int]  # those whose residuals follow a trend
    exceeding: list[int]  # those whose residuals are far above their stated noise


def covariance(jacobian: Real, residuals: Real, spans: Real, datasets: list[Dataset]) -> Covariance:
    """Return J⁺ Σ J⁺ᵀ, with the noise Σ of each series estimated from its own residuals."""
    count, sizes = jacobian.shape[1], np.linalg.norm(jacobian, axis=0)
    acting = sizes * spans > _NO_EFFECT * min(data.nominal for data in datasets)
    inverse, entangled = np.zeros(jacobian.T.shape), np.zeros(count, bool)
    if acting.any():
        left, values, right = np.linalg.svd(jacobian[:, acting] / sizes[acting], False)
        kept = values > _NULL * values[0]
        inverse[acting] = (right[kept].T / values[kept]) @ left[:, kept].T / sizes[acting, None]
        entangled[acting] = 1 - (right[kept] ** 2).sum(axis=0) > _ENTANGLED
    spare = 1 - np.einsum("kn,nk->k", jacobian, inverse)

    shares, freedoms, assumed, trending, exceeding = [], [], [], [], []
    for i, data in enumerate(datasets):
        for rows in _pool_series(data, spare):
            freedom, nominal = spare[rows].sum(), data.nominal**2
            variance = (residuals[rows] ** 2).sum() / max(freedom, 1e-9)
            if freedom < 0.5 or (data.stated and variance < nominal):
                variance, freedom = nominal, np.inf
                assumed += [] if data.stated else [i]
            exceeding += [i] if data.stated and variance > 9 * nominal else []
            trend = _trend(residuals[rows]) if data.along_curves else 0.0
            if trend and variance > 1e-8 * nominal:
                # Neighbours that err alike are fewer independent points than they seem.
                alike = min((1 + trend) / (1 - trend), len(rows))
                variance, freedom = variance * alike, max(freedom / alike, 1)
                trending.append(i)
            variance = max(variance, _ROUND_OFF**2 * nominal)
            shares.append(variance * inverse[:, rows] @ inverse[:, rows].T)
            freedoms.append(freedom)

    total, known = np.sum(shares, axis=0), acting & ~entangled
    deviations = np.where(known, np.sqrt(total.diagonal()), np.nan)
    # Welch and Satterthwaite's degrees of freedom, for a sum of estimated variances.
    doubt = sum(share.diagonal() ** 2 / n for share, n in zip(shares, freedoms, strict=True))
    with np.errstate(all="ignore"):
        from scipy.special import stdtrit

        factors = stdtrit(np.clip(np.nan_to_num(deviations**4 / doubt, nan=1e6), 1, 1e6), 0.975)
    return Covariance(
        np.where(known, deviations, np.inf),
        np.clip(total / np.outer(deviations, deviations), -1, 1),
        factors,
        inverse,
        entangled,
        *(sorted(set(indices)) for indices in (assumed, trending, exceeding)),
    )


def _pool_series(data: Dataset, spare: Real) -> list[Index]:
    """Return the rows of each series; or all together, if one is too short to tell its noise."""
    apart = [data.rows[data.series == label] for label in np.unique(data.series)]
    return apart if all(spare[rows].sum() >= _OWN_VARIANCE for rows in apart) else [data.rows]


def _trend(residuals: Real) -> float:
    """Return the correlation of neighbouring residuals, or zero if chance explains it."""
    correlation = residuals[1:] @ residuals[:-1] / max(residuals @ residuals, TINY)
    return min(float(correlation), 0.999) if correlation > 4 / np.sqrt(len(residuals)) else 0.0
