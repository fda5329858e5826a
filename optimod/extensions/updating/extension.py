"""Model updating as a part of a study: a fit must converge, and states its uncertainty."""

from optimod.results.result import Result
from optimod.study.compiled import CompiledStudy
from optimod.study.extension import StudyExtension
from optimod.study.solve import Attempt


class UpdatingExtension(StudyExtension):
    def applies_to(self, compiled: CompiledStudy) -> bool:
        return any(goal.fits for goal in compiled.goals)

    def verify(self, result: Result, attempt: Attempt) -> Result:
        from optimod.extensions.updating.assessment import assess_fit

        return assess_fit(result, attempt.objective, attempt.task, *attempt.ranked[0])
