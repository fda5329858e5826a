"""Finds a study's mistakes without running it."""

from optimod.campaigns.cases import cases
from optimod.common.arrays import Real
from optimod.common.errors import OptimodError
from optimod.extensions.updating.model_choice import candidates
from optimod.solvers.scores import Scores
from optimod.solvers.solver import refuse_unfit
from optimod.solvers.task import Task
from optimod.study.compiled import CompiledStudy
from optimod.study.extension import compile_study
from optimod.study.objective import Objective
from optimod.study.study import Study


def check(study: Study) -> list[CompiledStudy]:
    """Return every case of a sweep and every candidate model compiled, or raise `InputError`."""
    studies = [case.study for case in cases(study)]
    studies = [
        candidate
        for each in studies
        for candidate in (candidates(each).values() if each.models else [each])
    ]
    compiled = [compile_study(single) for single in studies]
    first = compiled[0]
    if first.study.variables and first.goals and _may_object(first):
        refuse_unfit(first.study.solver, Objective(first).make_task(), first.file)
    return compiled


def _may_object(compiled: CompiledStudy) -> bool:
    """Ask the solver without the condensed model, which alone tells if there are measures."""

    def never(positions: Real) -> Scores:
        raise OptimodError("a solver's `objection` cannot evaluate designs.")

    space, solver = compiled.design_space.space, compiled.study.solver
    return any(solver.objection(Task(space, never, has_measures=m)) for m in (False, True))
