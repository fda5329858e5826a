"""The cost of one design on the geared rig, beside a dense re-analysis and a bare solve."""

import json
import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg
from threadpoolctl import threadpool_limits
from timing import ROOT, agree, command, median_seconds, versus

import optimod as om
from optimod.study.compiled import CompiledStudy
from optimod.study.extension import compile_study
from optimod.study.objective import Objective

TWO_POLES = ROOT / "studies/rig_two_poles.toml"
DISCRETE = ROOT / "studies/rig_discrete_masses.toml"
BATCH = 10_000


def dense_solver(compiled: CompiledStudy, design: Any) -> Callable[[], Any]:
    """The peer at its best: assembled beforehand, no vectors, and only the lowest 15 roots."""
    matrices = compiled.variants.system(design).at(0.0).map(lambda matrix: matrix.toarray())
    return lambda: scipy.linalg.eigh(
        matrices.stiffness,
        matrices.mass,
        eigvals_only=True,
        subset_by_index=[0, 14],
        check_finite=False,
    )


def hertz(squares: Any) -> Any:
    return np.sqrt(abs(squares)) / (2 * np.pi)


def cpu_seconds(work: Callable[[], Any], repeats: int) -> float:
    """The median. On a busy machine a clock would charge the longer call for every interruption."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return statistics.median(times)


def seconds_per_design(objective: Objective, count: int = BATCH, repeats: int = 9) -> float:
    positions = np.random.default_rng(0).random((count, objective.space.size))
    return cpu_seconds(lambda: objective(positions), repeats) / count


def per_design() -> None:
    study = om.load_study(TWO_POLES)
    compiled = compile_study(study)
    objective = Objective(compiled)
    ours = seconds_per_design(objective)
    dense = cpu_seconds(dense_solver(compiled, compiled.reference), 101)
    versus("A design of rig_two_poles", ours, "dense eigen-solve", dense)

    systems = np.random.default_rng(0).random((BATCH, 2, 6, 6))
    for name, loads in (("six loads", systems[::-1].copy()), ("one load", systems[..., :1].copy())):
        bare = cpu_seconds(lambda loads=loads: np.linalg.solve(systems, loads), 9) / BATCH
        versus("  the same", ours, f"two bare 6×6 solves, {name}", bare)
    versus(
        "  in batches of 100", seconds_per_design(objective, 100, 51), "dense eigen-solve", dense
    )

    space = compiled.design_space
    found = space.positions({k: np.array([v]) for k, v in om.run(study).design.items()})
    around = np.clip(found + np.random.default_rng(0).normal(0, 0.02, (30, 4)), 0, 1)
    errors = []
    for position, scores in zip(around, objective(around).errors, strict=True):
        every = hertz(dense_solver(compiled, space.design(position))())
        for target, score in zip((77, 247), scores, strict=True):
            errors.append(abs(every / (target * (1 + 1e-3 * score)) - 1).min())
    agree("frequencies of 30 designs round the answer", max(errors), 1e-5)


def numbered_modes() -> None:
    compiled = compile_study(om.load_study(DISCRETE))
    objective, solve = Objective(compiled), dense_solver(compiled, compiled.reference)
    # In turns, so that both meet the same state of the machine.
    turns = [(seconds_per_design(objective, 2000, 3), cpu_seconds(solve, 31)) for _ in range(15)]
    ours, dense = np.median(turns, axis=0)
    versus("A design of rig_discrete_masses, two numbered modes", ours, "dense eigen-solve", dense)

    space, positions = compiled.design_space, np.random.default_rng(0).random((2000, 6))
    designs = objective.evaluator(space.batch(positions))
    found = np.transpose([designs.pole(mode, "bending").imag[:30] for mode in (1, 2)]) / (2 * np.pi)
    every = np.array([hertz(dense_solver(compiled, space.design(at))()) for at in positions[:30]])
    # The first torsional mode lies below them, and each is the lower of a pair.
    expected = [row[row > 1][[1, 3]] for row in every]
    agree("frequencies of 30 designs", abs(found / expected - 1).max(), 1e-5)


def enumeration() -> None:
    compiled = compile_study(om.load_study(DISCRETE))
    run = command("run", DISCRETE, "--solver", "enumerate", "--json")
    result = json.loads(run.output)
    solve = dense_solver(compiled, result["design"])
    count = compiled.design_space.space.combinations
    dense = count * median_seconds(solve, 101)
    versus(f"The whole command that enumerates {count:,} designs", run.seconds, "dense", dense)
    print(f"  {run.megabytes:.0f} MB; {result['goals'][0]['achieved'] / 0.061:.0f} nut sets")
    errors = [abs(hertz(solve()) / goal["achieved"] - 1).min() for goal in result["goals"][1:]]
    agree("the best design's frequencies", max(errors), 1e-7)


def start_up() -> None:
    for arguments in (["--help"], ["check", TWO_POLES], ["run", TWO_POLES, "--solver", "auto"]):
        run = command(*arguments, repeats=5)
        print(f"optimod {arguments[0]}: {run.seconds:.2f} s, {run.megabytes:.0f} MB")


def main() -> None:
    with threadpool_limits(1):
        per_design()
        numbered_modes()
        enumeration()
        start_up()


if __name__ == "__main__":
    main()
