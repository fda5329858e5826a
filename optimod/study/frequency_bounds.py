"""Proven limits on the natural frequencies of all the designs in a box of values.

Undamped and at rest, the j-th frequency in sorted order falls with any mass and rises with any
stiffness (Courant and Fischer), so it lies between those of the softest and the stiffest design.
And wherever a mass or spring on r DOFs is put, it moves that frequency no further than to the r-th
neighbour (interlacing). Only elements that declare a key monotone are taken at their word.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from optimod.analysis.modal.mode_counting import CLASSES
from optimod.analysis.modal.mode_table import Wanted
from optimod.common.arrays import Mask, Real
from optimod.common.errors import InputError
from optimod.goals.goal import RestFrequency
from optimod.linalg import eigen
from optimod.receptance.designs import Designs
from optimod.receptance.variants import Batch, Variants, select_designs, split_batch
from optimod.structure.system import FAMILIES, System
from optimod.study.compiled import CompiledStudy

_CHUNK = 1024


@dataclass(frozen=True)
class Intervals:
    """Where each sorted root lies, in Hz: (boxes, roots). The last stands for all higher ones."""

    least: Real
    most: Real
    # Whether all these roots are of the family asked about.
    pure: bool

    def after_interlacing(self, lower: int, higher: int) -> "Intervals":
        """Return the intervals once masses and springs of these ranks are put anywhere."""
        least = np.pad(self.least, ((0, 0), (lower, 0)))
        most = np.pad(self.most[:, higher:], ((0, 0), (0, lower + higher)), constant_values=np.inf)
        return Intervals(least, most[:, : least.shape[1]], self.pure)


class FrequencyBounds:
    """`evaluator` gives the `variants` at the corners, with frequencies right within `slack`."""

    def __init__(
        self,
        compiled: CompiledStudy,
        variants: Variants,
        evaluator: Callable[[Batch], Designs],
        slack: float,
    ) -> None:
        assert variants.numbering
        self.numbering = variants.numbering
        self.compiled, self.evaluator, self.slack = compiled, evaluator, slack
        self.space = compiled.design_space.space

    @cached_property
    def apply(self) -> bool:
        """Whether every design is undamped and symmetric, with all its modes known."""
        compiled = self.compiled
        if (
            compiled.system.band != (0.0, np.inf)
            or compiled.is_wrapped
            or compiled.screened
            or compiled.system.irreducible.any()
        ):
            return False
        # The reference lies inside every range, so it has whatever damping a design can have,
        # unless two variables balance there: other designs would show that.
        systems = [compiled.system]
        for design in (
            split_batch(select_designs(compiled.probes, slice(4)))
            if not self.directions.all()
            else ()
        ):
            with suppress(InputError):
                systems.append(compiled.variants.system(design))
        return all(map(_is_conservative, systems))

    @cached_property
    def directions(self) -> Real:
        return monotone_directions(self.compiled)

    def intervals(self, low: Real, high: Real, wanted: Wanted) -> Intervals:
        """Bound the roots, rigid ones too, between the values `low` and `high` (boxes, axes)."""
        pure = wanted.family is None or self._stands_alone(wanted.family)
        wanted = Wanted(wanted.up_to, wanted.mode, wanted.family if pure else None)
        known = ~((low < high) & (self.directions == 0)).any(axis=1)
        both = [np.where(self.directions < 0, a, b)[known] for a, b in ((high, low), (low, high))]
        corners, index = np.unique(np.vstack(both), axis=0, return_inverse=True)
        parts = [
            self._roots(corners[i : i + _CHUNK], wanted) for i in range(0, len(corners), _CHUNK)
        ]
        width = 1 + max((roots.shape[1] for roots, _ in parts), default=0)
        table, tops = np.full((len(corners), width), np.inf), np.zeros((len(corners), 1))
        for i, (roots, top) in enumerate(parts):
            rows = slice(i * _CHUNK, (i + 1) * _CHUNK)
            table[rows, : roots.shape[1]], tops[rows, 0] = roots, top
        soft, stiff = np.split(index.ravel(), 2)
        least, most = np.zeros((len(low), width)), np.full((len(low), width), np.inf)
        least[known] = np.nan_to_num(np.minimum(table, tops)[soft], posinf=np.inf) * (
            1 - self.slack
        )
        most[known] = np.nan_to_num(table[stiff], nan=np.inf, posinf=np.inf) * (1 + self.slack)
        return Intervals(least, most, pure)

    def candidates(self, intervals: Intervals, asked: RestFrequency) -> Mask:
        """Return (boxes, roots): those that can be the mode asked for, by the study's numbering."""
        roots = np.arange(intervals.least.shape[1])
        if not asked.mode:
            return intervals.most > 0
        first, last = self.numbering.root_range(asked.mode, asked.family, intervals.pure)
        among = (roots >= min(first, roots[-1])) & (roots <= last)
        return np.broadcast_to(among, intervals.least.shape)

    def _roots(self, values: Real, wanted: Wanted) -> tuple[Real, Real]:
        """Return sorted frequencies, padded with infinity, and how far up each row is complete.

        They are NaN for a design that bounds nothing.
        """
        designs = self.evaluator(self.compiled.design_space.batch(self.space.positions(values)))
        table = replace(designs.modes(wanted), count=None)
        # A design that lacks the mode asked for has been solved to its last root.
        whole = bool(wanted.mode) & (table.column_of(wanted.mode, wanted.family) < 0)
        listed = table.among(wanted.family) & (table.within_wanted(wanted) | whole[:, None])
        top = np.where(listed, table.frequencies, 0).max(axis=1, initial=wanted.up_to)
        classes = FAMILIES.index(wanted.family) if wanted.family else np.arange(CLASSES)
        rigid = np.rint(table.unlisted().below[:, np.atleast_1d(classes)].sum(axis=1))
        rigid = np.maximum(rigid, self.numbering.rigid_roots(wanted.family))
        zeros = np.where(np.arange(rigid.max()) < rigid[:, None], 0.0, np.inf)
        zeros = np.broadcast_to(zeros, (len(listed), zeros.shape[1]))
        roots = np.sort(np.hstack([zeros, np.where(listed, table.frequencies, np.inf)]), axis=1)
        roots = roots[:, : np.isfinite(roots).sum(axis=1).max()]
        sound = designs.possible & (table.growth == 0)
        return np.where(sound[:, None], roots, np.nan), np.where(
            sound, np.where(whole, np.inf, top), 0
        )

    def _stands_alone(self, family: str) -> bool:
        """Whether no design couples the family's motion to any other."""
        system, places = self.compiled.system, self.compiled.variants.places
        if any(":" in place for candidates in places.values() for place in candidates):
            return False
        inside = system.family_energies[FAMILIES.index(family)].diagonal()
        other = abs(system.energy.diagonal() - inside) > 1e-12 * abs(inside)
        groups = eigen.uncoupled_groups(matrix for _, matrix in system.at(0.0).items())
        return not any(inside[group].any() and other[group].any() for group in groups)


def monotone_directions(compiled: CompiledStudy) -> Real:
    """For each variable: −1 if it only ever adds mass, 1 if only stiffness, and else 0."""
    study = compiled.study
    pulls: dict[str, list[int]] = {name: [] for name in compiled.design_space.variables}
    for element in (*study.problem.elements, *study.modifications):
        for key, reference in element.references():
            pulls.get(reference.name, []).append(element.monotone.get(key, 0) * reference.is_direct)
    uses = [reference.name for _, reference in study.references()]
    return np.array(
        [
            signs[0] if len(set(signs)) == 1 and len(signs) == uses.count(n) else 0
            for n, signs in pulls.items()
        ],
        int,
    )


def _is_conservative(system: System) -> bool:
    matrices = system.at(0.0)
    return eigen.is_conservative(matrices) and eigen.is_symmetric(matrices.mass)
