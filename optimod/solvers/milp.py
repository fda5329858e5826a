"""The mixed-integer linear programme that chooses the next design, in Pyomo.

Each discrete axis has one binary for each level on offer. Every term is modelled as its exact
value at a centre, plus the exact change that each choice makes on its own. The sums, the counts
and the `distinct` groups hold exactly; the goals' constraints may be broken at a high price.
"""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from optimod.common.arrays import Index, Real
from optimod.common.errors import InputError
from optimod.solvers.neighbours import nearby_levels
from optimod.solvers.scores import Scores
from optimod.solvers.space import Space
from optimod.solvers.task import Task

_LARGEST = 1e4  # tolerances; a design that lacks the mode must not wreck the scaling
_NODES = 200  # a limit on time would make the design depend on the machine
_PROBE = 1e-4


@dataclass(frozen=True)
class LinearModel:
    """The terms at a centre, and what each choice changes: residuals, excess, then measures."""

    centre: Real
    terms: Real
    residuals: int  # how many of the terms
    choices: list[tuple[int, int]]  # axis and level
    changes: Real  # (choices, terms)
    slopes: Real  # (continuous axes, terms), by value
    reach: float  # how far a continuous axis may move


def linearise(task: Task, centre: Scores, reach: float, bends: Real | None) -> LinearModel:
    """Evaluate every choice within `reach`, a share of each axis, one at a time."""
    space, position = task.space, centre.positions[0]
    current, free = space.levels(position), np.flatnonzero(space.continuous)
    choices = [
        (int(i), int(level))
        for i in np.flatnonzero(space.counts)
        for level in (current[i], *nearby_levels(space, i, current[i], task.rng))
        if abs(level - current[i]) <= max(1, reach * space.counts[i])
        or space.counted[i]
        or not space.axes[i].ordered
    ]
    probes = np.tile(position, (len(choices) + len(free), 1))
    for probe, (i, level) in zip(probes, choices, strict=False):
        probe[i] = (level + 0.5) / space.counts[i]
    stepped = (len(choices) + np.arange(len(free)), free)
    probes[stepped] += np.where(position[free] > 0.5, -_PROBE, _PROBE)
    steps = (space.values(probes) - space.values(position[None]))[stepped]

    def terms(scores: Scores) -> Real:
        raw = np.clip(np.hstack([scores.residuals, scores.excess]), -_LARGEST, _LARGEST)
        if bends is not None:
            # (1 − (1 + b c)⁻²) / 2b, which keeps the zero and the slope there.
            ratio = np.maximum(1 + bends * raw, 0.2)
            raw = raw * (1 + ratio) / (2 * ratio**2)
        width = scores.residuals.shape[1]
        goals = raw[:, width + len(space.sums) : -1]
        return np.column_stack([raw[:, :width], goals, np.clip(scores.measures, -1e3, 1e3)])

    middle = terms(centre)[0]
    changes = terms(task.evaluate(probes, settle=False)) - middle
    slopes = changes[len(choices) :] / steps[:, None]
    width = centre.residuals.shape[1]
    return LinearModel(position, middle, width, choices, changes[: len(choices)], slopes, reach)


