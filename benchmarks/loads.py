"""Responses to loads: their accuracy on seeded structures, and the cost of a design."""

import sys

import numpy as np
from threadpoolctl import threadpool_limits
from timing import ROOT, agree, median_seconds, versus

import optimod as om
from optimod.receptance.variants import split_batch
from optimod.study.run import compile_search

sys.path.insert(0, str(ROOT))
from tests.support import random_loads


def accuracy() -> None:
    ratios, errors = zip(*map(random_loads.errors, range(50)), strict=True)
    print(f"50 seeded chains of masses, with damping down to {min(ratios):.2%}:")
    worst = np.max(errors, axis=0)
    agree("peaks and a fine sweep", worst[:2].max(), 2e-3)
    agree("RMS values and a Lyapunov equation", worst[2:].max(), 2e-3)


def cost() -> None:
    lines = np.linspace(20, 600, 200)
    study = om.load_study(ROOT / "studies/rig_two_poles.toml")
    load = {"kind": "force", "at": "p5:y", "amplitude": 1, "frequency": lines.tolist()}
    goal = {"kind": "vibration", "load": "f", "response": "p11:y"}
    objective = compile_search(study.changed("loads", {"f": load}).changed("goals", [goal]))
    compiled = objective.compiled
    batch = compiled.design_space.batch(
        np.random.default_rng(0).random((500, objective.space.size))
    )
    system = compiled.variants.system(split_batch(batch)[0])
    matrices, (force, read) = system.at(0.0).dense(), system.observe(["p5:y", "p11:y"]).toarray()

    def dense_sweep() -> float:
        return max(
            abs(read @ np.linalg.solve(matrices.dynamic_stiffness(2j * np.pi * f), force))
            for f in lines
        )

    def condensed() -> np.ndarray:
        return objective.values(objective.evaluator(batch))[0]

    versus(
        "A design on 200 lines",
        median_seconds(condensed) / 500,
        f"a dense sweep of {system.size} DOFs",
        median_seconds(dense_sweep),
    )
    agree("the two", abs(condensed()[0, 0] / dense_sweep() - 1), 1e-6)


if __name__ == "__main__":
    with threadpool_limits(1):
        accuracy()
        cost()
