"""Makes a modal model passive, if it was written or saved with terms that give out energy."""

from dataclasses import replace

import numpy as np

from optimod.common.arrays import Real
from optimod.common.cache import Cache
from optimod.common.errors import warn
from optimod.common.tolerances import TINY
from optimod.measurement.frfset import FrfSet
from optimod.measurement.identification.identify import refit
from optimod.measurement.identification.modal_model import ModalModel

_ROUNDING = 1e-6  # of the receptance
_MOST_REFERENCES = 12
_MOST_CHANGE = 0.3
_judged = Cache[tuple[ModalModel, float | None]](8)  # a part is built many times in a run


def made_passive(model: ModalModel) -> ModalModel:
    """Return a passive model in place of a fit that is not quite so, with a warning.

    Any other model is returned as it is: one that is passive; and one without a band or far from
    any passive one, such as the whirling shapes of a rotor that are typed in for a correlation.
    """
    if model.band is None:
        return model
    numbers = (model.poles, model.shapes, model.upper, model.lower, model.coupling)
    key = (
        model.dofs,
        model.band,
        *(np.asarray(array).tobytes() for array in numbers if array is not None),
    )
    passive, change = _judged.get_or_make(
        key, lambda: (model, None) if is_passive(model) else _refit(model)
    )
    if change is None or change > _MOST_CHANGE:
        return model
    warn(
        "This modal part is not passive, so that a mere mass or spring could make it unstable. "
        f"It is replaced by the nearest passive one, whose FRFs differ by {change:.1%}."
    )
    return passive


def is_passive(model: ModalModel) -> bool:
    """Whether the model takes in energy at every frequency, and its residuals store it."""
    if not all(_is_positive(matrix) for matrix in (model.upper, model.lower)):
        return False
    if not model.shapes.imag.any():
        return model.coupling is None or _is_positive(
            np.diag(-2 * model.poles.real) + model.coupling
        )
    omega, size = model.poles.imag, len(model.dofs)
    beside = omega[:, None] - model.poles.real[:, None] * np.array([-30, -8, -2, 2, 8, 30])
    lines = np.r_[np.geomspace(1e-2 * omega.min(), 1e2 * omega.max(), 200), beside[beside > 0]]
    pairs = np.indices((size, size)).reshape(2, -1).T
    for line in lines:
        receptance = model.receptances(np.array([1j * line]), pairs).reshape(size, size)
        scale = np.sqrt(abs(receptance).max(axis=1) + TINY)
        if np.linalg.eigvalsh(receptance.imag / np.outer(scale, scale))[-1] > _ROUNDING:
            return False
    return True


def _is_positive(matrix: Real) -> bool:
    scale = np.sqrt(abs(matrix).max(axis=1) + TINY)
    return bool(np.linalg.eigvalsh(matrix / np.outer(scale, scale))[0] > -_ROUNDING)


def _refit(model: ModalModel) -> tuple[ModalModel, float]:
    """Fit a passive model with the same modes to the FRFs of one; also return how far it is off."""
    hertz = model.frequencies if len(model.poles) else np.array([10.0, 1000.0])
    low, high = model.band or (hertz.min() / 2, 2 * hertz.max())
    lines = np.geomspace(max(low, min(hertz.min() / 3, high / 3)), high, 600)
    beside = hertz[:, None] * (1 + np.geomspace(1e-4, 0.03, 12)) ** np.array([[[-1]], [[1]]])
    lines = np.union1d(lines, beside[(beside > lines[0]) & (beside < high)])
    # A fit's residuals are filled in only where FRFs were measured, so those columns are trusted.
    filled = np.count_nonzero(abs(model.upper) + abs(model.lower), axis=0)
    references = np.flatnonzero(filled == filled.max())[:_MOST_REFERENCES].tolist()
    pairs = np.array([(i, j) for j in references for i in range(len(model.dofs))])
    values = model.receptances(2j * np.pi * lines, pairs)
    frfs = FrfSet(model.dofs, pairs, lines, values, np.ones(values.shape, bool))
    passive = refit(frfs, model)
    change = np.median(abs(passive.receptances(frfs.s, pairs) - values) / (abs(values) + TINY))
    return replace(passive, band=model.band), float(change)
