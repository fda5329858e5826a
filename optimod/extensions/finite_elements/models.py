"""The parts of a study that are solvers' models, and their undamped modes."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from optimod.analysis.modal.mode_table import Wanted
from optimod.analysis.modal.modes import Group
from optimod.common.arrays import Real
from optimod.goals.forced.motion import translations_of
from optimod.goals.goal import Goal, RestFrequency
from optimod.goals.selection import OnMode
from optimod.receptance.full_batch import FullBatch
from optimod.structure.parts.finite_element import FiniteElementPart, SolverModel
from optimod.structure.system import System
from optimod.study.compiled import CompiledStudy

_MOST_OF_INTEREST = 6


def solver_parts(compiled: CompiledStudy) -> dict[str, tuple[FiniteElementPart, SolverModel]]:
    """Return each part whose points are a solver's nodes, with its model."""
    problem, found = compiled.unreduced.problem, {}
    values: Mapping[str, Any] = {**problem.parameters, **compiled.reference}
    for name, part in problem.parts.items():
        if isinstance(part, FiniteElementPart):
            part = part.bound(values)
            if (model := part.solver_model()) and model.members:
                found[name] = (part, model)
    return found


def receptance_rows(goal: Goal, system: System) -> list[tuple[int, ...]]:
    """Return the rows at the two ends of each receptance that a goal reads."""
    ends = ([translations_of(system, place) for place in pair] for pair in goal.receptances())
    return [tuple(map(system.layout.row, dofs)) for each in ends for dofs in product(*each)]


@dataclass(frozen=True)
class NormalModes:
    """The lowest undamped modes of the original at rest, rigid ones included."""

    squares: Real  # ω², rising
    motion: Real  # (rows, modes), at unit modal mass
    rigid: int
    # For each goal on a frequency: the place of its mode here, if it has one, and what it asks.
    asked: list[tuple[int | None, RestFrequency, Goal]]
    of_interest: list[int]

    @property
    def hertz(self) -> Real:
        return np.sqrt(self.squares) / (2 * np.pi)


def normal_modes(compiled: CompiledStudy) -> NormalModes:
    original, goals = compiled.original, [g.bound(compiled.reference) for g in compiled.goals]
    named = [frequency for goal in goals for frequency in goal.frequencies_of_interest()]
    numbered = [goal.mode for goal in goals if isinstance(goal, OnMode) and goal.mode]
    squares, motion = _solve(original, Wanted(1.25 * max(named, default=0.0), max([4, *numbered])))
    rigid, hertz = int(np.count_nonzero(squares == 0)), np.sqrt(squares) / (2 * np.pi)

    def nearest(frequency: float) -> int:
        return rigid + int(np.argmin(abs(hertz[rigid:] - frequency * (1 - 1e-6))))

    def place(mode: int, family: str | None) -> int:
        numbering = compiled.variants.numbering
        if numbering and numbering.every_root and not family:
            return min(rigid + mode, len(squares)) - 1
        table = original.spectrum().table(Wanted(0.0, mode, family))
        pole = table.pole(table.column_of(mode, family))[0]
        return nearest(np.nan_to_num(pole.imag) / (2 * np.pi))

    asked, of_interest = [], []
    for goal in goals if len(squares) > rigid else ():
        own = place(goal.mode, goal.family) if isinstance(goal, OnMode) and goal.mode else None
        if isinstance(figure := goal.monotone_figure(compiled.system), RestFrequency):
            asked.append((own, figure, goal))
        if own is not None:
            of_interest.append(own)
        elif lines := goal.frequencies_of_interest():
            within = np.flatnonzero((hertz >= min(lines)) & (hertz <= max(lines)) & (hertz > 0))
            of_interest += within.tolist() or [nearest(float(np.mean(lines)))]
    chosen = list(dict.fromkeys(of_interest)) or list(range(rigid, len(squares)))[:3]
    return NormalModes(squares, motion, rigid, asked, chosen[:_MOST_OF_INTEREST])


def _solve(analysis: FullBatch, wanted: Wanted) -> tuple[Real, Real]:
    system, squares, shapes = analysis.system, [], []
    for group in analysis.spectrum().groups:
        if not group.conservative:
            group = Group(
                system, group.matrices.undamped(), group.coordinates, 0.0, restricted=True
            )
        group.cover(wanted)
        squares.append(np.where(group.rigid, 0.0, abs(group.roots) ** 2))
        shapes.append(system.motion[:, group.coordinates] @ group.vectors.real)
    order = np.argsort(np.concatenate(squares), kind="stable")
    return np.concatenate(squares)[order], np.hstack(shapes)[:, order]
