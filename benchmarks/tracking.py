"""Tracks the motor rotor with three steps and four criteria, and compares the tracks."""

import time
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np

from optimod import load_problem
from optimod.analysis.rotor.campbell import campbell
from optimod.analysis.rotor.pseudo_modal import PseudoModal
from optimod.analysis.rotor.spinning import spinning_groups
from optimod.analysis.rotor.tracking import CRITERIA, Tracks, follow_modes
from optimod.common.units import from_rpm
from optimod.structure.assembly import assemble

PROBLEM = Path(__file__).parents[1] / "problems" / "motor_rotor.toml"
TOP_RPM, UP_TO, STEPS = 30_000, 1200.0, (50, 2000, 5000)


def tracks(problem, step, criterion):
    start = time.process_time()
    count = TOP_RPM // step + 1
    diagram = campbell(
        problem, 0, f"{TOP_RPM} rpm", count, UP_TO, criterion=criterion, family="bending"
    )
    hertz = np.array([track.frequency_hz for track in diagram.tracks], float)
    return hertz, len(diagram.inserted_rpm), time.process_time() - start


def crossings(hertz):
    gaps = ((a - b)[1:] for a, b in combinations(hertz, 2))  # at rest, pairs differ by round-off
    return sum(int((gap[1:] * gap[:-1] < 0).sum()) for gap in gaps)


def off_diagonal_means(tracked: Tracks) -> dict[str, float]:
    """Return each criterion's mean between different modes at neighbouring speeds."""
    means: dict[str, list[float]] = {name: [] for name in CRITERIA}
    steps = zip(pairwise(tracked.snapshots), pairwise(tracked.columns.T), strict=True)
    for (a, b), (rows, columns) in steps:
        both = np.append(a.shown, False)[rows] & np.append(b.shown, False)[columns]
        for name, criterion in CRITERIA.items() if both.sum() > 1 else ():
            among = criterion(a, b)[np.ix_(rows[both], columns[both])]
            means[name].append(among[~np.eye(len(among), dtype=bool)].mean())
    return {name: float(np.mean(values)) for name, values in means.items()}


def main():
    problem = load_problem(PROBLEM)
    fine = tracks(problem, STEPS[0], "nc2o")[0]
    print(f"{len(fine)} bending tracks to {UP_TO:g} Hz, with {crossings(fine)} crossings\n")
    print(
        f"{'criterion':10}{'step':>6}{'inserted':>10}{'seconds':>9}{'tracks as NC2O at 50 rpm':>26}"
    )
    for criterion in CRITERIA:
        for step in STEPS:
            hertz, inserted, seconds = tracks(problem, step, criterion)
            same = sum(
                any(np.allclose(one, other, rtol=1e-5, equal_nan=True) for other in hertz)
                for one in fine[:, :: step // STEPS[0]]
            )
            print(f"{criterion:10}{step:6}{inserted:10}{seconds:9.2f}{same:20} of {len(fine)}")

    print("\nMean of the off-diagonal terms between neighbouring speeds, none inserted")
    print(f"{'step':>6}" + "".join(f"{name:>10}" for name in CRITERIA))
    bending = max(spinning_groups(assemble(problem)), key=lambda group: group.size)
    speeds = from_rpm(np.arange(0, TOP_RPM + 1, STEPS[0]))
    tracked = follow_modes(PseudoModal(bending, speeds, 2 * np.pi * UP_TO), speeds, "nc2o", [1.0])
    for step in STEPS:
        index = np.searchsorted([s.speed for s in tracked.snapshots], speeds[:: step // STEPS[0]])
        means = off_diagonal_means(
            Tracks([tracked.snapshots[i] for i in index], tracked.columns[:, index])
        )
        print(f"{step:6}" + "".join(f"{mean:10.1e}" for mean in means.values()))


if __name__ == "__main__":
    main()
