"""The evaluator for many variables, where no one small basis suits every design."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from optimod.common.arrays import Real
from optimod.common.cache import Cache
from optimod.receptance.adjoint_batch import AdjointBatch, Steps
from optimod.receptance.designs import Designs
from optimod.receptance.evaluator import Evaluator, FullEvaluator
from optimod.receptance.sized_batch import Asked, SizedBatch
from optimod.receptance.variants import Batch, Design, batch_length, make_batch
from optimod.receptance.varying_entries import VaryingEntries

_POPULATION = 8  # designs, from which a batch is quicker on the condensed model


@dataclass(frozen=True)
class SizingEvaluator(Evaluator):
    """Analyses each design on its own modes, and gives adjoint gradients.

    `condensed` makes the evaluator that takes whole populations, if that is worth having.
    """

    entries: VaryingEntries
    full: FullEvaluator
    condensed: Callable[[], Evaluator] | None
    # A gradient is asked for where the last design was scored, and shares its analysis.
    _latest: Cache[SizedBatch] = field(default_factory=lambda: Cache(4))
    _asked: Asked = field(default_factory=dict)
    reduced = False
    has_gradients = True

    def __call__(self, batch: Batch) -> Designs:
        if self.condensed and batch_length(batch) >= _POPULATION:
            return self.condensed()(batch)
        return self._sized(batch)

    def in_full(self, batch: Batch) -> Designs:
        return self.full(batch)

    def neighbours(self, design: Design, steps: Real) -> Designs:
        base, count = self._sized(make_batch([design])), len(steps)
        slopes = self.entries.slopes(np.array(list(design.values())))
        changes = sparse.csr_array((steps, np.arange(count), np.r_[0, : count + 1])) @ slopes
        return AdjointBatch(base, Steps(design, np.arange(-1, count), np.append(0, steps)), changes)

    @property
    def batch_size(self) -> int:
        return 64 if self.condensed else 4

    def _sized(self, batch: Batch) -> SizedBatch:
        key = self.entries.as_array(batch).tobytes()
        return self._latest.get_or_make(
            key, lambda: SizedBatch(self.entries, batch, self.full.original, self._asked)
        )
