"""A study made ready: every name resolved, every key checked, and its evaluators at hand."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import product
from typing import Any, Protocol, Self, TypeVar

import numpy as np

from optimod.analysis.modal.mode_table import Wanted
from optimod.common.arrays import Real
from optimod.common.errors import ImpossibleDesign, InputError, Mistakes, located
from optimod.common.fields import is_point
from optimod.goals.forced.motion import translations_of
from optimod.goals.goal import Goal, StudyContext
from optimod.measurement.coverage import barred_reasons, check_coverage
from optimod.receptance.designs import Designs
from optimod.receptance.evaluator import Evaluator, FullEvaluator
from optimod.receptance.full_batch import FullBatch
from optimod.receptance.measured_batch import MeasuredBatch
from optimod.receptance.sizing_evaluator import SizingEvaluator
from optimod.receptance.variants import (
    Batch,
    Design,
    Variants,
    make_batch,
    select_designs,
    split_batch,
)
from optimod.receptance.varying_entries import VaryingEntries
from optimod.receptance.varying_pieces import VaryingPieces
from optimod.results.shown_units import ShownUnits
from optimod.structure.drive import Drive
from optimod.structure.part import MeshChanged
from optimod.structure.plausibility import check_plausibility
from optimod.structure.problem import Problem, check_names
from optimod.structure.system import System
from optimod.study.catalogue import link_names
from optimod.study.design_space import DesignSpace
from optimod.study.mode_numbering import number_modes
from optimod.study.stability import SpeedRanges, StabilityMonitor
from optimod.study.study import Study
from optimod.study.study_units import study_units

T = TypeVar("T")
_PROBES = 48
# Variables above which adjoint gradients pay: if some of them shape a part, and in any case.
_SEVERAL, _MANY = 7, 40
_FEW = 40  # coordinates, up to which the stability of every mode is watched
_WATCHED_SPEEDS = 5  # across a range
# These say how designs are judged, so they cannot differ between designs.
_FIXED_KEYS = {"weight", "tolerance", "shape_tolerance", "at_least", "at_most", "noise"}
# Where in its range each variable of the reference lies: at nothing that a user would aim for.
_INTERIOR = 0.381966


class DesignModel(Protocol):
    """The designs of a study as its goals see them. An extension may wrap it in another."""

    variants: Variants
    reference: Design  # from inside the bounds
    system: System  # that design

    @property
    def probes(self) -> Batch:
        """Designs spread over the bounds."""

    def evaluator(self) -> Evaluator:
        """Return a new evaluator for a search."""

    def analyse_design(self, design: Design) -> FullBatch:
        """Return one design as the verification sees it."""


class CompiledStudy:
    """Made by `compile_study`. It is itself the `DesignModel` of the study's passive changes.

    `model` is the one that goals see: this again, unless an extension has wrapped it.
    """

    def __init__(self, study: Study) -> None:
        Study.require(study)
        self.written = study  # as the user gave it, before any linking or revision
        study = link_names(study)
        self.study, self.file = study, study.file or ""
        if study.models:
            raise InputError(
                "a study of several models can only be run or checked. Keep one of them, "
                "as the study's own problem and variables.",
                "models",
                self.file,
            )
        known = {**study.problem.parameters, **study.variables}
        documents = (study.problem, study.copy_with(problem=None))
        for document in documents:
            check_names(document, known, document.file)
        self.design_space = DesignSpace(study)
        variables = self.design_space.variables
        largest = {name: f.axis.high for name, f in variables.items() if not f.places}
        for document in documents:
            check_plausibility(
                document, {**study.problem.parameters, **self.design_space.with_units(largest)}
            )
        places = [place for f in variables.values() for place in f.places or ()]
        parts = {name: part.for_points(study, places) for name, part in study.problem.parts.items()}
        # Whether some candidates were passed over, so that no search or bound proves anything.
        self.screened = False
        self._use_variables(study.problem.copy_with(parts=parts))
        self.model: DesignModel = self
        self._shared: dict[object, Any] = {}

    def narrow(self, design_space: DesignSpace) -> None:
        """Search only some candidates of each location. The original's analysis is kept."""
        self.design_space, self.screened, original = design_space, True, self.original
        for name in ("probes", "unreduced", "barred_places", "original_model"):
            vars(self).pop(name, None)
        self._use_variables(self.variants.problem)
        original.variants = self.unreduced.unmodified

    def _use_variables(self, problem: Problem) -> None:
        study, variables = self.study, self.design_space.variables
        self.variants = Variants(
            problem,
            {f"modifications[{i}]": element for i, element in enumerate(study.modifications)},
            study.file,
            start={name: variable.start for name, variable in variables.items()},
            spans={name: f.axis.high - f.axis.low for name, f in variables.items()},
            places={name: tuple(f.places) for name, f in variables.items() if f.places},
        )
        self.reference, self.system = self._reference()
        self.variants = self._with_numbering(self.variants, self.system)
        self.goals = self._checked_goals()
        if self.system.measured:
            self._check_coverage()

    @property
    def is_wrapped(self) -> bool:
        """Whether a design is more than the study's variables say, so that no bound holds."""
        return self.model.variants is not self.variants

    def shared(self, make: Callable[[Self], T]) -> T:
        """Return `make(self)`, made only once: this is where an extension keeps its state."""
        if make not in self._shared:
            self._shared[make] = make(self)
        return self._shared[make]

    def context(self) -> StudyContext:
        model = self.model
        written = {name: f.unit for name, f in self.design_space.variables.items() if f.unit}
        goals = [goal.bound(self.reference) for goal in self.goals]
        return StudyContext(
            model.variants, model.reference, model.system, self.original, goals, written
        )

    @cached_property
    def shown_units(self) -> ShownUnits:
        return study_units(self.design_space)

    @cached_property
    def probes(self) -> Batch:
        """Designs spread over the bounds. They do not depend on the study's seed."""
        space = self.design_space.space
        positions = space.sample(np.random.default_rng(0), _PROBES)
        positions[:2] = [[0], [1]]
        return self.design_space.batch(positions)

    @cached_property
    def original(self) -> FullBatch:
        """The unmodified problem, analysed in full."""
        return self.verifier(self.unreduced.unmodified, {})

    def analyse_design(self, design: Design) -> FullBatch:
        """Return one design as the verification sees it: in full, or on the raw measured lines."""
        return self.verifier(self.unreduced, make_batch([design]), self.original)

    @property
    def verifier(self) -> Callable[..., FullBatch]:
        return MeasuredBatch if self.system.measured else FullBatch

    @cached_property
    def original_model(self) -> Designs:
        """The original as the search sees it: a measured part by its fit, like every design."""
        same = not self.system.measured and self.unreduced is self.variants
        return self.original if same else FullBatch(self.variants.unmodified, {})

    @cached_property
    def unreduced(self) -> Variants:
        problem = self.variants.problem
        parts = {name: part.in_full() for name, part in problem.parts.items()}
        if all(parts[name] is part for name, part in problem.parts.items()):
            return self.variants
        variants = replace(self.variants, problem=problem.copy_with(parts=parts))
        return self._with_numbering(variants, variants.system(self.reference))

    def _with_numbering(self, variants: Variants, reference: System) -> Variants:
        study = self.study
        every_root = study.count_modes == "every_root"
        if "count_modes" not in study.model_fields_set:
            every_root = reference.in_space
        numbering = number_modes(
            variants, self.design_space, reference, lambda: self.original, every_root
        )
        return replace(variants, numbering=numbering)

    @property
    def in_full(self) -> FullEvaluator:
        return FullEvaluator(self.variants, self.original_model, self.system)

    def evaluator(self) -> Evaluator:
        """Return the quickest model that these designs allow; at worst, the full one."""
        count, condensed = len(self.reference), partial(self._condensed, tell=False)
        if self._suits_sizing():
            with suppress(MeshChanged):
                pieces = VaryingPieces(self.variants, self.reference, self.system)
                if pieces.parts or (count > _MANY and not self.system.is_large):
                    probes = select_designs(self.probes, slice(2, 5))
                    entries = VaryingEntries(pieces, self.design_space.space.corners, probes)
                    populations = cache(condensed) if count <= _MANY else None
                    return SizingEvaluator(entries, self.in_full, populations)
        return condensed(tell=True)

    def _suits_sizing(self) -> bool:
        space = self.design_space.space
        least = _MANY if any(goal.fits or goal.about_samples for goal in self.goals) else _SEVERAL
        plain = not (self.is_wrapped or self.system.measured)
        return plain and space.size > least and bool(space.continuous.all())

    def _condensed(self, tell: bool) -> Evaluator:
        def questions(designs: Designs) -> list[Real]:
            answers = []
            for i, goal in enumerate(self.goals):
                with located(f"goals[{i}]", self.file), np.errstate(all="ignore"):
                    goal = goal.bound(self.reference) if goal.bound_per_design else goal
                    answers.append(goal.evaluate(designs))
            return answers

        # A search of discrete designs alone proves its answer, and no rough model may take part.
        rough = bool(self.design_space.space.continuous.any())
        return self.in_full.condense(
            self.reference,
            self.probes,
            system=self.system,
            questions=questions,
            tell=tell,
            may_slide=rough and not self.is_wrapped,
        )

    def speed_ranges(self, design: Design) -> SpeedRanges:
        """Return the spin speeds, besides rest, throughout which a design must be stable."""
        goals = [goal.bound(design) for goal in self.goals]
        for i, goal in enumerate(self.goals):
            if not goal.states_needs and goal.names():  # its variables may set its speed
                goals[i] = goals[i].within(self.context())
        ranges = (goal.spin_range() for goal in goals)
        return list(dict.fromkeys((float(low), float(high)) for low, high in ranges))

    def watch(self, speeds: Iterable[float] = ()) -> StabilityMonitor:
        """Return where to look for instability: at these speeds too, or else across the ranges."""
        ranges, speeds = self.speed_ranges(self.reference), {*speeds}
        spread = (np.linspace(*span, 2 if speeds else _WATCHED_SPEEDS).tolist() for span in ranges)
        speeds = speeds.union([0.0], *spread)
        goals = (goal.bound(self.reference) for goal in self.goals)
        top = max((f for goal in goals for f in goal.frequencies_of_interest()), default=0.0)
        wanted = Wanted(max(3 * top, max(speeds) / np.pi), 4)
        few = self.system.size <= _FEW
        return StabilityMonitor(
            tuple(sorted(speeds)), Wanted(mode=self.system.size) if few else wanted
        )

    @cached_property
    def barred_places(self) -> dict[str, list[str]]:
        """For each variable that is a point: the candidates at which the data allow no design."""
        if not any(body.barred for body in self.system.layout.bodies.values()):
            return {}
        layout = self.system.layout
        rows = {
            layout.first_dof[n] + dof for n, body in layout.bodies.items() for dof in body.barred
        }
        return {
            name: [place for place in places if rows >= set(layout.dofs(place).values())]
            for name, places in self.variants.places.items()
            if any(map(is_point, self.design_space.variables[name].rules))
        }

    def is_barred_everywhere(self) -> bool:
        """Whether every design acts on a DOF whose measurement allows none."""
        places, barred = self.variants.places, self.barred_places
        usable = {
            n: next((p for p in places[n] if p not in barred[n]), places[n][0]) for n in barred
        }
        with suppress(ImpossibleDesign):
            system = self.variants.system({**self.reference, **usable}) if usable else self.system
            return bool(barred_reasons(system))
        return False

    def _reference(self) -> tuple[Design, System]:
        interior = {}
        for name, variable in self.design_space.variables.items():
            interior[name] = (
                variable.start if variable.places else float(variable.axis.inside(_INTERIOR))
            )
        for group in self.study.distinct:
            for i, name in enumerate(group):
                if places := self.variants.places.get(name):
                    taken = [interior[other] for other in group[:i]]
                    interior[name] = next((p for p in places if p not in taken), places[0])
        refusals = []
        for design in [interior, *split_batch(self.probes)]:
            try:
                return design, self.variants.system(self.design_space.with_units(design))
            except ImpossibleDesign as error:
                refusals.append(error)
        raise refusals[0]

    def _checked_goals(self) -> list[Goal]:
        """Return the goals with the parameters filled in, and with names."""
        mistakes, goals = Mistakes(), []
        for name, places in self.variants.places.items():
            for i, place in enumerate(places):
                with mistakes.at(f"variables.{name}.values[{i}]", self.file):
                    # Other words, such as materials, are checked by the element that takes them.
                    if any(map(is_point, self.design_space.variables[name].rules)):
                        self.system.layout.dofs(place)
        fixed = {k: v for k, v in self.study.problem.parameters.items() if k not in self.reference}
        kinds, drives = [goal.kind for goal in self.study.goals], self._checked_loads()
        for i, goal in enumerate(self.study.goals):
            with mistakes.at(f"goals[{i}]", self.file):
                goal = goal.bound(fixed).with_loads(drives, self.system)
                for key in _FIXED_KEYS & dict(goal.references()).keys():
                    raise InputError("may be a parameter, but not a variable.", key)
                goal.bound(self.design_space.with_units(self.reference)).check(self.system)
                number = f" {kinds[: i + 1].count(goal.kind)}" if kinds.count(goal.kind) > 1 else ""
                goals.append(goal.copy_with(name=goal.name or goal.kind + number))
        mistakes.raise_any()
        return goals

    def _checked_loads(self) -> dict[str, Drive]:
        study, mistakes, drives = self.study, Mistakes(), {}
        values = {**study.problem.parameters, **self.design_space.with_units(self.reference)}
        varying = {*self.reference, *(name.removeprefix("$") for name in study.scatter or ())}
        for document in (study.problem, study):
            for name, load in document.loads.items():
                with mistakes.at(f"loads.{name}", document.file or ""):
                    if name in drives:
                        raise InputError("the problem has a load of this name.")
                    drives[name] = Drive.checked(load, values, varying, self.system)
        mistakes.raise_any()
        return drives

    def _check_coverage(self) -> None:
        """Say which FRFs are missing or filled in, for every place that a modification can take."""

        moves = [{name: p} for name, places in self.variants.places.items() for p in places]
        for move in moves or [{}]:
            design = {**self.reference, **move}
            named = [pair for goal in self.goals for pair in goal.bound(design).receptances()]
            dofs = partial(translations_of, self.system)
            pairs = [pair for a, b in named for pair in product(dofs(a), dofs(b))]
            with located(file=self.study.problem.file or ""), suppress(ImpossibleDesign):
                check_coverage(self.variants.system(design), pairs)
