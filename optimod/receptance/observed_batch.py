"""Finds out what a goal of the user's own needs, by noting what it asks of one design."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from optimod.common.arrays import Selection
from optimod.receptance.full_batch import FullBatch


class ObservedBatch(FullBatch):
    """Answers like the full model, and notes the speeds (rad/s) and frequencies (Hz) asked for."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.asked_speeds: set[float] = set()
        self.asked_frequencies: set[float] = set()

    def only(self, index: Selection) -> Self:
        subset = super().only(index)
        subset.asked_speeds, subset.asked_frequencies = self.asked_speeds, self.asked_frequencies
        return subset

    def note_question(self, frequencies: ArrayLike, speeds: ArrayLike) -> None:
        self.asked_frequencies.update(np.ravel(frequencies).real.tolist())
        self.asked_speeds.update(np.ravel(speeds).tolist())
