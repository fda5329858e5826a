"""Model updating as a part of a study: a fit must converge, and states its uncertainty."""

from optimod.results.result import Result
from optimod.study.compiled import Prepared
from optimod.study.extension import StudyExtension
from optimod.study.solve import Attempt


class UpdatingExtension(StudyExtension):
    def applies_to(self, prepared: Prepared) -> bool:
        return any(goal.fits for goal in prepared.goals)

    def verify(self, result: Result, attempt: Attempt) -> Result:
        from optimod.extensions.updating.assessment import assessed

        return assessed(result, attempt.objective, attempt.task, *attempt.ranked[0])
