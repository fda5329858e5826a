"""The lowest and highest value of a figure that a short search finds within the bounds."""

from contextlib import suppress

import numpy as np

from optimod.common.arrays import Real
from optimod.common.errors import ImpossibleDesign
from optimod.extensions.advice.subjects import Subject
from optimod.receptance.designs import Designs
from optimod.receptance.full_batch import FullBatch
from optimod.study.compiled import CompiledStudy

_SAMPLES, _ROUNDS, _MOVES = 256, 6, 64


class ReachableRange:
    """Of the passive design: a study's `[feedback]` stays open."""

    def __init__(self, compiled: CompiledStudy) -> None:
        self.compiled, self.space = compiled, compiled.design_space.space
        self._evaluator = compiled.in_full.condense(
            compiled.reference, compiled.probes, system=compiled.system
        )
        self._effort = 1 if self._evaluator.reduced else 8  # by which the search is cut

    def of(self, subject: Subject) -> tuple[float, float] | None:
        """Return the extremes, each worked out again on the full model."""
        space, generator = self.space, np.random.default_rng(0)
        count = _SAMPLES // self._effort
        corners = generator.integers(0, 2, (count // 2, space.size)).astype(float)
        corners[:2] = [[0], [1]]
        positions = space.settled(np.vstack([corners, space.sample(generator, count // 2)]))
        figures = self._figures(subject, positions)
        if not np.isfinite(figures).any():
            return None
        tried = []
        for sign in (1, -1):
            best = int(np.nanargmin(sign * figures))
            tried.append(self._push_to_extreme(subject, sign, positions[best], figures[best]))
        if subject.kind == "zero":
            # Far from the target, the nearest zero may be another one; so look close by too.
            off = np.nan_to_num(figures / subject.target - 1, nan=np.inf)
            tried += [positions[abs(off - aim).argmin()] for aim in (-0.1, -0.02, 0.02, 0.1)]
        ends = []
        for position in tried:
            with suppress(ImpossibleDesign):
                batch = self.compiled.design_space.batch(position[None])
                ends.append(_track_figure(subject, FullBatch(self.compiled.unreduced, batch))[0])
        ends = [float(end) for end in ends if np.isfinite(end)]
        return (min(ends), max(ends)) if ends else None

    def _push_to_extreme(self, subject: Subject, sign: int, position: Real, figure: float) -> Real:
        """Try each variable across its range, then the best of each together, and keep the best."""
        size = self.space.size
        marks = np.linspace(0, 1, max(2, _MOVES // (size * self._effort)))
        for _ in range(_ROUNDS):
            moves = np.tile(position, (size, len(marks), 1))
            moves[np.arange(size), :, np.arange(size)] = marks
            moves = self.space.settled(moves.reshape(-1, size))
            scores = np.nan_to_num(sign * self._figures(subject, moves), nan=np.inf)
            together = self.space.settled(marks[scores.reshape(size, -1).argmin(axis=1)][None])
            moves = np.vstack([moves, together])
            scores = np.append(
                scores, np.nan_to_num(sign * self._figures(subject, together), nan=np.inf)
            )
            if scores.min() >= sign * figure - 1e-7 * abs(figure):
                break
            position, figure = moves[scores.argmin()], sign * scores.min()
        return position

    def _figures(self, subject: Subject, positions: Real) -> Real:
        batch = self.compiled.design_space.batch(positions)
        designs, figures = self._evaluator.ask(lambda d: (d, _track_figure(subject, d)), batch)
        return np.where(designs.possible & self.space.allows(positions), figures, np.nan)


def _track_figure(subject: Subject, designs: Designs) -> Real:
    """A zero has no number, so it is followed only within a factor of two of its target."""
    figures = subject.figure(designs)
    if subject.kind != "zero":
        return figures
    return np.where(abs(np.log2(figures / subject.target)) <= 1, figures, np.nan)
