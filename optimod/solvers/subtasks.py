"""Independent pieces of one search, such as its starts or its locations.

A piece has its own random stream and sees nothing of the others, and the pieces are merged in
their given order. So the outcome is the same wherever, and however many at a time, they ran.
"""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace

from optimod.common.arguments import explains_arguments
from optimod.solvers.scores import Scores, Step
from optimod.solvers.task import BudgetSpent, Harvest, Piece, Task, Work


@explains_arguments
def spread(
    task: Task, works: Sequence[Work], enough: Callable[[], bool] = lambda: False
) -> list[Scores]:
    """Call each work with a task of its own, on workers if there are any, and merge the finds.

    Stops early once `enough()` holds after a merge. Returns each piece's best designs. A work
    must not hold `task` itself, nor plan by its own task's budget.
    """

    def within_budget(piece: Piece) -> Piece:
        return replace(
            piece,
            max_evaluations=task.max_evaluations and task.max_evaluations - task.evaluations,
            max_seconds=task.max_seconds and max(task.max_seconds - task.seconds, 1e-9),
        )

    def here(piece: Piece) -> Harvest:
        own = within_budget(piece).task(task.space, task.function)
        try:
            return piece.harvest(own)
        except KeyboardInterrupt:
            _merge(task, Harvest.of(own))
            raise

    if task.spent:
        raise BudgetSpent
    first = int(task.rng.integers(2**62))
    pieces = [
        within_budget(Piece(work, first + i, task.has_measures, task.kept, None, None))
        for i, work in enumerate(works)
    ]
    found = []
    with closing(task.spreader(pieces, here)) as harvests:
        for piece, harvest in zip(pieces, harvests, strict=True):
            left = within_budget(piece).max_evaluations
            if left is not None and harvest.evaluations > left:
                harvest = here(piece)  # its worker could not know what the earlier pieces would use
            _merge(task, harvest)
            if harvest.leaders is not None:
                found.append(harvest.leaders)
            if enough():
                break
            if task.spent:
                raise BudgetSpent
    return found


def _merge(task: Task, harvest: Harvest) -> None:
    def standing(step: Step) -> tuple[float, bool, float]:
        return step.violation, not task.has_measures and step.miss > 1, step.objective

    if harvest.leaders is None:
        return
    earliest = task.history[-1].seconds if task.history else 0.0
    now, length = task.seconds, harvest.history[-1].seconds
    for step in harvest.history:
        if not task.history or standing(step) < standing(task.history[-1]):
            evaluations = task.evaluations + step.evaluations
            seconds = max(earliest, now - length + step.seconds)
            task.history.append(replace(step, evaluations=evaluations, seconds=seconds))
    task.record(harvest.leaders, harvest.evaluations)
