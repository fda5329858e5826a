"""What mechanics can tell a solver, as plain numbers: what is linear, and what bounds a box.

In an undamped structure at rest, adding mass lowers every natural frequency in sorted order, and
adding stiffness raises it (Courant and Fischer). So over a box of designs the j-th frequency lies
between its values at two corners. A study's `mode = n` is not monotone, since close frequencies
count once and a mode can change its family; but it is always one of the sorted frequencies.
"""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from optimod.analysis.mode_table import SAME_FREQUENCY, Wanted
from optimod.common.arrays import Mask, Real
from optimod.common.errors import InputError
from optimod.goals.costs import AddedMass
from optimod.goals.frequencies import NaturalFrequency, Pole
from optimod.goals.goal import Goal, Target
from optimod.goals.shapes import Eigenstructure
from optimod.receptance.designs import Designs
from optimod.search.objective import Objective
from optimod.solvers.task import DOUBT, Hints, Scores
from optimod.structure.elements.absorber import Absorber
from optimod.structure.elements.mass import Mass
from optimod.structure.elements.spring import Spring
from optimod.structure.system import FAMILIES

_SLACK = 2e-5  # relative: what two reduced models may differ by
_ABOVE = 1.1  # how far past the goals the frequencies are followed
_CHUNK = 1024
_DENSE = 1000  # coordinates


def hints(objective: Objective) -> Hints:
    known = _Knowledge(objective)
    return Hints(known.bends(), known.prices(), known.best_case)


