"""Who takes part in a comparison: studies, solvers and seeds, checked and named."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from optimod.campaigns.cases import cases
from optimod.common.errors import InputError, located
from optimod.extensions.updating.model_choice import candidates
from optimod.solvers.solver import SOLVERS, Solver, name_of, solver_named
from optimod.study.study import Study, override_solver

BUDGET = 50_000  # evaluations, where neither the caller nor the study sets a limit
_MOST_RUNS = 1_000_000

Studies = Study | Sequence[Study] | Mapping[str, Study]
Solvers = str | Sequence[Solver | str] | Mapping[str, Solver | str]


def named_studies(given: Studies) -> dict[str, Study]:
    """Name each study after its file; each case of a sweep, and each model, enters alone."""
    single = isinstance(given, Study | str | Path)
    listed: list[Any] = [given] if single else list(getattr(given, "values", lambda: given)())
    if not listed or not all(isinstance(study, Study) for study in listed):
        raise InputError("expected one or more studies, as load_study gives them.", "studies")
    if isinstance(given, Mapping):
        names = list(map(str, given))
    else:
        stems = [s.file.stem if s.file else s.title or "study" for s in listed]
        names = [
            stem if stems.count(stem) == 1 else str(s.file or f"{stem} {i + 1}")
            for i, (stem, s) in enumerate(zip(stems, listed, strict=True))
        ]
    _refuse_twice(names, "studies")
    return {
        " / ".join(filter(None, (name, case.label, model))): candidate
        for name, study in zip(names, listed, strict=True)
        for case in cases(study)
        for model, candidate in (
            candidates(case.study) if study.models else {"": case.study}
        ).items()
    }


def named_solvers(given: Solvers | None) -> dict[str, Solver | str]:
    if isinstance(given, Mapping):
        labels, listed = list(map(str, given)), list(given.values())
    else:
        if isinstance(given, str):
            given = [word.strip() for word in given.split(",") if word.strip()]
        listed = list(SOLVERS.kinds() if given is None else given)
        labels = []
    if not listed:
        raise InputError(f"name at least one of {', '.join(SOLVERS.kinds())}.", "solvers")
    with located("solvers"):
        parsed = [solver_named(s) if isinstance(s, str) else SOLVERS.parse(s) for s in listed]
    labels = labels or [name_of(solver) for solver in parsed]
    _refuse_twice(labels, "solvers")
    # A name stays a name, so that a study which uses that solver keeps its own options.
    kept = [name_of(s) if isinstance(g, str) else s for g, s in zip(listed, parsed, strict=True)]
    return dict(zip(labels, kept, strict=True))


def seed_list(given: int | Sequence[int], studies: int) -> list[int]:
    seeds = range(given) if isinstance(given, int) else given
    if not 0 < len(seeds) * studies <= _MOST_RUNS:
        raise InputError(f"must be from 1 to {_MOST_RUNS // studies:,}.", "seeds")
    if any(seed < 0 or seed != int(seed) for seed in seeds):
        raise InputError("must be whole numbers, and not negative.", "seeds")
    _refuse_twice(list(map(str, seeds)), "seeds")
    return [int(seed) for seed in seeds]


def _refuse_twice(names: list[str], key: str) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f'"{name}" is given twice.', key)


def apply_budget(
    studies: dict[str, Study], evaluations: int | None, seconds: Any
) -> dict[str, Study]:
    """Put into each study's own solver the budget that all solvers get on that study."""
    asked = Solver(
        max_evaluations=evaluations, **({} if seconds is None else {"max_seconds": seconds})
    )

    def limited(study: Study) -> Study:
        budget = {
            "max_evaluations": asked.max_evaluations or study.solver.max_evaluations or BUDGET,
            "max_seconds": asked.max_seconds or study.solver.max_seconds,
        }
        return study.copy_with(solver=study.solver.model_copy(update=budget))

    return {name: limited(study) for name, study in studies.items()}


def with_budget(study: Study, solver: Solver | str) -> Solver:
    budget = {key: getattr(study.solver, key) for key in ("max_evaluations", "max_seconds")}
    return override_solver(study, solver, None).solver.model_copy(update=budget)
