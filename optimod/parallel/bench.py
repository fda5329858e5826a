"""Where studies are run, at home or in a worker. It builds each condensed model once."""

from collections.abc import Sequence
from copy import copy

from optimod.common.errors import InputError
from optimod.extensions.updating.model_choice import choose_model
from optimod.results.result import Result
from optimod.solvers.subtasks import Harvest, Piece, Spreader
from optimod.study.compile import Prepared
from optimod.study.objective import Objective
from optimod.study.provenance import fingerprint
from optimod.study.run import Progress, predict, repeatable, search
from optimod.study.study import Study

KEPT_MODELS = 2  # models; work comes study by study, and a large model fills much memory


class Bench:
    """Jobs name a study by its place in `studies`."""

    def __init__(self, studies: Sequence[Study]) -> None:
        self.studies = tuple(studies)
        self._keys: dict[int, str] = {}
        self._models: dict[str, tuple[Objective, list[str]]] = {}

    def objective(self, index: int) -> Objective:
        """Return a study's batched function, which its runs with any solver and seed share."""
        return self._model(index)[0]

    def run(
        self,
        index: int,
        changes: dict[str, object],
        progress: Progress | None = None,
        spreader: Spreader | None = None,
    ) -> Result:
        """Search and verify a study, with `changes` to its solver and seed."""
        study = self.studies[index].model_copy(update=changes)
        if study.models:
            return choose_model(study, lambda one: Bench([one]).run(0, {}))
        if not study.variables and (study.goals or study.feedback):
            return predict(study)
        shared, earlier = self._model(index)
        objective = copy(shared)
        objective.prepared = copy(shared.prepared)
        objective.prepared.study = study
        with repeatable() as warnings:
            result = search(objective, progress, spreader)
        return result.model_copy(update={"warnings": tuple(dict.fromkeys(earlier + warnings))})

    def piece(self, index: int, piece: Piece) -> Harvest:
        objective = self.objective(index)
        with repeatable():
            return piece.harvest(piece.task(objective.space, objective))

    def _model(self, index: int) -> tuple[Objective, list[str]]:
        study = self.studies[index]
        if index not in self._keys:
            shared = study.model_copy(update={"solver": None, "seed": None})
            self._keys[index] = f"{study.file} {fingerprint(shared)}"
        key = self._keys[index]
        if key not in self._models:
            with repeatable() as warnings:
                prepared = Prepared(study)
                if not study.goals:
                    raise InputError("a search needs at least one goal.", "goals", prepared.file)
                objective = Objective(prepared)
            if len(self._models) >= KEPT_MODELS:
                del self._models[next(iter(self._models))]
            self._models[key] = objective, warnings
        return self._models[key]
