"""How far a design's figures may be off because a part has only its lowest modes.

The modes left out would add the flexibility Σ φ²/ω² wherever something is attached. It is
estimated by carrying on the highest modes that are there, and the goals are then judged again with
it. More flexibility only lowers a frequency, so the truth lies between the two figures.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from optimod.analysis.modal.mode_table import Wanted
from optimod.common.arrays import Real
from optimod.common.errors import collected_warnings
from optimod.common.fields import is_point
from optimod.common.units import FREQUENCY, Unit
from optimod.extensions.finite_elements.models import receptance_rows, solver_parts
from optimod.goals.goal import Goal, RestFrequency
from optimod.goals.measure import Measure
from optimod.goals.outcome import Outcome
from optimod.goals.target import Target
from optimod.measurement.parts.solver_modes import SolverModes
from optimod.receptance.designs import Designs
from optimod.receptance.evaluator import Evaluator, FullEvaluator
from optimod.receptance.full_batch import FullBatch
from optimod.receptance.variants import Batch, Design, Variants, make_batch
from optimod.structure.layout import ROTATIONS
from optimod.structure.parts.finite_element import SolverModel
from optimod.structure.system import System
from optimod.study.compiled import CompiledStudy

Pair = tuple[int, ...]  # the rows at the ends of a receptance
# These three were set on solids and shells of known flexibility; see benchmarks/truncation.py.
_SAFETY = 2.5
_THIN_MODES = 0.25  # for each cube of a solid's wall, before it vibrates through its thickness
_CORRELATION = 0.3  # between the residuals at the two ends of a transfer receptance
# The power of the mode's number by which ω² grows: in a plate, and in a solid.
_PLATE, _SOLID = 2.0, 2 / 3
_PRINTED = 1e-5  # result files have six digits
_FEWEST_DOFS = 30  # for each mode, where a file may hold only some nodes of its model


def residual_flexibilities(model: SolverModel) -> Real:
    """Return an upper estimate for each row of a modal part's shapes."""
    body, mesh = model.body, model.nodes.mesh
    assert body.shapes is not None
    squares = body.matrices.stiffness.diagonal()
    elastic = np.argsort(squares)[np.count_nonzero(squares == 0) :]
    turning, spread = np.zeros(len(body.shapes), bool), np.ones(len(body.shapes))
    for point, dofs in body.points.items():
        turning[[row for d, row in dofs.items() if d in ROTATIONS]] = True
        spread[list(dofs.values())] = len(model.members[point])
    # A node may lie still in the highest modes by chance, so it counts as at least an average one.
    levels = np.mean(body.shapes[:, elastic[len(elastic) // 2 :]] ** 2, axis=1)
    for rows in filter(np.any, (turning, ~turning)):
        levels[rows] = np.maximum(levels[rows], levels[rows].mean())

    count = len(elastic)
    dofs_in_all = max(3 * len(model.nodes.free), 3 * len(mesh.positions), _FEWEST_DOFS * count)
    numbers = np.arange(1, count + 1)[count // 3 :]
    growth = (
        np.polyfit(np.log(numbers), np.log(squares[elastic])[count // 3 :], 1)[0]
        if count > 2
        else 0
    )
    growth = float(np.clip(growth, _SOLID, _PLATE))
    thin: float = dofs_in_all if turning.any() or mesh.elements else count
    if mesh.solid_nodes:
        layers = 2 * len(mesh.elements) / len(mesh.surface())
        thin = max(count, _THIN_MODES * len(mesh.elements) / layers**3)
    higher = np.arange(count + 1, dofs_in_all + 1) / count
    ratios = (
        np.minimum(higher, thin / count) ** growth * np.maximum(higher * count / thin, 1) ** _SOLID
    )
    # A patch feels no waves that are shorter than itself. In bending, a slope² grows as ω.
    reach = np.clip(dofs_in_all / spread - count, count, len(higher)).astype(int) - 1
    tails = np.where(turning, np.sum(ratios**-0.5), np.cumsum(1 / ratios)[reach])
    return _SAFETY * levels * tails / squares.max()


@dataclass(frozen=True)
class GoalError:
    outcome: Outcome
    other: Outcome  # with the residual flexibility that moves the figure most
    holds: bool
    least: float = 0.0  # what the rounding of the file alone may do

    @property
    def share(self) -> float | None:
        """The change of the figure, over the figure."""
        first, other = self.outcome.achieved, self.other.achieved
        known = isinstance(first, float) and isinstance(other, float) and first
        if not known:
            return None
        return max(self.least, abs(other - first) / min(abs(first), abs(other) or abs(first)))

    def show(self, outcome: Outcome) -> str:
        figure = outcome.achieved
        return Unit(*outcome.unit).show(figure) if isinstance(figure, float) else "–"


class Truncation:
    """The truncated parts of one study."""

    def __init__(self, compiled: CompiledStudy) -> None:
        self.compiled = compiled
        self.models = {
            name: model
            for name, (part, model) in solver_parts(compiled).items()
            if isinstance(part, SolverModes) and model.body.band and not part.is_unscaled
        }
        self._flexibilities = {n: residual_flexibilities(m) for n, m in self.models.items()}

    def errors(self, design: Design, analysis: FullBatch) -> list[GoalError]:
        """Judge the goals that truncation can change again, with the residual flexibility."""
        compiled, system = self.compiled, analysis.system
        goals = [goal.bound(design) for goal in compiled.goals]
        softer = [
            compiled.verifier(variants, analysis.values)
            for variants in self.softened(analysis.variants, system, goals)
        ]
        errors = []
        with collected_warnings(), np.errstate(all="ignore"):
            for goal in goals:
                if not goal.about_samples:
                    each = [_error(goal, analysis, soft) for soft in softer]
                    errors.append(max(each, key=lambda error: (not error.holds, error.share or 0)))
        return errors

    def softened(
        self, variants: Variants, system: System, goals: list[Goal], more: Collection[int] = ()
    ) -> list[Variants]:
        """Return the same structures with the residual flexibility wherever it can matter.

        Between two DOFs its sign is not known, so a transfer receptance makes two versions.
        """
        pairs = [pair for goal in goals for pair in receptance_rows(goal, system)]
        loaded = (placed.block.touched_rows for placed in system.placed)
        rows = set(more).union(*loaded, *pairs)
        signs = (1, -1) if any(first != other for first, other in pairs) else (0,)
        return [self._with_residual(variants, system, rows, pairs, sign) for sign in signs]

    def _with_residual(
        self,
        variants: Variants,
        system: System,
        rows: set[int],
        pairs: list[Pair],
        sign: int,
    ) -> Variants:
        parts = dict(variants.problem.parts)
        for name, flexibilities in self._flexibilities.items():
            part, first = parts[name], system.layout.first_dof[name]
            own = sorted(row - first for row in rows if 0 <= row - first < len(flexibilities))
            if own and isinstance(part, SolverModes):
                mixing = np.eye(len(own))
                for ends in ([row - first for row in sorted(set(pair))] for pair in pairs):
                    if len(ends) == 2 and set(ends) <= set(own):
                        mixing[own.index(ends[1]), own.index(ends[0])] = sign * _CORRELATION
                factors = np.zeros((len(flexibilities), len(own)))
                factors[own] = np.sqrt(flexibilities[own])[:, None] * mixing
                parts[name] = part.with_residual(factors)
        return replace(variants, problem=variants.problem.copy_with(parts=parts))


def _error(goal: Goal, analysis: Designs, softer: Designs) -> GoalError:
    outcome, other = goal.outcome(analysis), goal.outcome(softer)
    holds = other.met
    if isinstance(asked := goal.monotone_figure(analysis.system), RestFrequency) and (
        asked.role == "forbidden"
    ):
        # A mode that is above the band in one model and below it in the other may lie within.
        tables = (
            each.modes(Wanted(asked.window[1], 0, asked.family)) for each in (analysis, softer)
        )
        below = {
            int((t.among(asked.family) & (t.frequencies < asked.window[1])).sum()) for t in tables
        }
        holds &= len(below) == 1
    elif isinstance(goal, Target):
        holds &= goal.agree(goal.evaluate(analysis), goal.evaluate(softer), analysis.system)
    return GoalError(outcome, other, holds, _PRINTED * (goal.quantity == FREQUENCY))


class CautiousModel:
    """Lets the search see the residual flexibility, so that it leaves a margin to a limit."""

    def __init__(self, compiled: CompiledStudy) -> None:
        self._compiled = compiled
        self.variants, self.reference = compiled.variants, compiled.reference
        self.system, self.analyse_design = compiled.system, compiled.analyse_design

    @property
    def probes(self) -> Batch:
        return self._compiled.probes

    def evaluator(self) -> Evaluator:
        compiled, layout = self._compiled, self.system.layout
        goals = [goal.bound(self.reference) for goal in compiled.goals]
        rows = [row for place in _places(compiled) for row in layout.dofs(place).values()]

        def excess(variants: Variants) -> float:
            designs = FullBatch(variants, make_batch([self.reference]))
            values = ((goal, goal.evaluate(designs)) for goal in goals if goal.receptances())
            terms = (goal.terms(v, np.ones(v.shape[1]), self.system) for goal, v in values)
            return sum(term.excess.max() for term in terms if term.excess is not None)

        versions = compiled.shared(Truncation).softened(self.variants, self.system, goals, rows)
        variants = max(versions, key=excess) if versions[1:] else versions[0]
        system = variants.system(self.reference)
        full = FullEvaluator(variants, FullBatch(variants.unmodified, {}), system)
        return full.condense(self.reference, self.probes, system=system, tell=True)


def _places(compiled: CompiledStudy) -> Iterator[str]:
    for variable in compiled.design_space.variables.values():
        if any(map(is_point, variable.rules)):
            yield from variable.places or ()


def needs_margin(compiled: CompiledStudy) -> bool:
    """Whether a search may come to rest on a limit that more flexibility would break."""
    goals = [goal.bound(compiled.reference) for goal in compiled.goals]

    def is_at_risk(goal: Goal) -> bool:
        asked = goal.monotone_figure(compiled.system)
        if not isinstance(asked, RestFrequency):
            limits = (goal.at_least, goal.at_most) if isinstance(goal, Measure) else ()
            return bool(goal.receptances()) and any(limit is not None for limit in limits)
        if asked.role == "target":
            return isinstance(goal, Target) and goal.role == "constraint"
        return asked.role == "forbidden" or asked.window[0] > 0

    return any(map(is_at_risk, goals))