class _Knowledge:
    def __init__(self, objective: Objective) -> None:
        self.objective, self.prepared = objective, objective.prepared
        self.space, self.system = objective.space, objective.prepared.system
        self.names = list(self.prepared.design_space.freedoms)
        # Raw numbers and terms of one design, for their shapes.
        self.values = objective.values(self._designs(objective.evaluator, self._corner("low")))
        self.terms = objective.terms(self.values)

    def bends(self) -> Real:
        """1/ω² is nearly linear in added mass."""
        residuals, excess = [np.zeros(0)], [np.zeros(len(self.space.sums))]
        for goal, term in zip(self.objective.goals, self.terms, strict=True):
            width = self.values[len(residuals) - 1].shape[1]
            own = np.zeros(width)
            if self._pulls.sum() < 0 and self._aims_at_frequency(goal):
                own[0] = goal.tolerance_on(self.system)  # type: ignore[attr-defined]
            scale = np.sqrt(goal.weight) or 1.0
            residuals.append(own / scale if term.errors is not None else np.zeros(0))
            if term.excess is not None:
                both = isinstance(goal, Target) and term.excess.shape[1] == 2 * width
                excess.append(np.append(own, -own) if both else np.zeros(term.excess.shape[1]))
        return np.concatenate([*residuals, *excess, [0.0]])

    def prices(self) -> Real | None:
        prices = np.zeros(self.space.size)
        each = zip(self.objective.goals, self.terms, self.objective.typical, strict=True)
        for goal, term, typical in each:
            if term.cost is not None and goal.weight:
                if type(goal) is not AddedMass or self._masses is None:
                    return None
                sign = -1 if goal.sense == "maximize" else 1
                prices += sign * goal.weight * self._masses[0] / typical[0]
        return prices

    def best_case(self, low: Real, high: Real) -> Scores:
        """Return scores that no design between these values beats, term by term."""
        count, blank = len(low), np.zeros((len(low), 0))
        errors, residuals, excess, measures = [blank], [blank], [blank], np.zeros(count)
        spectra: dict[str | None, tuple[Real, Real]] = {}

        def spectrum(family: str | None) -> tuple[Real, Real]:
            if family not in spectra:
                spectra[family] = self._spectrum(low, high, family)
            return spectra[family]

        for goal, term, typical in zip(
            self.objective.goals, self.terms, self.objective.typical, strict=True
        ):
            ends = self._ends(goal, low, high, spectrum)
            if ends is None:
                measures += -np.inf if term.cost is not None and goal.weight else 0.0
                continue
            # Each term is monotone between the ends, so its best is at one of them.
            first, last = (goal.terms(end[:, None], typical, self.system) for end in ends)
            if first.errors is not None:
                errors.append(first.errors)
                residuals.append(np.sqrt(goal.weight) * first.errors)
            if first.cost is not None and last.cost is not None:
                measures += goal.weight * np.minimum(first.cost, last.cost)
            if first.excess is not None and last.excess is not None:
                excess.append(np.minimum(first.excess, last.excess) - DOUBT)
        return Scores(
            blank, np.hstack(errors), np.hstack(residuals), measures, blank, np.hstack(excess)
        )

    def _ends(self, goal: Any, low: Real, high: Real, spectrum: Any) -> tuple[Real, Real] | None:
        """Return the range of a measure, or twice the least error of a target; None if unknown."""
        if goal.names():
            return None
        if type(goal) is AddedMass and self._masses is not None:
            factors, rest = self._masses
            return low @ factors + rest, high @ factors + rest
        if not (self._monotone and self._bounded(goal)):
            return None
        least, most = spectrum(goal.family)
        # Numbering only ever skips frequencies.
        skipped = min((goal.mode or 1) - 1, least.shape[1] - 1)
        if type(goal) is NaturalFrequency:
            return least[:, skipped], self._highest_numbered(goal, least, most)
        gap = np.maximum(least / goal.frequency - 1, 1 - most / goal.frequency)[:, skipped:]
        error = np.maximum(gap.min(axis=1), 0) / goal.tolerance_on(self.system)
        return error, error

    def _highest_numbered(self, goal: NaturalFrequency, least: Real, most: Real) -> Real:
        if goal.family and not self._stands_alone(goal.family):
            return np.full(len(least), np.inf)
        apart = least[:, 1:] > most[:, :-1] * (1 + SAME_FREQUENCY)
        numbers = 1 + np.cumsum(np.insert(apart, 0, False, axis=1), axis=1)
        return np.where(numbers >= goal.mode, most, np.inf).min(axis=1)

    def _spectrum(self, low: Real, high: Real, family: str | None) -> tuple[Real, Real]:
        """Return the range of each sorted frequency (boxes, modes); the last is all the rest."""
        pulls, top = self._pulls, self._top
        # A spring that appears can turn a rigid motion into a mode, and so renumber the others.
        appears = (pulls > 0) & (low == 0) & (not self._grounded)
        unknown = ((low < high) & ((pulls == 0) | appears)).any(axis=1)
        both = [np.where(pulls < 0, a, b)[~unknown] for a, b in ((high, low), (low, high))]
        corners, index = np.unique(np.vstack(both), axis=0, return_inverse=True)
        parts = [
            self._frequencies(corners[i : i + _CHUNK], family)
            for i in range(0, len(corners), _CHUNK)
        ]
        width = 1 + max((part.shape[1] for part in parts), default=0)
        table = np.full((len(corners), width), np.inf)
        for i, part in enumerate(parts):
            table[i * _CHUNK : (i + 1) * _CHUNK, : part.shape[1]] = part
        soft, stiff = np.split(table[index.ravel()], 2)
        least, most = np.zeros((len(low), width)), np.full((len(low), width), np.inf)
        least[~unknown] = np.nan_to_num(np.minimum(soft, top)) * (1 - _SLACK)
        most[~unknown] = np.where(stiff <= top, stiff * (1 + _SLACK), np.inf)
        return least, most

    def _frequencies(self, values: Real, family: str | None) -> Real:
        """Return sorted frequencies, padded with infinity; NaN for a design that bounds nothing."""
        designs = self._designs(self._evaluator, values)
        table = designs.modes(Wanted(self._top, 0, family))
        found = np.where(table.frequencies <= self._top, table.frequencies, np.inf)
        found = found[:, : 1 + np.isfinite(found).sum(axis=1).max()]
        return np.where((designs.possible & (table.growth == 0))[:, None], found, np.nan)

    @cached_property
    def _evaluator(self) -> Any:
        """One of its own, so that asking for more modes changes no answer of the search."""
        return self.prepared.evaluator()

    @cached_property
    def _top(self) -> float:
        probes, tops = self.objective.evaluator(self.prepared.probes), [1e-9]
        for goal in filter(self._bounded, self.objective.goals):
            own = goal.measure(probes) if isinstance(goal, NaturalFrequency) else goal.frequency  # type: ignore[attr-defined]
            tops.append(float(np.nan_to_num(own).max()))
        return _ABOVE * max(tops)

    def _corner(self, end: str) -> Real:
        return np.array([[getattr(axis, end) for axis in self.space.axes]], float)

    def _designs(self, evaluator: Any, values: Real) -> Designs:
        return evaluator(self.prepared.design_space.batch(self.space.positions(values)))

    @staticmethod
    def _aims_at_frequency(goal: Goal) -> bool:
        return type(goal) in (Pole, Eigenstructure) and not goal.names()

    def _bounded(self, goal: Any) -> bool:
        return type(goal) in (Pole, Eigenstructure, NaturalFrequency) and not (
            goal.names() or goal.speed
        )

    @cached_property
    def _pulls(self) -> Real:
        """For each variable: −1 if it is only ever a mass, 1 if only a stiffness, and else 0."""
        study = self.prepared.study
        elements = [*study.problem.elements, *study.modifications]
        pulls: dict[str, list[int]] = {name: [] for name in self.names}
        for element in elements:
            for key, reference in element.references():
                pull = {(Mass, "mass"): -1, (Spring, "stiffness"): 1}.get((type(element), key), 0)
                pulls.get(reference.name, []).append(pull)
        uses = [reference.name for _, reference in study.references()]
        return np.array(
            [
                own[0] if len(set(own)) == 1 and len(own) == uses.count(n) and a.low >= 0 else 0
                for (n, own), a in zip(pulls.items(), self.space.axes, strict=True)
            ]
        )

    @cached_property
    def _monotone(self) -> bool:
        """Whether every design is undamped and symmetric, with all its modes known."""
        if not self._pulls.any() or self.system.band != (0.0, np.inf) or self.system.measured:
            return False
        if (
            getattr(self.prepared.study, "feedback", None)
            or self._evaluator(self.prepared.probes).exact
        ):
            return False
        design_space, systems = self.prepared.design_space, [self.system]
        # The reference lies inside every range, so it has whatever damping a design can have,
        # unless two variables balance there: these corners would show that.
        for i in np.flatnonzero(self._pulls == 0):
            for end in (0.0, 1.0) if self.space.axes[i].ordered else ():
                value = design_space.design(np.full(self.space.size, end))[self.names[i]]
                with suppress(InputError):
                    design = {**self.prepared.reference, self.names[i]: value}
                    systems.append(self.prepared.variants.system(design))
        return all(_conservative(system.at(0.0)) for system in systems)

    @cached_property
    def _grounded(self) -> bool:
        """Whether even the softest design has no rigid motion."""
        if not (self._pulls > 0).any() or not self._pulls.all() or self.system.size > _DENSE:
            return False
        softest = self.prepared.design_space.design(np.zeros(self.space.size))
        try:
            stiffness = self.prepared.variants.system(softest).at(0.0).stiffness.toarray()
        except InputError:
            return False
        sizes = np.sqrt(abs(stiffness.diagonal()))
        if len(sizes) != self.system.size or not sizes.all():
            return False
        return bool(np.linalg.eigvalsh(stiffness / np.outer(sizes, sizes))[0] > 1e-10)

    def _stands_alone(self, family: str) -> bool:
        """Whether nothing couples the family's motion to any other."""
        if any(not axis.ordered for axis in self.space.axes):
            return False
        own: Mask = self.system.family_energies[FAMILIES.index(family)].diagonal() > 0
        matrices = replace(self.system.at(0.0), damping=None)
        return not any(m[own][:, ~own].count_nonzero() for _, m in matrices.items())

    @cached_property
    def _masses(self) -> tuple[Real, float] | None:
        """The added mass as values @ factors + rest, with no factor negative; if it is that."""
        study, numbers = self.prepared.study, set(self.names) - set(self.prepared.variants.places)
        for element in study.modifications:
            plain = type(element) in (Mass, Absorber) and (
                type(element) is Mass or element.names() <= numbers | set(study.problem.parameters)
            )
            weightless = type(element).added_mass is Spring.added_mass
            fixed = not element.names() & set(self.names)
            if not (plain or weightless or fixed):
                return None
        low, high = self._corner("low"), self._corner("high")
        steps = np.vstack([low, np.where(np.eye(self.space.size, dtype=bool), high, low)])
        masses = self._designs(self.objective.evaluator, steps).added_mass()
        spans = (high - low)[0]
        factors = np.round((masses[1:] - masses[0]) / np.where(spans > 0, spans, 1), 9)
        return (factors, masses[0] - low[0] @ factors) if (factors >= 0).all() else None


def _conservative(matrices: Any) -> bool:
    return matrices.damping is None and all(
        abs(m - m.T).max() <= 1e-12 * abs(m).max() for _, m in matrices.items()
    )
