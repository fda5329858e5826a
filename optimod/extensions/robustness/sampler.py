"""Evaluates the goals on samples about each design: its scatter, and the noise of measured parts.

Scattered parameters become variables of a second condensed model, so a sample costs what a design
does. Noise is small enough to act linearly: its effect comes from a few replicas of the fit.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from optimod.common import units
from optimod.common.arrays import Real
from optimod.common.errors import ImpossibleDesign, collected_warnings
from optimod.extensions.robustness.replicas import Replicas
from optimod.extensions.robustness.scatter import normal_draws, read_scatters
from optimod.receptance.designs import Designs
from optimod.receptance.evaluator import Evaluator, FullEvaluator
from optimod.receptance.full_batch import FullBatch
from optimod.receptance.variants import (
    Batch,
    batch_length,
    group_by_values,
    make_batch,
    select_designs,
    split_batch,
)
from optimod.study.compiled import CompiledStudy
from optimod.study.extension import extensions_of
from optimod.study.stability import StabilityMonitor, judge_stability

SEARCHED, STATED = 64, 4096  # samples a design
_LEAP = 30  # margins of stability in one standard deviation
_ONE_BY_ONE = 256  # where samples cannot share a mesh


@dataclass(frozen=True)
class Samples:
    """One goal on the samples, (designs, samples, k): its raw numbers and its figure."""

    values: Real
    figures: Real
    # (designs, samples, 1): how far past stability each sample is; no column where none can be.
    instability: Real


class Sampler:
    def __init__(self, compiled: CompiledStudy) -> None:
        self.compiled, self.scatters = compiled, read_scatters(compiled)
        self._latest: tuple[Designs, dict[int, Samples]] | None = None
        self._draws: dict[tuple[int, int], Real] = {}
        self._uncertainties = [u for e in extensions_of(compiled) if (u := e.uncertainty(compiled))]
        self._is_noisy = bool(compiled.system.measured or self._uncertainties)

    @property
    def has_sources(self) -> bool:
        return bool(self.scatters or self._is_noisy)

    @property
    def sources(self) -> list[str]:
        noise = self._replicas.sources if self._is_noisy else []
        return [*self.scatters, *noise]

    @property
    def left_out(self) -> list[str]:
        """What else could move the figures, and is in no interval."""
        return self._replicas.left_out if self._is_noisy else []

    @cached_property
    def goals(self) -> list[int]:
        """The places of the goals that are sampled: all but those about the samples themselves."""
        return [i for i, goal in enumerate(self.compiled.goals) if not goal.about_samples]

    def samples(self, designs: Designs) -> dict[int, Samples]:
        """Return each goal's samples. A verified design gets many, centred on its own figures."""
        if self._latest is None or self._latest[0] is not designs:
            stated = designs.exact and len(designs) == 1
            with np.errstate(all="ignore"), collected_warnings():
                self._latest = designs, self._sample(designs, stated)
        return self._latest[1]

    def _sample(self, designs: Designs, stated: bool) -> dict[int, Samples]:
        count = SEARCHED
        if stated:
            count = STATED if not self.scatters or self._evaluator.reduced else _ONE_BY_ONE
        noise = self._noise(designs, stated) if self._is_noisy else None
        columns = len(self.scatters) + (0 if noise is None else noise.shape[1])
        if (count, columns) not in self._draws:
            self._draws[count, columns] = normal_draws(count, columns, linear=not self.scatters)
        draws = self._draws[count, columns]
        nominal, widths = self._numbers(designs)
        numbers = np.repeat(nominal[:, None], count, axis=1)
        if self.scatters:
            numbers += self._departures(designs.values, draws[:, : len(self.scatters)])
        parts = np.split(numbers, np.cumsum(widths)[:-1], axis=2)
        if noise is not None:
            errors = np.split(
                draws[:, len(self.scatters) :] @ noise, np.cumsum(widths)[:-1], axis=2
            )
            for k, (part, error) in enumerate(zip(parts, errors, strict=True)):
                # A frequency or an amplitude errs by a factor, and so stays above zero.
                scaled = (
                    bool(k % 2) and self.compiled.goals[self.goals[k // 2]].quantity != units.RATIO
                )
                part += np.where(scaled & (part > 0), part * np.expm1(error / part), error)
        return {
            i: Samples(parts[2 * k], parts[2 * k + 1], parts[-1]) for k, i in enumerate(self.goals)
        }

    @cached_property
    def _watch(self) -> StabilityMonitor | None:
        """Where samples are checked for instability; None if none can be unstable."""
        compiled, source = self.compiled, self.compiled.model
        ranges = compiled.speed_ranges(compiled.reference)
        extremes = np.array([[-3.5], [3.5], [3.5], [-3.5]]) * np.ones(len(self.scatters))
        extremes[2:, 1::2] *= -1
        batch = self._draw_batch(
            select_designs(source.probes, np.arange(4) % batch_length(source.probes)), extremes
        )
        designs = [source.reference, *split_batch(batch)][: 2 if compiled.system.is_large else 5]
        closest: set[float] = set()
        for design in designs:
            with suppress(ImpossibleDesign):
                closest |= {
                    *judge_stability(
                        FullBatch(source.variants, make_batch([design])), ranges
                    ).closest
                }
        return compiled.watch(closest) if closest else None

    def _numbers(self, designs: Designs) -> tuple[Real, list[int]]:
        """Return each goal's raw numbers and figure, then the instability; and their widths."""
        parts = []
        for i in self.goals:
            goal = self.compiled.goals[i]
            names = sorted(goal.names()) if goal.bound_per_design else []
            filled: list[Real] = []
            for setting, index in group_by_values(designs.values, names):
                some, bound = designs.only(index) if names else designs, goal.bound(setting)
                both = (
                    bound.evaluate(some),
                    np.reshape(bound.reported_figure(some), (len(some), -1)),
                )
                filled = filled or [np.zeros((len(designs), each.shape[1])) for each in both]
                filled[0][index], filled[1][index] = both
            parts += filled
        blank = np.zeros((len(designs), 0))
        parts.append(self._watch.instability(designs)[:, None] if self._watch else blank)
        numbers = np.hstack(parts)
        return np.where(designs.possible[:, None], numbers, np.nan), [p.shape[1] for p in parts]

    def _departures(self, values: Batch, draws: Real) -> Real:
        """Return how each sample differs from its design, (designs, samples, numbers)."""
        draws, count = np.vstack([0 * draws[:1], draws]), batch_length(values)
        batch: Batch = {name: np.repeat(column, len(draws)) for name, column in values.items()}
        batch = self._draw_batch(batch, np.tile(draws, (count, 1)))
        size = self._evaluator.batch_size
        chunks = (
            select_designs(batch, slice(i, i + size)) for i in range(0, batch_length(batch), size)
        )
        parts = [self._evaluator.ask(self._numbers, chunk)[0] for chunk in chunks]
        numbers = np.vstack(parts).reshape(count, len(draws), -1)
        return np.where(numbers[:, 1:] == numbers[:, :1], 0, numbers[:, 1:] - numbers[:, :1])

    def _draw_batch(self, batch: Batch, draws: Real) -> Batch:
        parameters, drawn = self.compiled.study.problem.parameters, dict(batch)
        for (name, scatter), normal in zip(self.scatters.items(), draws.T, strict=True):
            centre = batch[name] if name in batch else np.array(float(parameters[name]))
            drawn[name] = scatter.draw_values(centre, normal)
        return drawn

    @cached_property
    def _evaluator(self) -> Evaluator:
        """The study's designs, with the scattered parameters as further variables."""
        model, parameters = self.compiled.model, self.compiled.study.problem.parameters
        reference = {n: float(parameters[n]) for n in self.scatters if n not in model.reference}
        count = batch_length(model.probes) if model.probes else 48
        draws = np.random.default_rng(0).uniform(-3.5, 3.5, (count, len(self.scatters)))
        probes = self._draw_batch(model.probes, draws)
        full = FullEvaluator(model.variants, self.compiled.original_model, model.system)
        return full.condense(
            {**model.reference, **reference}, probes, questions=self._numbers, roots_a_mode=2
        )

    def _noise(self, designs: Designs, stated: bool) -> Real:
        """Return independent causes (designs, causes, numbers) of one standard deviation each."""
        step, evaluators = self._replicas_in_full if stated else self._replicas_condensed
        centre, *others = (self._numbers(each(designs.values))[0] for each in evaluators)
        changes = (
            np.nan_to_num(np.stack(others, axis=1) - centre[:, None], posinf=0, neginf=0) / step
        )
        if self._watch:
            # A mounting brings a mode of its own, and the least damping then leaps: no slope.
            changes[..., -1] *= abs(changes[..., -1]) < _LEAP * (1 + abs(centre[:, -1:]))
        if stated:
            # What the lines and their fit differ by is one more cause.
            gap = np.nan_to_num(self._numbers(designs)[0] - centre, posinf=0, neginf=0)
            changes = np.concatenate([changes, gap[:, None]], axis=1)
        if changes.shape[1] <= changes.shape[2]:
            return changes
        factor: Any = np.linalg.qr(changes, mode="r")  # the same covariance from fewer causes
        return factor * np.where(np.diagonal(factor, axis1=1, axis2=2) < 0, -1, 1)[:, :, None]

    @cached_property
    def _replicas(self) -> Replicas:
        variants, study = self.compiled.model.variants, self.compiled.study
        words = {leaf for _, leaf in study.leaves() if isinstance(leaf, str)}
        words |= {place for places in variants.places.values() for place in places}
        words |= {dof for goal in study.goals for dof in goal.shape_dofs()}
        return Replicas(variants, self.compiled.system, words, self._uncertainties)

    def _replica_evaluators(self, most: int, step: float) -> list[FullEvaluator]:
        model = self.compiled.model
        every = [model.variants, *self._replicas.make_variants(most, step)]
        return [FullEvaluator(each, FullBatch(each.unmodified, {}), model.system) for each in every]

    @cached_property
    def _replicas_in_full(self) -> tuple[float, Sequence[Evaluator]]:
        step, most = 1e-3, 64 if self.compiled.system.size < 150 else 24
        return step, self._replica_evaluators(most, step)

    @cached_property
    def _replicas_condensed(self) -> tuple[float, Sequence[Evaluator]]:
        """A longer step, to stand out from what two reduced models differ by."""
        model, step = self.compiled.model, 0.02
        return step, [
            full.condense(model.reference, model.probes)
            for full in self._replica_evaluators(12, step)
        ]