class Programme:
    """Builds and solves the programme of one survey."""

    def __init__(self, space: Space, linear: LinearModel) -> None:
        import pyomo.environ as pyo

        self.pyo, self.space, self.linear = pyo, space, linear
        model = self.model = pyo.ConcreteModel()
        model.rules = pyo.ConstraintList()
        model.spare = pyo.VarList(domain=pyo.NonNegativeReals)
        model.used = pyo.VarList(domain=pyo.Binary)
        model.take = pyo.Var(linear.choices, domain=pyo.Binary)
        self.free = np.flatnonzero(space.continuous).tolist()
        # The share of its range that each continuous axis takes.
        model.share = pyo.Var(self.free, bounds=(0, 1))
        self.levels: dict[int, list[int]] = {}
        for i, level in linear.choices:
            self.levels.setdefault(i, []).append(level)
        for i, levels in self.levels.items():
            model.rules.add(sum(model.take[i, level] for level in levels) == 1)
        self._limit_moves()
        self._keep_sums()
        self._keep_cardinalities()
        self._keep_distinct()
        self._set_objective()

    def exclude(self, settings: Sequence[Index]) -> None:
        """Cut off the settings of the discrete axes that have been tried."""
        for setting in settings if self.levels else ():
            if all(setting[i] in levels for i, levels in self.levels.items()):
                same = sum(self.model.take[i, int(setting[i])] for i in self.levels)
                self.model.rules.add(same <= len(self.levels) - 1)

    def limit_changes(self, most: int) -> None:
        """Let only so many discrete axes leave the centre: the model's error grows with each."""
        if len(self.levels) > most:
            current = self.space.levels(self.linear.centre)
            kept = sum(self.model.take[i, int(current[i])] for i in self.levels)
            self.model.rules.add(kept >= len(self.levels) - most)

    def solve(self, backend: str) -> Real | None:
        """Return the position that it chooses; None if no design on offer is allowed."""
        solver = find_backend(backend)
        options = {"mip_rel_gap": 0.01, "mip_max_nodes": _NODES, "threads": 1}
        with _quiet():
            results = solver.solve(
                self.model, load_solutions=False, options=options if "highs" in backend else {}
            )
            if not len(results.solution):
                return None
            self.model.solutions.load_from(results)
        values = self.space.values(self.linear.centre[None])
        for (i, level), taken in self.model.take.items():
            if (taken.value or 0) > 0.5:
                values[0, i] = self._level(i, level)
        for i in self.free:
            share, axis = self.model.share[i].value, self.space.axes[i]
            if share is not None:
                values[0, i] = axis.low + (axis.high - axis.low) * min(share * (share > 1e-7), 1)
        return self.space.positions(values)[0]

    def _level(self, i: int, level: int) -> float:
        return float(self.space.axes[i].value((np.array(level) + 0.5) / self.space.counts[i]))

    def _value(self, i: int) -> Any:
        axis = self.space.axes[i]
        if i in self.free:
            return axis.low + (axis.high - axis.low) * self.model.share[i]
        return sum(self._level(i, k) * self.model.take[i, k] for k in self.levels[i])

    def _require(self, least: float, total: Any, most: float) -> None:
        if not isinstance(total, int | float):
            limits = [float(end) if np.isfinite(end) else None for end in (least, most)]
            self.model.rules.add((limits[0], total, limits[1]))

    def _limit_moves(self) -> None:
        for i in (i for i in self.free if not self.space.counted[i]):
            axis = self.space.axes[i]
            ends = np.clip(self.linear.centre[i] + self.linear.reach * np.array([-1, 1]), 0, 1)
            shares = (axis.value(ends) - axis.low) / (axis.high - axis.low)
            self.model.share[i].bounds = tuple(shares.tolist())

    def _keep_sums(self) -> None:
        space = self.space
        for row, least, most in zip(space.sums, space.least, space.most, strict=True):
            scale = 1e3 / (float(abs(row) @ abs(space.corners).max(axis=0)) or 1.0)
            total = sum(float(row[i]) * scale * self._value(int(i)) for i in np.flatnonzero(row))
            self._require(least * scale, total, most * scale)

    def _keep_cardinalities(self) -> None:
        model = self.model
        for cardinality in self.space.cardinalities:
            groups = []
            for group in cardinality.groups:
                members = [model.share[i] for i in group if i in self.free]
                members += [
                    sum(
                        model.take[i, k]
                        for k in self.levels[i]
                        if cardinality.counts(self._level(i, k))
                    )
                    for i in group
                    if i not in self.free
                ]
                groups.append(used := model.used.add())
                for member in members:
                    model.rules.add(member <= used)
                if cardinality.least > 0:
                    model.rules.add(used <= sum(members))
            self._require(cardinality.least, sum(groups), cardinality.most)

    def _keep_distinct(self) -> None:
        for group in self.space.distinct:
            takers: dict[float, list[Any]] = {}
            for i in set(group) & set(self.levels):
                for k in self.levels[i]:
                    meaning = float(self.space.axes[i].meaning(np.array(self._level(i, k))))
                    takers.setdefault(meaning, []).append(self.model.take[i, k])
            for each in takers.values():
                self.model.rules.add(sum(each) <= 1)

    def _set_objective(self) -> None:
        model, linear = self.model, self.linear
        centre = self.space.values(linear.centre[None])[0]

        def term(column: int) -> Any:
            steps = zip(linear.choices, linear.changes[:, column].tolist(), strict=True)
            slopes = zip(self.free, linear.slopes[:, column].tolist(), strict=True)
            return (
                float(linear.terms[column])
                + self.pyo.quicksum(c * model.take[choice] for choice, c in steps if abs(c) > 1e-7)
                + sum(slope * (self._value(i) - float(centre[i])) for i, slope in slopes)
            )

        # A constraint broken by one tolerance costs more than any one choice can save.
        price = 2 * max(float(abs(linear.changes[:, -1]).max(initial=0)), 0.5)
        price *= 1e3 if linear.residuals else 1
        total = term(-1)
        for column in range(len(linear.terms) - 1):
            value, spare = term(column), model.spare.add()
            model.rules.add(value <= spare)
            if column >= linear.residuals:
                total += price * spare
                continue
            # The square of the residual, by its tangents.
            model.rules.add(-spare <= value)
            total += (square := model.spare.add())
            for touch in (0.05, 0.2, 0.6, 1.5, 4.0, 12.0, 40.0):
                model.rules.add(2 * touch * spare - touch**2 <= square)
        model.objective = self.pyo.Objective(expr=total + 0 * model.spare.add())


def find_backend(name: str) -> Any:
    """Return Pyomo's solver of this name, if it is installed."""
    from pyomo.environ import SolverFactory

    # Pyomo would run any other name as a program.
    if name not in SolverFactory:
        raise InputError(f'Pyomo knows no solver "{name}"; "highs" comes with optimod.')
    with _quiet():
        try:
            solver = SolverFactory(name)
            usable = bool(solver.available(exception_flag=False))
        except Exception:  # each of Pyomo's interfaces fails in a way of its own
            usable = False
    if not usable:
        raise InputError(f'the solver "{name}" is not installed; "highs" comes with optimod.')
    return solver


@contextmanager
def _quiet() -> Iterator[None]:
    """Pyomo logs to standard output, where the result belongs."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
