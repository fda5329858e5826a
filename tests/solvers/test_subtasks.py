from contextlib import suppress
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optimod.solvers.scores import Scores
from optimod.solvers.space import Axis, Space
from optimod.solvers.subtasks import spread
from optimod.solvers.task import BudgetSpent, Task, run_serially


def bowl(positions):
    errors, blank = 50 * (positions - 0.3), np.zeros((len(positions), 0))
    return Scores(positions, errors, errors, np.zeros(len(positions)), blank, blank)


def sample(task, batches):
    for _ in range(batches):
        task.evaluate(task.space.sample(task.rng, 7))


def last_first(subtasks, _here):
    """As many workers would: every subtask is done, each unaware of what the others spend."""
    results = [subtask.run_on(subtask.task(SPACE, bowl)) for subtask in reversed(subtasks)]
    yield from reversed(results)


SPACE = Space((Axis(0.0, 1.0),), np.zeros(1), np.zeros((0, 1)), np.zeros(0), np.zeros(0))


@given(st.lists(st.integers(0, 4), max_size=8), st.none() | st.integers(1, 120), st.integers(0, 99))
def test_the_order_of_work_changes_nothing(batches, budget, seed):
    def search(executor):
        task = Task(SPACE, bowl, has_measures=False, seed=seed, max_evaluations=budget)
        task.executor = executor
        with suppress(BudgetSpent):
            spread(task, [partial(sample, batches=n) for n in batches], lambda: task.within(0.5))
        assert task.evaluations <= min(budget or np.inf, 7 * sum(batches))
        trail = [(step.evaluations, step.objective) for step in task.history]
        assert [cost for _, cost in trail] == sorted((cost for _, cost in trail), reverse=True)
        return task.evaluations, trail, task.rng.random()

    assert search(last_first) == search(run_serially)


def test_max_seconds_cuts_a_slow_first_batch_short(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("optimod.solvers.task.time.perf_counter", lambda: clock[0])

    def slow_bowl(positions):
        clock[0] += 0.5 * len(positions)
        return bowl(positions)

    task = Task(SPACE, slow_bowl, has_measures=True, max_seconds=10)
    with pytest.raises(BudgetSpent):
        task.evaluate(task.space.sample(task.rng, 1000))
    assert task.evaluations == 20 and len(task.leaders) == 20
