"""What reciprocity tells about the sensors: a gain or a sign in which one differs from the rest."""

import numpy as np

from optimod.common.arrays import Real
from optimod.measurement.frfset import FrfSet, mismatch

_SAME_CURVE = 0.5  # a larger mismatch between Hᵢⱼ and Hⱼᵢ is more than a gain could explain


def sensor_gains(frfs: FrfSet) -> Real:
    """Return each DOF's log gain against the median one; NaN where no FRF was measured both ways.

    Hᵢⱼ/Hⱼᵢ is the ratio of two sensors' gains. Which of them is right, the FRFs cannot tell.
    """
    rows, ratios = [], []
    identity, coupling = np.eye(len(frfs.dofs)), frfs.coupling
    for entry, (i, j) in enumerate(frfs.pairs.tolist()):
        other = frfs.entries[j, i]
        if other > entry and coupling[entry] and coupling[other]:
            forward, backward = frfs.values[:, [entry, other]].T
            # Noise biases the size of weak lines, so only the stronger half counts.
            strength = abs(forward * backward * frfs.s**2)
            strong = (strength >= np.median(strength)) & (strength > 0)
            ratio = np.median(abs(forward[strong] / backward[strong])) if strong.any() else 1.0
            if min(mismatch(forward, sign * ratio * backward) for sign in (1, -1)) < _SAME_CURVE:
                rows.append(identity[i] - identity[j])
                ratios.append(np.log(ratio))
    if not rows:
        return np.full(len(identity), np.nan)
    gains = np.linalg.lstsq(np.array(rows), np.array(ratios), rcond=None)[0]
    gains[~np.any(rows, axis=0)] = np.nan
    return gains - np.nanmedian(gains)


def reciprocal_signs(frfs: FrfSet) -> Real:
    """Return −1 for each entry that is the negative of an earlier one measured the other way."""
    signs = np.ones(len(frfs.pairs))
    for entry, (i, j) in enumerate(frfs.pairs.tolist()):
        forward, other = frfs.values[:, [entry, frfs.entries[j, i]]].T
        if frfs.entries[j, i] < entry and mismatch(forward, -other) < mismatch(forward, other) / 2:
            signs[entry] = -1
    return signs
