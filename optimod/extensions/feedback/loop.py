"""A study's `[feedback]`: every design gets its gains by the direct solution, and is then closed.

So a solver sees only the passive variables and the locations, and the goals see the closed loop.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from optimod.common.arrays import Mask, Real
from optimod.common.errors import ImpossibleDesign, InputError, located
from optimod.extensions.feedback.assignability import reach, refuse_the_unreachable
from optimod.extensions.feedback.assignment import ASSIGNED, TACTICS, Assignment
from optimod.extensions.feedback.control_effort import effort_frequency
from optimod.extensions.feedback.element import Feedback, FeedbackLoop
from optimod.goals.modal.frequencies import Pole
from optimod.measurement.coverage import check_coverage
from optimod.receptance.designs import Designs
from optimod.receptance.evaluator import Evaluator, FullEvaluator
from optimod.receptance.full_batch import FullBatch
from optimod.receptance.variants import (
    Batch,
    Design,
    Variants,
    group_by_values,
    make_batch,
    select_designs,
)
from optimod.study.compiled import CompiledStudy
from optimod.study.objective import goal_values
from optimod.study.stability import judge_stability

_KEY = "feedback"


class ClosedLoop:
    """The `DesignModel` of a study with `[feedback]`: its designs, each with its loop closed."""

    def __init__(self, compiled: CompiledStudy) -> None:
        self.compiled, study = compiled, compiled.study
        assert study.feedback is not None
        fixed = {k: v for k, v in study.problem.parameters.items() if k not in compiled.reference}
        with located(_KEY, compiled.file):
            self.wiring: FeedbackLoop = study.feedback.bound(fixed)
            self.shape = self._check_wiring(self.wiring.bound(compiled.reference))
        # The gains travel with a design as values of their own.
        self._names = [f"feedback gain {i}" for i in range(int(np.prod(self.shape)))]
        self.reference: Design = {**compiled.reference, **dict.fromkeys(self._names, 0.0)}
        self.variants = self._with_loop(compiled.variants)
        self.system = self.variants.system(self.reference)
        if compiled.system.measured:
            system = self.variants.system(self.reference | dict.fromkeys(self._names, 1.0))
            with located(file=study.problem.file or ""):
                check_coverage(system, [])

    def _check_wiring(self, wiring: FeedbackLoop) -> tuple[int, int, int]:
        system = self.compiled.system
        sensors, (dofs, shares) = (
            wiring.sensor_dofs(system.layout),
            wiring.distribution(system.layout),
        )
        for key, named in (("sensors", sensors), ("actuators", dofs)):
            with located(key):
                system.observe(named)
        direction = wiring.input_direction
        if direction is not None and (len(direction) != shares.shape[1] or not any(direction)):
            raise InputError(
                f"needs a share for each of {shares.shape[1]} actuators, not all zero.",
                "input_direction",
            )
        if self.compiled.goals and not self.goals:
            raise InputError(
                "its gains follow from `pole`, `zero` and `keep_modes` goals, and there are none. "
                "For other goals, add a `feedback` modification whose gains are variables."
            )
        return 2, len(sensors), shares.shape[1]

    @property
    def goals(self) -> list[Any]:
        """The goals that the gains are solved for."""
        return [goal for goal in self.compiled.goals if isinstance(goal, ASSIGNED)]

    def _with_loop(self, variants: Variants) -> Variants:
        displacement, velocity = np.reshape([f"${n}" for n in self._names], self.shape).tolist()
        element = Feedback(actuators="any", displacement=displacement, velocity=velocity)
        keys = ("actuators", "at", "sensors", "bandwidth")
        element = element.model_copy(update={key: getattr(self.wiring, key) for key in keys})
        return replace(
            variants,
            modifications={**variants.modifications, _KEY: element},
            start={**variants.start, **dict.fromkeys(self._names, 0.0)},
            spans={
                **variants.spans,
                **dict.fromkeys(self._names, np.inf),
            },  # no `change` counts them
        )

    def open_loop_design(self, design: Design) -> FullBatch:
        """Return one design in full, without this loop; a measured part by its fit."""
        unreduced = self.compiled.unreduced
        return FullBatch(unreduced, make_batch([design]), FullBatch(unreduced.unmodified, {}))

    def analyse_design(self, design: Design) -> FullBatch:
        compiled, opened = self.compiled, self.open_loop_design(design)
        variants, speeds = self._with_loop(compiled.unreduced), compiled.speed_ranges(design)
        if not compiled.study.variables:
            refuse_the_unreachable(compiled, self.wiring, opened)

        def close(values: Batch) -> Designs:
            return compiled.verifier(variants, values, compiled.original)

        def stable(closed: Any) -> Mask:
            return np.array([not judge_stability(closed, speeds).faults])

        return cast(FullBatch, self.close(opened, close, stable))

    def seems_stable(self, closed: Designs) -> Mask:
        return self.compiled.watch().instability(closed) <= 0

    @cached_property
    def open_model(self) -> Evaluator:
        """The designs without this loop."""
        passive = self.compiled
        return passive.in_full.condense(
            passive.reference, passive.probes, system=passive.system, tell=True
        )

    @cached_property
    def probes(self) -> Batch:
        """The study's probes with gains like their own: none absurd, and none quite zero."""
        probes = self.compiled.probes
        gains = np.nan_to_num(self._gains(self._assignments(self.open_model(probes)), TACTICS[0]))
        gains = gains.reshape(len(gains), 2, -1) * np.array([[1], [self._omega]])
        sizes = abs(gains).max(axis=(1, 2), keepdims=True)
        usual = np.median(sizes) or 1.0
        gains = gains / np.maximum(sizes / (3 * usual), 1)
        gains += 1e-3 * usual * np.random.default_rng(0).uniform(-1, 1, gains.shape)
        return self._with(probes, gains / np.array([[1], [self._omega]]))

    def evaluator(self) -> Evaluator:
        closed = FullEvaluator(self.variants, self.compiled.original_model, self.system)
        reduced = self.open_model.reduced
        return _ClosedLoopEvaluator(
            self, closed.condense(self.reference, self.probes) if reduced else closed
        )

    def close(
        self, opened: Designs, close: Callable[[Batch], Designs], stable: Callable[[Designs], Mask]
    ) -> Designs:
        """Close each design by the first tactic that meets the goals and is stable."""
        if not self.goals:
            return close(self._with(opened.values, np.zeros((len(opened), *self.shape))))
        assignments = self._assignments(opened)
        gains = np.nan_to_num(self._gains(assignments, TACTICS[0]))
        closed = close(self._with(opened.values, gains))
        merit = self._merit(closed, stable)
        for tactic in TACTICS[1:]:
            if merit.min() == 3:
                break
            other = self._gains(assignments, tactic)
            index = np.flatnonzero((merit < 3) & np.isfinite(other).all(axis=(1, 2, 3)))
            if len(index):
                with suppress(ImpossibleDesign):
                    trial = close(self._with(select_designs(opened.values, index), other[index]))
                    trial_merit = self._merit(trial, stable)
                    # Short of full success, the plain solution tells best what went wrong.
                    better = index[(trial_merit == 3) | (trial_merit > merit[index] + 1)]
                    if len(better):
                        gains[better], merit[better] = (
                            other[better],
                            trial_merit[np.isin(index, better)],
                        )
                        whole = len(better) == len(opened)
                        closed = trial if whole else close(self._with(opened.values, gains))
        return closed

    def _merit(self, closed: Designs, stable: Callable[[Designs], Mask]) -> Real:
        """Return 2 for meeting the assigned goals, and 1 more for being stable."""
        with np.errstate(all="ignore"):
            errors = np.hstack([goal_values(goal, closed) for goal in self.goals])
            return 2 * (abs(errors) <= 1).all(axis=1) + stable(closed)

    def _assignments(self, opened: Designs) -> list[tuple[Any, Assignment]]:
        names = sorted(self.wiring.names().union(*(goal.names() for goal in self.goals)))
        return [
            (
                index,
                Assignment(
                    opened.only(index) if names and len(opened) > 1 else opened,
                    self.wiring.bound(setting),
                    [goal.bound(setting) for goal in self.goals],
                    self.repeats,
                    self._omega,
                ),
            )
            for setting, index in group_by_values(opened.values, names)
        ]

    def _gains(self, assignments: Sequence[tuple[Any, Assignment]], tactic: str) -> Real:
        gains = np.zeros(
            (sum(len(assignment.designs) for _, assignment in assignments), *self.shape)
        )
        for index, assignment in assignments:
            with np.errstate(all="ignore"):
                gains[index] = assignment.gains(tactic)
        return gains

    def _with(self, values: Batch, gains: Real) -> Batch:
        return {**values, **dict(zip(self._names, gains.reshape(len(gains), -1).T, strict=True))}

    @cached_property
    def _omega(self) -> float:
        return 2 * np.pi * effort_frequency(self.compiled.context())

    @cached_property
    def repeats(self) -> list[int]:
        """A numbered mode that is a pair moves as one, if the loop reaches both."""
        reference = self.compiled.reference
        opened, wiring = self.open_loop_design(reference), self.wiring.bound(reference)
        counts = []
        for goal in (goal.bound(reference) for goal in self.goals):
            numbered = isinstance(goal, Pole) and goal.mode
            counts.append(
                max(min(reach(opened, wiring, goal, goal.mode)[1:]), 1) if numbered else 1
            )
        return counts


class _ClosedLoopEvaluator(Evaluator):
    def __init__(self, loop: ClosedLoop, closed: Evaluator) -> None:
        self._loop, self._closed, self.reduced = loop, closed, closed.reduced

    def __call__(self, batch: Batch) -> Designs:
        return self._loop.close(self._loop.open_model(batch), self._closed, self._loop.seems_stable)

    def in_full(self, batch: Batch) -> Designs:
        opened = self._loop.open_model.in_full(batch)
        return self._loop.close(opened, self._closed.in_full, self._loop.seems_stable)

    @property
    def batch_size(self) -> int:
        return min(self._closed.batch_size, 1024)
