"""Advice as a part of a study: it explains a miss."""

from optimod.goals.goal import Goal
from optimod.study.compiled import CompiledStudy
from optimod.study.extension import StudyExtension
from optimod.study.verification import VerifiedDesign


class AdviceExtension(StudyExtension):
    def explain_miss(
        self, compiled: CompiledStudy, goal: Goal, verified: VerifiedDesign, searched: bool
    ) -> list[str]:
        from optimod.extensions.advice.misses import advise_on_miss

        return (
            advise_on_miss(compiled, goal, verified) if searched and not compiled.is_wrapped else []
        )
