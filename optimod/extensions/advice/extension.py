"""Advice as a part of a study: it explains a miss."""

from optimod.goals.goal import Goal
from optimod.study.compiled import Prepared
from optimod.study.extension import StudyExtension
from optimod.study.verification import Verified


class AdviceExtension(StudyExtension):
    def explain_miss(
        self, prepared: Prepared, goal: Goal, verified: Verified, searched: bool
    ) -> list[str]:
        from optimod.extensions.advice.misses import advise_on_miss

        return (
            advise_on_miss(prepared, goal, verified) if searched and not prepared.is_wrapped else []
        )
