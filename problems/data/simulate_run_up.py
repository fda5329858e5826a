"""Writes the simulated run-up of the coupled train: python problems/data/simulate_run_up.py"""

from pathlib import Path

import numpy as np
from optimod.analysis.unbalance import Unbalance, response_over_speeds
from optimod.datafiles.tables import write_csv

import optimod as om
from optimod.structure.assembly import assemble

HERE = Path(__file__).parent
SPEEDS_RPM = np.linspace(2000, 3000, 98)
DOFS = [f"left.end:{direction}" for direction in ("x", "y", "rx", "ry")]


def true_amplitudes(**changed):
    system = assemble(om.load_problem(HERE.parent / "coupled_train.toml"), changed)
    unbalance = [Unbalance(at="disk1", amount="0.00189 kg*m")]
    return abs(response_over_speeds(system, unbalance, DOFS, SPEEDS_RPM * np.pi / 30))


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
