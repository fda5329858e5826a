"""Advice as a part of a study: it explains a miss."""

from optimod.extensions.advice.braces import brace_ranking
from optimod.goals.goal import Goal
from optimod.results.advice import Advice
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

    def annotate_advice(self, advice: Advice, compiled: CompiledStudy) -> Advice:
        return advice.copy_with(findings=(*advice.findings, *brace_ranking(compiled)))
