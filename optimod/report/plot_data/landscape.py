"""What a study with two variables minimises, over the whole of their ranges."""

import numpy as np
from threadpoolctl import threadpool_limits

from optimod.common.errors import collected_warnings
from optimod.goals.goal import HOPELESS
from optimod.results.landscape import Grid, Landscape, LandscapeAxis
from optimod.solvers.space import Axis
from optimod.study.extension import compile_study
from optimod.study.objective import Objective
from optimod.study.study import Study

_STEPS = 33
_FEWER_STEPS = 9  # where each design needs the full model
_MOST_LEVELS = 40


def landscape(
    study: Study, steps: int | None = None, objective: Objective | None = None
) -> Landscape | None:
    """Evaluate a grid on the condensed model; return None unless there are two variables.

    `objective` is the study's, as it was before any search, if that is at hand.
    """
    if len(study.variables) != 2 or not study.goals:
        return None
    # The run has already given every warning.
    with threadpool_limits(1), collected_warnings():
        objective = objective or Objective(compile_study(study))
        compiled = objective.compiled
        space, variables = objective.space, compiled.design_space.variables
        steps = steps or (_STEPS if objective.evaluator.reduced else _FEWER_STEPS)
        across, up = (_positions(axis, steps) for axis in space.axes)
        positions = np.stack(np.meshgrid(across, up), axis=-1).reshape(-1, 2)
        scores = objective(positions)
        terms = objective.terms([typical[None] for typical in objective.typical])

    def grid(values: np.ndarray, known: np.ndarray) -> Grid:
        cells = [float(f"{v:.5g}") if ok else None for v, ok in zip(values, known, strict=True)]
        return tuple(tuple(cells[i : i + len(across)]) for i in range(0, len(cells), len(across)))

    built = scores.excess[:, -1] < 0
    known = built & (scores.miss < HOPELESS) & (abs(scores.measures) < HOPELESS)
    errors, column = {}, 0
    for goal, term in zip(objective.goals, terms, strict=True):
        width = 0 if term.errors is None else term.errors.shape[1]
        if width == 1:
            errors[str(goal.name)] = grid(scores.errors[:, column], known)
        column += width
    batch = compiled.design_space.batch(positions)
    x, y = (
        LandscapeAxis(
            name=name,
            values=batch[name][index].tolist(),
            log=variable.axis.log,
            start=variable.start if variable.start_given else None,
        )
        for (name, variable), index in zip(
            variables.items(), (slice(len(across)), slice(None, None, len(across))), strict=True
        )
    )
    feasible = (scores.violation == 0).reshape(len(up), -1).tolist()
    return Landscape(
        x=x, y=y, objective=grid(scores.objective, known), feasible=feasible, errors=errors
    )


def _positions(axis: Axis, steps: int) -> np.ndarray:
    if axis.levels is None:
        return np.linspace(0, 1, steps)
    count = len(axis.levels)
    shown = count if count <= _MOST_LEVELS or not axis.ordered else steps
    return (np.rint(np.linspace(0, count - 1, shown)) + 0.5) / count
