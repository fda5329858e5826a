"""Fits several models to the same data, and ranks them."""

from collections.abc import Callable

import numpy as np

from optimod.common.errors import InputError, Mistake, located
from optimod.extensions.updating.assessment import assess_fit
from optimod.results.fit import RankedModel
from optimod.results.result import Result
from optimod.solvers.task import Task
from optimod.study.extension import compile_study
from optimod.study.objective import Objective
from optimod.study.provenance import provenance
from optimod.study.study import Study
from optimod.study.verification import verify

# A difference of the criterion that makes one model twenty times as likely as another.
DECISIVE = 6
_EXACT = 1e-8  # a mean square below which fits are equally perfect


def candidates(study: Study) -> dict[str, Study]:
    """Return each of the study's `models` as an ordinary study, by name."""
    studies: dict[str, Study] = {}
    with located("models", study.file or ""):
        if not any(goal.fits for goal in study.goals):
            raise InputError("models are ranked on data: add match_response or match_frequencies.")
        for i, model in enumerate(study.models):
            if model.name in studies:
                raise InputError(f'two models are called "{model.name}".', f"[{i}].name")
            keys = {
                "models": (),
                "problem": model.problem or study.problem,
                "variables": study.variables | model.variables,
                "modifications": (*study.modifications, *model.modifications),
            }
            studies[model.name] = study.model_copy(update=keys)
    return studies


def check_models(study: Study) -> dict[str, Study]:
    """Return the `candidates`, once each is seen to be a sound study."""
    studies, mistakes = candidates(study), []
    for name, candidate in studies.items():
        try:
            compile_study(candidate)
        except InputError as error:
            mistakes += [
                Mistake(f'in the model "{name}", {m.cause}', m.key, m.file) for m in error.mistakes
            ]
    if mistakes:
        raise InputError(mistakes)
    return studies


def choose_model(study: Study, run: Callable[[Study], Result]) -> Result:
    """Return the result of the best model, with the ranking of all under `models`."""
    studies, results = check_models(study), {}
    for name, candidate in studies.items():
        results[name] = (
            run(candidate)
            if candidate.variables
            else _assess_fixed_model(candidate, run(candidate))
        )
        if results[name].solver.interrupted:
            break
    criteria = {name: _criterion(result) for name, result in results.items()}
    order = sorted(results, key=criteria.__getitem__)
    lowest = criteria[order[0]]
    ranked = [_rank_record(name, results[name], criteria[name] - lowest) for name in order]
    best = results[order[0]]
    warnings = [w for result in results.values() for w in result.warnings]
    warnings += [
        f'The fit of "{name}" has not converged, so it may rank too low.'
        for name in order[1:]
        if (fit := results[name].fit) and not fit.converged
    ]
    spent = {
        "evaluations": sum(result.solver.evaluations for result in results.values()),
        "seconds": sum(result.solver.seconds for result in results.values()),
        "interrupted": any(result.solver.interrupted for result in results.values()),
    }
    whole = provenance(study, False).copy_with(verified_on=best.provenance.verified_on)
    return best.copy_with(
        models=tuple(ranked),
        warnings=tuple(dict.fromkeys(warnings)),
        solver=best.solver.model_copy(update=spent),
        provenance=whole,
    )


def _assess_fixed_model(study: Study, result: Result) -> Result:
    """Judge a model that has nothing to fit like the others."""
    objective = Objective(compile_study(study))
    task = Task(objective.space, objective, has_measures=False)
    return assess_fit(result, objective, task, np.zeros(0), verify(objective.compiled, {}))


def _criterion(result: Result) -> float:
    """Return the Bayesian information criterion, n ln(S/n) + k ln n."""
    if result.fit is None:
        raise InputError("to rank models, a fit must be an objective with a weight.", "goals")
    points, parameters = result.fit.data_points, len(result.design)
    if parameters >= points:
        return np.inf
    mean_square = max(result.fit.sum_of_squares / points, _EXACT)
    return float(points * np.log(mean_square) + parameters * np.log(points))


def _rank_record(name: str, result: Result, excess: float) -> RankedModel:
    assert result.fit
    return RankedModel(
        name=name,
        status=result.status,
        design=result.design,
        uncertainty=result.uncertainty or {},
        parameters=len(result.design),
        misfit=np.sqrt(result.fit.sum_of_squares / result.fit.data_points),
        delta_bic=excess if np.isfinite(excess) else None,
    )
