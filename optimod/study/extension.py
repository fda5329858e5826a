"""The seam for features that add to a study, such as feedback or scatter."""

from optimod.common.built_ins import EXTENSIONS
from optimod.common.errors import located
from optimod.common.registry import load_built_in
from optimod.goals.goal import Goal
from optimod.results.advice import Advice
from optimod.results.result import Result
from optimod.study.compiled import DesignModel, Prepared
from optimod.study.solve import Attempt
from optimod.study.study import Study
from optimod.study.verification import Verified


class StudyExtension:
    """Every hook does nothing by default. State belongs in `CompiledStudy.shared`.

    An extension is listed in `common/built_ins.py`, and nothing in `study` imports it.
    """

    def applies_to(self, prepared: Prepared) -> bool:
        return True

    def check(self, prepared: Prepared) -> None:
        """Raise `InputError` for a mistake in the extension's own keys."""

    def wrap(self, prepared: Prepared, model: DesignModel) -> DesignModel:
        """Return the designs as goals should see them. A controller in them is kept stable."""
        return model

    def adapt_goal(self, prepared: Prepared, goal: Goal) -> Goal:
        """Give a goal or constraint of the extension's own what it needs to be evaluated."""
        return goal

    def explain_miss(
        self, prepared: Prepared, goal: Goal, verified: Verified, searched: bool
    ) -> list[str]:
        """Return sentences on why a design misses a goal."""
        return []

    def verify(self, result: Result, attempt: Attempt) -> Result:
        """Judge the end of a search by a condition of the extension's own."""
        return result

    def annotate(self, result: Result, prepared: Prepared, verified: Verified) -> Result:
        """Add what is worth working out only for the chosen design."""
        return result

    def annotate_advice(self, advice: Advice, prepared: Prepared) -> Advice:
        return advice


def extensions_of(prepared: Prepared) -> list[StudyExtension]:
    every: list[StudyExtension] = [load_built_in(path)() for path in EXTENSIONS]
    return [extension for extension in every if extension.applies_to(prepared)]


def compile_study(study: Study) -> Prepared:
    """Check a study and let its extensions take part; raise `InputError` with all that is wrong."""
    prepared = Prepared(study)
    extensions = extensions_of(prepared)
    for extension in extensions:
        extension.check(prepared)
        prepared.model = extension.wrap(prepared, prepared.model)
    context = prepared.context()
    for i, goal in enumerate(prepared.goals):
        with located(f"goals[{i}]", prepared.file):
            for extension in extensions:
                goal = extension.adapt_goal(prepared, goal)
            prepared.goals[i] = goal.within(context)
    return prepared
