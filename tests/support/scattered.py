"""Trials of the stated probabilities and intervals against the truth."""

import numpy as np
from scipy.linalg import eigh

import optimod as om
from tests.support import loops
from tests.support.simulated import measured_problem, modal_frfs

HERTZ, RATIOS = np.array([40.0, 115.0, 230.0, 520.0]), np.array([0.02, 0.01, 0.015, 0.01])
SHAPES = np.array([[0.5, 0.9, 0.6, 0.8], [1.0, 0.3, -0.8, -0.7]])
LINES = np.arange(10.0, 300.0, 1.0)  # the last mode lies above them
ADDED = 0.2  # kg, at the first point


def full_model_share(design, count=2000):
    """Return the share of random machines that meet studies/five_masses_robust.toml."""
    normal, hits = np.random.default_rng(5).normal(size=(count, 3)), 0
    for a, b, c in normal:
        mass, damping, stiffness = loops.five_masses(9.89e4 * (1 + 0.01 * c))
        mass = mass + np.diag(
            [design["m1"] * (1 + 0.02 * a), design["m2"] * (1 + 0.1 * b), 0, 0, 0]
        )
        hertz = loops.eigenpairs(mass, damping, stiffness)[0][1].imag / (2 * np.pi)
        hits += abs(hertz / 31 - 1) <= 0.01
    return hits / count


def true_frequencies():
    omega = 2 * np.pi * HERTZ
    mass = np.eye(4) + ADDED * np.outer(SHAPES[0], SHAPES[0])
    return loops.eigenpairs(mass, np.diag(2 * RATIOS * omega), np.diag(omega**2))[0].imag / (
        2 * np.pi
    )


def loaded(problem, modes=(1, 2)):
    """Predict the frequencies with the added mass, from a measured problem."""
    study = om.Study(
        problem=problem,
        modifications=[{"kind": "mass", "at": "1", "mass": ADDED}],
        goals=[{"kind": "pole", "mode": k, "frequency": true_frequencies()[k - 1]} for k in modes],
    )
    return om.predict(study)


def interval_trial(path, seed, noise=0.05):
    """Return whether each stated interval holds the true frequency, and the error in deviations."""
    frfs = modal_frfs(LINES, HERTZ, RATIOS, SHAPES, noise=noise, seed=seed)
    result = loaded(measured_problem(path, frfs, calibration=0))
    each = list(zip(result.goals, result.robustness.goals, strict=True))
    held = [own.interval[0] <= goal.target <= own.interval[1] for goal, own in each]
    return held, [(goal.achieved - goal.target) / own.deviation for goal, own in each]


def undamped_hertz(mass, stiffness):
    return np.sqrt(eigh(stiffness, mass, eigvals_only=True).clip(0)) / (2 * np.pi)
