"""How well FRFs determine their modal model.

The uncertainty comes as *directions*: changes d of the fit's unknowns such that Σ ddᵀ is their
covariance. They stand for noise and misfit, blurred peaks, repeats that differ, and calibration.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from optimod.common.arrays import Complex, Index, Real
from optimod.common.errors import collected_warnings
from optimod.formats.frf.curve import Frf
from optimod.measurement.frfset import FrfSet
from optimod.measurement.identification.group_fit import GroupFit
from optimod.measurement.identification.identify import Identification
from optimod.measurement.identification.modal_model import ModalModel

_BY_CHANCE = 0.01  # that repeats which differ only by noise are taken to differ by more


class FitUncertainty:
    """The directions of all groups of a fit, side by side."""

    def __init__(
        self,
        identification: Identification,
        frfs: Sequence[Frf],
        calibration: float,
        wanted: Sequence[int],
    ) -> None:
        """`frfs` are the FRFs before repeats were averaged.

        Of a large test only the `wanted` DOFs and a sample of the others are used. Leaving FRFs
        out can only widen the uncertainty.
        """
        self._identification, named = identification, [identification.frfs.dofs[i] for i in wanted]
        groups = [
            _GroupUncertainty(group, [i for i, d in enumerate(group.frfs.dofs) if d in named])
            for group, _ in identification.groups
        ]
        repeats = [group.between_repeats(frfs) for group in groups]
        self.repeats_differ = any(map(len, repeats))
        # Many small causes; and the few that move all numbers together.
        causes = (
            [group.of_the_lines, its_repeats, group.of_blur(), group.of_sensors(calibration)]
            for group, its_repeats in zip(groups, repeats, strict=True)
        )
        self.random: Real = block_diag(*map(np.vstack, causes))
        self.systematic: Real = np.hstack([group.of_scale(calibration) for group in groups])

    def after_step(self, step: Real) -> ModalModel:
        groups = [group for group, _ in self._identification.groups]
        steps = np.split(step, np.cumsum([len(group.fit.unknowns) for group in groups])[:-1])
        models = [group.model(its_step) for group, its_step in zip(groups, steps, strict=True)]
        return ModalModel.side_by_side(models, self._identification.frfs.dofs)


class _GroupUncertainty:
    """Each method gives directions (count, unknowns) for one cause."""

    def __init__(self, group: GroupFit, wanted: list[int]) -> None:
        self.group, self.whole = group, group.fit
        self.dofs = group.fit.core_dofs()
        self.dofs[wanted] = True
        self.entries = group.fit.entries_among(self.dofs)
        self.fit = group.fit.on_entries(self.entries)
        self.free = self.fit.free_unknowns(self.dofs)

    @cached_property
    def of_the_lines(self) -> Real:
        """By Gauss and Markov, with weights that count misfit as well as noise."""
        return self._of_the_structure(self._covariance_root)

    def of_blur(self) -> Real:
        shifts, count = self.group.errors.blur_shifts, len(self.fit.poles)
        frequencies = count + np.flatnonzero(self.fit.in_band)
        return (self._unit_steps(frequencies) * shifts[:, None])[shifts > 0]

    def of_sensors(self, calibration: float) -> Real:
        """Each sensor has its own gain, unless reciprocity has set it against the others."""
        size, pairs = len(self.group.frfs.dofs), self.group.frfs.pairs
        alone = np.flatnonzero(np.isnan(self.group.gains) & self.dofs[:size])
        # A DOF that is also struck takes its sensor's gain into the square of its shape.
        sizes = calibration * np.where(np.isin(alone, pairs[:, 1]), 0.5, 1.0) * (size > 1)
        rows = np.eye(len(self.dofs))[alone] * sizes[:, None]
        return self._scaled_shapes(rows[:, :, None])

    def of_scale(self, calibration: float) -> Real:
        """The scale of all FRFs; and residues that are disputed or may have leaked."""
        gains = self.group.gains[np.isfinite(self.group.gains)]
        scale = np.hypot(calibration, np.sqrt(np.mean(gains**2)) if len(gains) else 0.0)
        # Either of the last two is to lie within two deviations.
        doubts = 0.6 * np.log([self.group.undecided_leakage, self.group.disputed])
        doubts = np.pad(doubts, ((0, 0), (0, len(self.fit.powers))))
        residues = np.vstack([np.full(doubts.shape[1], scale), doubts])
        return self._scaled_shapes(residues[:, None] / 2)

    def between_repeats(self, frfs: Sequence[Frf]) -> Real:
        """What repeated measurements differ by, if that is beyond their noise.

        Each repeat is fitted by one Gauss-Newton step.
        """
        from scipy.special import chdtri, stdtrit

        repeats, mean = _repeats(self.group.frfs, frfs), self.group.frfs.values
        count, some = len(repeats), np.ix_(self.group.lines, self.entries)
        if count < 2:
            return self.of_the_lines[:0]
        gaps = np.array(
            [((repeat - mean) / np.where(mean != 0, mean, 1))[some] for repeat in repeats]
        )
        errors = gaps * self.fit.values * self.fit.weights
        pulls, root = self.fit.normal_equations(self.free, errors)[1], self._covariance_root
        steps = pulls @ root.T @ root / np.sqrt(count * (count - 1))
        ratios = (steps**2).sum(axis=0) / (root**2).sum(axis=0)
        if ratios.max() * (count - 1) < chdtri(count - 1, _BY_CHANCE / len(ratios)):
            return self.of_the_lines[:0]
        # Few repeats tell their own scatter only roughly, which Student's t allows for.
        return self._of_the_structure(steps) * stdtrit(count - 1, 0.975) / 1.96

    @cached_property
    def _covariance_root(self) -> Real:
        curvature = self.fit.with_free_poles().normal_equations(self.free)[0]
        scale = np.sqrt(curvature.diagonal())
        squares, axes = np.linalg.eigh(curvature / np.outer(scale, scale))
        return (axes / np.sqrt(np.maximum(squares, 1e-12))).T / scale

    def _of_the_structure(self, steps: Real) -> Real:
        """Turn steps of the free unknowns into steps of all; those of the faults change nothing."""
        structural = self.free < len(self.fit.unknowns) - self.fit.faults.size
        whole = np.zeros((len(steps), len(self.whole.unknowns)))
        whole[:, self.free[structural]] = steps[:, structural]
        return whole

    def _unit_steps(self, unknowns: Index) -> Real:
        return 1.0 * (unknowns[:, None] == np.arange(len(self.whole.unknowns)))

    def _scaled_shapes(self, shares: Real) -> Real:
        """Return steps that change the shapes by `shares` (count, DOFs, terms) of themselves."""
        steps = np.zeros((len(shares), len(self.whole.unknowns)))
        steps[:, self.whole.shape_unknowns()] = shares * self.whole.shapes
        return steps


def _repeats(whole: FrfSet, frfs: Sequence[Frf]) -> Complex:
    """Return (repeats, lines, entries). An FRF with fewer repeats than most has its mean."""
    groups: dict[tuple[object, object], list[Frf]] = {}
    for frf in frfs:
        groups.setdefault((frf.response, frf.excitation), []).append(frf)
    count = max(map(len, groups.values()), default=1)
    repeats = np.repeat(whole.values[None], count, axis=0)
    for entry, (i, j) in enumerate(whole.pairs.tolist()):
        group = groups.get((whole.dofs[i], whole.dofs[j]), [])
        spans = all(
            f.frequencies[0] <= whole.band[0] * 1.001 and f.frequencies[-1] >= whole.band[1] * 0.999
            for f in group
        )
        for r, frf in enumerate(group if len(group) > 1 and spans else ()):
            with collected_warnings():
                single = FrfSet.of([frf], whole.band)
            repeats[r, :, entry] = np.interp(
                whole.frequencies, single.frequencies, single.values[:, 0]
            )
    return repeats
