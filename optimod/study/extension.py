"""The seam for features that add to a study, such as feedback or scatter."""

from collections.abc import Callable
from dataclasses import dataclass

from optimod.common.built_ins import EXTENSIONS
from optimod.common.errors import collected_warnings, located, warn
from optimod.common.registry import load_built_in
from optimod.goals.goal import Goal
from optimod.receptance.variants import Variants
from optimod.results.advice import Advice
from optimod.results.result import Result
from optimod.study.compiled import CompiledStudy, DesignModel
from optimod.study.solve import Attempt
from optimod.study.study import Study
from optimod.study.verification import VerifiedDesign


@dataclass(frozen=True)
class Uncertainty:
    """What an extension does not know about the structure, for the intervals of the goals.

    It takes the place of the calibration that measured parts state.
    """

    source: str
    # Given the structures and a step, returns copies that are each off by `step` standard
    # deviations in one independent direction.
    replicas: Callable[[Variants, float], list[Variants]]


class StudyExtension:
    """Every hook does nothing by default. State belongs in `CompiledStudy.shared`.

    An extension is listed in `common/built_ins.py`, and nothing in `study` imports it.
    """

    def applies_to(self, compiled: CompiledStudy) -> bool:
        return True

    def revise(self, compiled: CompiledStudy) -> Study | None:
        """Return a study to run in place of this one, as with a corrected problem."""
        return None

    def uncertainty(self, compiled: CompiledStudy) -> Uncertainty | None:
        return None

    def check(self, compiled: CompiledStudy) -> None:
        """Raise `InputError` for a mistake in the extension's own keys."""

    def wrap(self, compiled: CompiledStudy, model: DesignModel) -> DesignModel:
        """Return the designs as goals should see them. A controller in them is kept stable."""
        return model

    def adapt_goal(self, compiled: CompiledStudy, goal: Goal) -> Goal:
        """Give a goal or constraint of the extension's own what it needs to be evaluated."""
        return goal

    def explain_miss(
        self, compiled: CompiledStudy, goal: Goal, verified: VerifiedDesign, searched: bool
    ) -> list[str]:
        """Return sentences on why a design misses a goal."""
        return []

    def verify(self, result: Result, attempt: Attempt) -> Result:
        """Judge the end of a search by a condition of the extension's own."""
        return result

    def annotate(self, result: Result, compiled: CompiledStudy, verified: VerifiedDesign) -> Result:
        """Add what is worth working out only for the chosen design."""
        return result

    def annotate_advice(self, advice: Advice, compiled: CompiledStudy) -> Advice:
        return advice


def extensions_of(compiled: CompiledStudy) -> list[StudyExtension]:
    every: list[StudyExtension] = [load_built_in(path)() for path in EXTENSIONS]
    return [extension for extension in every if extension.applies_to(compiled)]


def _revised(study: Study) -> CompiledStudy:
    """Compile a study as the extensions revise it. Only the last version's warnings hold."""
    messages: list[str] = []
    try:
        with collected_warnings() as messages:
            compiled = CompiledStudy(study)
        for extension in extensions_of(compiled):
            if revised := extension.revise(compiled):
                with collected_warnings() as messages:
                    compiled = CompiledStudy(revised)
    finally:
        for message in messages:
            warn(message)
    return compiled


def compile_study(study: Study) -> CompiledStudy:
    """Check a study and let its extensions take part; raise `InputError` with all that is wrong."""
    compiled = _revised(study)
    extensions = extensions_of(compiled)
    for extension in extensions:
        extension.check(compiled)
        compiled.model = extension.wrap(compiled, compiled.model)
    context = compiled.context()
    for i, goal in enumerate(compiled.goals):
        with located(f"goals[{i}]", compiled.file):
            for extension in extensions:
                goal = extension.adapt_goal(compiled, goal)
            compiled.goals[i] = goal.within(context)
    return compiled
