"""Trials as a part of a study: they correct its problem before the search, and say how."""

from dataclasses import dataclass
from typing import Any

from optimod.common.cache import Cache
from optimod.common.errors import collected_warnings, warn
from optimod.receptance.variants import Variants
from optimod.results.advice import Advice
from optimod.results.result import Result
from optimod.study.compiled import CompiledStudy
from optimod.study.extension import StudyExtension, Uncertainty
from optimod.study.provenance import fingerprint, provenance
from optimod.study.study import Study
from optimod.study.verification import VerifiedDesign

_SURE = 0.9
_corrections = Cache[tuple[Any, list[str]]](4)  # a study is compiled for its check, run and plots


@dataclass(frozen=True, eq=False, repr=False)
class _Applied:
    """Stands for the trials in a study that they have corrected."""

    correction: Any
    written: Study


def _applied(compiled: CompiledStudy) -> _Applied | None:
    trials = compiled.study.trials
    return trials if isinstance(trials, _Applied) else None


class TrialsExtension(StudyExtension):
    def revise(self, compiled: CompiledStudy) -> Study | None:
        study = compiled.study
        if not study.trials or _applied(compiled):
            return None
        from optimod.extensions.updating.trials.correction import correct_by_trials
        from optimod.measurement.parts.measured import UNSCALED

        def fit() -> tuple[Any, list[str]]:
            with collected_warnings() as messages:
                correction = correct_by_trials(compiled)
            return correction, messages

        asked = study.copy_with(solver=None, seed=0)
        correction, messages = _corrections.get_or_make((fingerprint(asked), study.file), fit)
        for message in messages:
            if message != UNSCALED:  # the revised study repeats it where it still holds
                warn(message)
        variants = correction.unknowns.applied(correction.vector)
        return study.copy_with(
            problem=variants.problem,
            modifications=tuple(variants.modifications.values()),
            trials=_Applied(correction, study),
        )

    def uncertainty(self, compiled: CompiledStudy) -> Uncertainty | None:
        if not (applied := _applied(compiled)):
            return None
        correction = applied.correction

        def replicas(variants: Variants, step: float) -> list[Variants]:
            steps = step * correction.directions()
            return [correction.unknowns.applied(correction.vector + s, variants) for s in steps]

        return Uncertainty("what the trials leave open", replicas)

    def annotate(self, result: Result, compiled: CompiledStudy, verified: VerifiedDesign) -> Result:
        if not (applied := _applied(compiled)):
            return result
        from optimod.extensions.updating.trials.findings import trial_findings

        chance = result.robustness.probability if result.robustness else None
        if result.met and chance is not None and chance < _SURE:
            warn(
                f"The trials leave so much open that this design meets its goals only with a "
                f"probability of {chance:.0%}. Build it, measure it, and add it as a trial."
            )
        return result.copy_with(
            findings=(*result.findings, *trial_findings(applied.correction, compiled)),
            provenance=provenance(applied.written, compiled.system.measured),
        )

    def annotate_advice(self, advice: Advice, compiled: CompiledStudy) -> Advice:
        from optimod.extensions.updating.trials.trial_mass import with_trial_mass

        return with_trial_mass(advice, compiled)
