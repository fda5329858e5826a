"""Separation margins and amplification factors, as API 617 and API 684 define them."""

import numpy as np

from optimod.common.arrays import Real
from optimod.linalg.peaks import parabolic_peak

DAMPED_ENOUGH = 2.5  # an amplification factor below this needs no margin
TORSIONAL_MARGIN = 0.10  # whatever the damping
_FLANKS = 3.0  # the factor on a critical speed within which its half-power points are looked for


def actual_margin(critical: Real, low: float, high: float) -> Real:
    """Return the distance from the operating range, over its nearer end; negative inside it."""
    return np.maximum(1 - critical / low if low else -np.inf, critical / high - 1)


def required_margin(amplification: Real, above: Real) -> Real:
    """Return the margin for a critical speed below or `above` the range; −∞ if none is needed."""
    base = 0.17 * (1 - 1 / (np.maximum(amplification, DAMPED_ENOUGH) - 1.5))
    needed = np.where(above, np.minimum(0.10 + base, 0.26), np.minimum(base, 0.16))
    return np.where(amplification < DAMPED_ENOUGH, -np.inf, needed)


def modal_amplification(damping_ratio: Real) -> Real:
    """Return 1/(2ζ), which is infinite for a mode without damping or an unstable one."""
    with np.errstate(divide="ignore"):
        return 0.5 / np.maximum(damping_ratio, 0.0)


def speeds_about(critical: Real, damping_ratios: Real, count: int) -> Real:
    """Return (criticals, count) speeds: close together on each peak, and far out on its flanks.

    A neighbouring peak can hold the response above half power over a wide range.
    """
    width = np.clip(2 * damping_ratios, 4e-5, 0.3)[:, None]
    steps = np.arcsinh(np.log(_FLANKS) / width) * np.linspace(-1, 1, count)
    return critical[:, None] * np.exp(width * np.sinh(steps))


def half_power(speeds: Real, amplitudes: Real) -> tuple[Real, Real]:
    """Return the speed N_c and the factor N_c/(N₂ − N₁) of the peak nearest each row's middle.

    N₁ and N₂ are where the amplitude has fallen to 1/√2 of the peak's. If only one side falls
    that far, it counts twice; if neither does, or there is no peak, the factor is zero.
    """
    rows, index = np.arange(len(speeds)), np.arange(speeds.shape[1])
    inner = amplitudes[:, 1:-1]
    peaks = (inner > amplitudes[:, :-2]) & (inner >= amplitudes[:, 2:])
    top = 1 + np.where(peaks, abs(index[1:-1] - index.mean()), np.inf).argmin(axis=1)
    around = (rows[:, None], top[:, None] + [-1, 0, 1])
    centre, height = parabolic_peak(speeds[around], amplitudes[around])
    level = height / np.sqrt(2)
    widths = []
    for side in (-1, 1):
        steps = side * (index - top[:, None])
        fallen = (amplitudes <= level[:, None]) & (steps > 0)
        outer = np.where(fallen.any(axis=1), np.where(fallen, steps, np.inf).argmin(axis=1), top)
        a, b = (rows, outer), (rows, outer - side)
        with np.errstate(all="ignore"):
            share = (level - amplitudes[a]) / (amplitudes[b] - amplitudes[a])
            width = abs(speeds[a] + share * (speeds[b] - speeds[a]) - centre)
        widths.append(np.where(fallen.any(axis=1), width, np.nan))
    total = np.fmin(*widths) + np.fmax(*widths)
    return centre, np.where(peaks.any(axis=1) & (total > 0), centre / total, 0.0)
