"""Writes the simulated run-up of the coupled train: python problems/data/simulate_run_up.py"""

from pathlib import Path

import numpy as np

import optimod as om
from optimod.formats.tables import write_csv

HERE = Path(__file__).parent
SPEEDS_RPM = np.linspace(2000, 3000, 98)
DOFS = [f"left.end:{direction}" for direction in ("x", "y", "rx", "ry")]


def true_amplitudes(**changed):
    problem = om.load_problem(HERE.parent / "coupled_train.toml")
    problem = om.Problem(**dict(problem) | {"parameters": problem.parameters | changed})
    speeds = [f"{speed!r} rpm" for speed in SPEEDS_RPM.tolist()]
    (forced,) = om.run_up(problem, DOFS, speeds, {"at": "disk1", "amount": "0.00189 kg*m"})
    return abs(np.column_stack([forced.motion[dof] for dof in DOFS]))


def noisy(amplitudes, seed):
    """Equation 22 of Tadeo and Cavalca: 10 % of each value, and 1 % of the curve's level."""
    own, shared = np.random.default_rng(seed).uniform(-1, 1, (2, *amplitudes.shape))
    level = np.linalg.norm(amplitudes, axis=0) / len(amplitudes)
    return amplitudes * (1 + 0.1 * own) + 0.01 * level * shared


def write_run_up(path, amplitudes, digits=17):
    table = np.column_stack([SPEEDS_RPM, amplitudes])
    rows = [[float(f"{cell:.{digits}g}") for cell in row] for row in table]
    write_csv(path, ["speed [rpm]", *DOFS], rows)


if __name__ == "__main__":
    write_run_up(HERE / "simulated_run_up.csv", noisy(true_amplitudes(), seed=0), digits=7)
