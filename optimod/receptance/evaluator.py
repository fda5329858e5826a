"""Evaluators turn the values of a batch of designs into `Designs` that goals can question."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from optimod.common.arrays import Real
from optimod.common.errors import warn
from optimod.receptance.attachment_batch import AttachmentBatch, attachment_model
from optimod.receptance.attachment_model import AttachmentModel
from optimod.receptance.condensed import CondensedModel
from optimod.receptance.designs import Designs
from optimod.receptance.full_batch import FullBatch
from optimod.receptance.perturbation import FirstOrderPerturbation
from optimod.receptance.reduced_batch import ReducedBatch
from optimod.receptance.sliding import SlidingPart
from optimod.receptance.variable_part import VariablePart
from optimod.receptance.variants import Batch, Design, Variants, make_batch, select_designs
from optimod.structure.part import MeshChanged
from optimod.structure.system import System

T = TypeVar("T")
Questions = Callable[[Designs], Any]  # with `may_slide`, it returns each goal's raw numbers

_AGREEMENT = 0.01
_MEMORY = 4_000_000  # numbers in the largest array of one step
_BATCH_SIZES = (8, 8192)  # below, calls cost more than designs; above, the cache overflows


class Evaluator(ABC):
    """Call it with a batch. A subclass writes `__call__` and `in_full`."""

    # False where each design costs a full analysis, so that screens and bounds gain nothing.
    reduced = True
    # Whether it has `neighbours`.
    has_gradients = False

    @abstractmethod
    def __call__(self, batch: Batch) -> Designs: ...

    @abstractmethod
    def in_full(self, batch: Batch) -> Designs:
        """Return the same designs on their full models."""

    @property
    def batch_size(self) -> int:
        """The number of designs to evaluate at a time."""
        return 64

    def perturbed(self, batch: Batch, base: Batch) -> Designs:
        """Return the designs of a Jacobian: equally many a tiny step from each of `base`."""
        return self(batch)

    def neighbours(self, design: Design, steps: Real) -> Designs:
        """Return the design, and then one for each variable that has moved by its tiny step."""
        raise NotImplementedError

    def ask(self, question: Callable[[Designs], T], batch: Batch, base: Batch | None = None) -> T:
        """Put a question to a batch; to its full models, if it turns out to change the mesh."""
        try:
            return question(self(batch) if base is None else self.perturbed(batch, base))
        except MeshChanged:
            return question(self.in_full(batch))


@dataclass(frozen=True)
class FullEvaluator(Evaluator):
    """Analyses design by design. `stand_in` lends its layout to one that cannot be built."""

    variants: Variants
    original: Designs
    stand_in: System
    reduced = False

    def __call__(self, batch: Batch) -> Designs:
        return self.in_full(batch)

    def in_full(self, batch: Batch) -> Designs:
        return FullBatch(self.variants, batch, self.original, self.stand_in)

    def condense(
        self,
        reference: Design,
        probes: Batch,
        *,
        system: System | None = None,
        questions: Questions | None = None,
        roots_a_mode: int = 1,
        tell: bool = False,
        may_slide: bool = False,
    ) -> Evaluator:
        """Return the condensed evaluator; or this one, if the designs cannot share a mesh.

        `system` is the reference, if it is assembled already. Given the `questions` that will be
        asked, each basis is built once for all of them. `tell` warns that the search will be slow.
        `may_slide` allows the rougher model of points that slide on a fixed mesh.
        """
        try:
            system = system or self.variants.system(reference)
            variable = VariablePart(self.variants, reference, system, probes)
            if questions and (few := attachment_model(variable, probes, self.original, questions)):
                return AttachmentEvaluator(few, self)
            return self._condensed(variable, probes, questions, roots_a_mode)
        except MeshChanged as change:
            with suppress(MeshChanged):
                if system and questions and may_slide:
                    variable = SlidingPart(self.variants, reference, system, probes)
                    sliding = self._condensed(variable, probes, questions, roots_a_mode)
                    if self._agrees_with(sliding, probes, questions):
                        return sliding
            if tell:
                warn(f"{change}, so each is analysed in full. This search is slower than most.")
        return self

    def _condensed(
        self, variable: VariablePart, probes: Batch, questions: Questions | None, roots_a_mode: int
    ) -> Evaluator:
        model = CondensedModel(variable, probes, self.original, roots_a_mode)
        if questions:
            model.set_planning(True)
            questions(ReducedBatch(model, make_batch([variable.reference])))
            model.set_planning(False)
        return CondensedEvaluator(model, self)

    def _agrees_with(self, other: Evaluator, probes: Batch, questions: Questions) -> bool:
        """A goal that looks at a sliding point itself would not see it move, and fails this."""
        few = select_designs(probes, slice(2, 4))
        answers = zip(questions(other(few)), questions(self(few)), strict=True)
        return all(
            np.allclose(rough, true, 0, _AGREEMENT * np.nan_to_num(abs(true)).max(axis=0), True)
            for rough, true in answers
        )


@dataclass(frozen=True)
class CondensedEvaluator(Evaluator):
    """Evaluates a whole batch on the condensed model."""

    model: CondensedModel
    full: FullEvaluator

    def __call__(self, batch: Batch) -> Designs:
        return ReducedBatch(self.model, batch)

    def in_full(self, batch: Batch) -> Designs:
        return self.full(batch)

    def perturbed(self, batch: Batch, base: Batch) -> Designs:
        # Even a tiny move of a stiff support adds a strain energy that is of the second order.
        slides = isinstance(self.model.variable, SlidingPart)
        return self(batch) if slides else FirstOrderPerturbation(self.model, batch, base)

    @property
    def batch_size(self) -> int:
        spread = self.model.at(0.0).probes.spread
        numbers = sum(30 * rows.size for rows, _ in spread)
        numbers += max(speed.numbers for speed in self.model.speeds.values())
        return int(np.clip(_MEMORY // max(numbers, 1), *_BATCH_SIZES))


@dataclass(frozen=True)
class AttachmentEvaluator(Evaluator):
    """Evaluates designs that each take a few of many candidate elements."""

    model: AttachmentModel
    full: FullEvaluator

    def __call__(self, batch: Batch) -> Designs:
        return AttachmentBatch(self.model, batch)

    def in_full(self, batch: Batch) -> Designs:
        return self.full(batch)

    @property
    def batch_size(self) -> int:
        return 256
