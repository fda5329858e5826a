"""Independent subtasks of one search, such as its starts or its locations.

A subtask has its own random stream and sees nothing of the others, and the subtasks are merged in
their given order. So the outcome is the same wherever, and however many at a time, they ran.
"""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace

from optimod.common.arguments import explains_arguments
from optimod.solvers.scores import Scores, Step
from optimod.solvers.task import BudgetSpent, Subtask, SubtaskResult, Task, Work


@explains_arguments
def spread(
    task: Task, works: Sequence[Work], enough: Callable[[], bool] = lambda: False
) -> list[Scores]:
    """Do independent parts of a search, on workers if there are any, and merge what they find.

    Parameters
    ----------
    task
        The solver's own.
    works
        Functions, each called with a task of its own. None may hold `task` itself, nor plan by
        its own task's budget.
    enough
        Is asked after each merge whether to stop early.

    Returns
    -------
    list of Scores
        The best designs of each part.

    Examples
    --------
    >>> import optimod as om
    >>> def throw(task):
    ...     task.evaluate(task.rng.random((20, task.space.size)))
    >>> class Darts(om.Solver):
    ...     kind = "darts"
    ...
    ...     def solve(self, task):
    ...         print(len(om.spread(task, [throw] * 3)), task.evaluations)
    >>> study = om.load_study("studies/five_masses_node.toml")
    >>> result = om.run(study, solver=Darts())
    3 60
    """

    def within_budget(subtask: Subtask) -> Subtask:
        return replace(
            subtask,
            max_evaluations=task.max_evaluations and task.max_evaluations - task.evaluations,
            max_seconds=task.seconds_left,
        )

    def here(subtask: Subtask) -> SubtaskResult:
        its_task = within_budget(subtask).task(task.space, task.function)
        try:
            return subtask.run_on(its_task)
        except KeyboardInterrupt:
            _merge(task, SubtaskResult.of(its_task))
            raise

    if task.spent:
        raise BudgetSpent
    first = int(task.rng.integers(2**62))
    subtasks = [
        within_budget(Subtask(work, first + i, task.has_measures, task.kept, None, None))
        for i, work in enumerate(works)
    ]
    leaders = []
    with closing(task.executor(subtasks, here)) as results:
        for subtask, result in zip(subtasks, results, strict=True):
            left = within_budget(subtask).max_evaluations
            if left is not None and result.evaluations > left:
                # Its worker could not know what the earlier subtasks would use.
                result = here(subtask)
            _merge(task, result)
            if result.leaders is not None:
                leaders.append(result.leaders)
            if enough():
                break
            if task.spent:
                raise BudgetSpent
    return leaders


def _merge(task: Task, result: SubtaskResult) -> None:
    def standing(step: Step) -> tuple[float, bool, float]:
        return step.violation, not task.has_measures and step.miss > 1, step.objective

    if result.leaders is None:
        return
    earliest = task.history[-1].seconds if task.history else 0.0
    now, length = task.seconds, result.history[-1].seconds
    for step in result.history:
        if not task.history or standing(step) < standing(task.history[-1]):
            evaluations = task.evaluations + step.evaluations
            seconds = max(earliest, now - length + step.seconds)
            task.history.append(replace(step, evaluations=evaluations, seconds=seconds))
    task.record(result.leaders, result.evaluations)
