"""Scatter and noise as a part of a study: goals about samples, and intervals in the result."""

import numpy as np

from optimod.common.errors import InputError, warn
from optimod.extensions.robustness.goals import SampledGoal
from optimod.extensions.robustness.reliability import robustness
from optimod.extensions.robustness.sampler import Sampler
from optimod.goals.goal import Goal
from optimod.measurement.coverage import barred_reasons
from optimod.results.result import Result
from optimod.study.compiled import CompiledStudy
from optimod.study.extension import StudyExtension
from optimod.study.verification import VerifiedDesign


class RobustnessExtension(StudyExtension):
    def applies_to(self, compiled: CompiledStudy) -> bool:
        study = compiled.study
        scatters = study.scatter or any(v.scatter is not None for v in study.variables.values())
        return bool(
            scatters
            or study.trials
            or compiled.system.measured
            or any(goal.about_samples for goal in study.goals)
        )

    def check(self, compiled: CompiledStudy) -> None:
        compiled.shared(Sampler)

    def adapt_goal(self, compiled: CompiledStudy, goal: Goal) -> Goal:
        return (
            goal.with_sampler(compiled.shared(Sampler)) if isinstance(goal, SampledGoal) else goal
        )

    def annotate(self, result: Result, compiled: CompiledStudy, verified: VerifiedDesign) -> Result:
        sampler = compiled.shared(Sampler)
        if not (compiled.goals and sampler.has_sources) or barred_reasons(verified.analysis.system):
            return result
        try:
            return result.copy_with(robustness=robustness(sampler, verified.analysis))
        except (InputError, np.linalg.LinAlgError) as error:
            # The design stands without them, so a finished search is not thrown away.
            warn(f"The scatter of the figures could not be worked out: {error}")
            return result
