"""Local searches on the continuous axes, which finish what a global search has begun."""

import numpy as np

from optimod.common.arrays import Real
from optimod.solvers.jacobian import jacobians
from optimod.solvers.local_model import LocalModel
from optimod.solvers.scores import Scores, join_scores
from optimod.solvers.task import Task

_DAMPINGS = np.array([0.01, 0.3, 10.0])  # tried side by side, as multiples of the last one
_INSIDE = 0.1  # tolerances by which a constraint is aimed past its edge
_STUCK = 1e-7  # of the objective
_SAME_START = 0.01  # of each axis: from so near, a search would only repeat itself


def levenberg_marquardt(
    task: Task,
    starts: Scores,
    power: int = 1,
    iterations: int = 60,
    gain: float = 2e-3,
    trail: list[Scores] | None = None,
) -> Scores:
    """Run bounded Levenberg-Marquardt from all the starts at once, on targets and constraints.

    With `power` above 1 it lowers the worst error, whatever the weights. Returns where each ended.
    A start stops after three steps that each `gain` less; `trail` collects every iteration.
    """
    free = task.space.continuous

    def residuals(scores: Scores) -> Real:
        errors = (
            scores.residuals if power == 1 else scores.errors * abs(scores.errors) ** (power - 1)
        )
        return np.hstack([errors, 10 * _constraint_residuals(task, scores)])

    current, ended = starts, [starts[:0]]
    damping, stalls = np.full(len(starts), 1e-3), np.zeros(len(starts), int)
    for _ in range(iterations if free.any() else 0):
        now = residuals(current)
        cost = (now**2).sum(axis=1)
        going = (stalls < 3) & (cost > (1e-20 if task.fitting else 1e-10))
        ended.append(current[~going])
        current, now, cost = current[going], now[going], cost[going]
        damping, stalls = damping[going], stalls[going]
        if not len(current) or task.solved:
            break
        derivatives = jacobians(task, current)
        slopes = derivatives.residuals
        if power > 1:
            slopes = derivatives.errors * (power * abs(current.errors) ** (power - 1))[..., None]
        jacobian = np.concatenate(
            [
                slopes,
                10 * derivatives.excess * (_constraint_residuals(task, current) > 0)[..., None],
            ],
            1,
        )
        dampings = damping[:, None] * _DAMPINGS
        trials = np.repeat(current.positions[:, None], len(_DAMPINGS), axis=1)
        trials[..., free] += _bounded_steps(jacobian, now, current.positions[:, free], dampings)
        tried = task.evaluate(trials.reshape(-1, task.space.size))
        costs = (residuals(tried) ** 2).sum(axis=1).reshape(dampings.shape)
        each, pick = np.arange(len(current)), costs.argmin(axis=1)
        better = costs[each, pick] < cost
        current = join_scores([current, tried])[
            np.where(better, len(current) + each * len(_DAMPINGS) + pick, each)
        ]
        damping = np.clip(np.where(better, dampings[each, pick], 1e3 * damping), 1e-13, 1e8)
        stalls = np.where(costs[each, pick] < (1 - gain) * cost, 0, stalls + 1)
        if trail is not None:
            trail.append(current)
    return join_scores([*ended, current])


def _constraint_residuals(task: Task, scores: Scores) -> Real:
    inside = np.where(np.arange(scores.excess.shape[1]) < len(task.space.sums), 0, _INSIDE)
    return np.maximum(scores.excess + inside, 0)


def _bounded_steps(jacobian: Real, residuals: Real, positions: Real, dampings: Real) -> Real:
    """Return steps (starts, dampings, axes). Each axis stops at the cube's face."""
    normal = (jacobian.mT @ jacobian)[:, None]
    gradient = np.einsum("sk,skn->sn", residuals, jacobian)[:, None]
    sizes = np.diagonal(normal, axis1=2, axis2=3)
    sizes = np.sqrt(sizes * sizes.max(axis=2, keepdims=True)) + 1e-9 * sizes.max(2, keepdims=True)
    identity = np.eye(positions.shape[1])
    normal = normal + (dampings[..., None] * sizes + 1e-30)[..., None] * identity
    low, high = -positions[:, None], 1 - positions[:, None]
    held = ((low >= 0) & (gradient > 0)) | ((high <= 0) & (gradient < 0))
    steps = np.zeros(normal.shape[:-1])
    for _ in range(3):
        held = np.broadcast_to(held, steps.shape)
        system = np.where(held[..., None], identity, normal)
        wished = np.linalg.solve(system, np.where(held, steps, -gradient)[..., None])[..., 0]
        steps = np.clip(wished, low, high)
        held = held | (steps != wished)
    return steps


def slsqp(task: Task, start: Real, iterations: int = 80) -> Scores:
    """Run sequential quadratic programming from one position, on the whole objective."""
    from scipy.optimize import minimize

    model = LocalModel(task, start)
    # Its first step takes the Hessian for 1, so the gradient must be about the size of the cube.
    scale = 1 / max(
        1e-3 if task.gradients else 1.0, float(np.linalg.norm(model.gradient(model.start)))
    )
    constraints = [
        {
            "type": "ineq",
            "fun": lambda x: -1e-3 * model.excess(x) - 1e-8,
            "jac": lambda x: -1e-3 * model.excess_jacobian(x),
        }
    ]
    trail: list[tuple[float, float]] = []

    def stop_if_stuck(x: Real) -> None:
        """Round-off in the objective can keep its line search busy on one spot for ever."""
        scores = model.scores(x)
        trail.append((scores.objective[0], 1e-3 * scores.violation[0]))
        if len(trail) > 3 and np.ptp(trail[-4:], axis=0).max() < _STUCK * abs(trail[-1][0]):
            raise StopIteration

    optimum = minimize(
        lambda x: scale * model.objective(x),
        model.start,
        jac=lambda x: scale * model.gradient(x),
        bounds=[(0, 1)] * len(model.start),
        constraints=constraints if len(model.excess(model.start)) else (),
        method="SLSQP",
        callback=stop_if_stuck,
        options={"maxiter": iterations, "ftol": (1e-7 if task.gradients else 1e-10) * scale},
    )
    return model.scores(optimum.x)


def polish(task: Task, starts: Scores) -> None:
    """Bring each start to the nearest optimum, by whichever method suits the goals."""
    if not task.space.continuous.any():
        return
    if task.has_measures:
        if starts.errors.size or starts.violation.any():
            starts = levenberg_marquardt(task, starts, iterations=25)
        visited = np.zeros((0, task.space.size))
        for position in starts.positions[task.order(starts)[:4]]:
            if (abs(visited - position).max(axis=1) < _SAME_START).any():
                continue
            ended = slsqp(task, position)
            visited = np.vstack([visited, position, ended.positions])
            if ended.violation[0] > 0:
                levenberg_marquardt(task, ended, iterations=8)
        return
    if task.fitting:
        levenberg_marquardt(task, starts, gain=1e-6)
        return
    levenberg_marquardt(task, starts)
    minimise_worst_error(task)


def minimise_worst_error(task: Task) -> None:
    """Least squares can leave one target just outside while the others have room to give."""
    if 1 < task.best.miss < 3 and task.leaders.errors.shape[1] > 1:
        levenberg_marquardt(task, levenberg_marquardt(task, task.leaders[:1], power=3), power=10)
