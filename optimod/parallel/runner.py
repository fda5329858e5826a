"""Where the runs of a campaign are done, at home or in a worker. It compiles each study once."""

from collections.abc import Sequence

from optimod.common.cache import Cache
from optimod.common.repeatable import repeatable
from optimod.extensions.updating.model_choice import choose_model
from optimod.results.result import Result
from optimod.solvers.solver import Solver
from optimod.solvers.task import Subtask, SubtaskResult
from optimod.study.objective import Objective
from optimod.study.provenance import fingerprint
from optimod.study.run import compile_search, predict, run_study, search
from optimod.study.study import Study

KEPT_MODELS = 2  # models; work comes study by study, and a large model fills much memory


class StudyRunner:
    """Jobs name a study by its place in `studies`."""

    def __init__(self, studies: Sequence[Study]) -> None:
        self.studies = tuple(studies)
        self._keys: dict[int, str] = {}
        self._objectives = Cache[Objective](KEPT_MODELS)

    def objective(self, index: int) -> Objective:
        """Return a study's batched function, which its runs with any solver and seed share."""
        study = self.studies[index]
        if index not in self._keys:
            shared = study.copy_with(solver=None, seed=None)
            self._keys[index] = f"{study.file} {fingerprint(shared)}"
        return self._objectives.get_or_make(self._keys[index], lambda: compile_search(study))

    def run(self, index: int, solver: Solver, seed: int) -> Result:
        study = self.studies[index].copy_with(solver=solver, seed=seed)
        if study.models:
            return choose_model(study, run_study)
        if study.needs_no_search:
            return predict(study)
        return search(self.objective(index).for_study(study))

    def subtask(self, index: int, subtask: Subtask) -> SubtaskResult:
        objective = self.objective(index)
        with repeatable():
            return subtask.run_on(subtask.task(objective.space, objective))
