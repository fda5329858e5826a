"""Finds a study's mistakes without running it."""

from optimod.search.cases import cases
from optimod.search.model_choice import candidates
from optimod.search.prepared import Prepared
from optimod.search.study import Study


def check(study: Study) -> list[Prepared]:
    """Return every case of a sweep and every candidate model prepared, or raise `InputError`."""
    studies = [case.study for case in cases(study)]
    studies = [
        one for each in studies for one in (candidates(each).values() if each.models else [each])
    ]
    prepared = [Prepared(one) for one in studies]
    first = prepared[0]
    # Asking the solver needs the condensed model, and auto takes anything.
    if first.study.variables and first.goals and first.study.solver.kind != "auto":
        from optimod.search.objective import Objective
        from optimod.search.run import refuse_unfit, task_for

        refuse_unfit(first.study.solver, task_for(Objective(first)), first.file)
    return prepared
