"""Accuracy and speed of modal synthesis on the geared pair. Times are CPU time on one thread."""

import time
import warnings
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import optimod
from optimod.analysis.rotor.runup import run_up
from optimod.reduction.synthesis import Synthesis
from optimod.structure.assembly import assemble

PROBLEM = optimod.load_problem(Path(__file__).parents[1] / "problems" / "geared_pair.toml")
UNBALANCE = {"at": "pinion.gear", "amount": 1e-4}
RPM = np.linspace(10, 10_000, 1000)
SPEEDS = [f"{rpm} rpm" for rpm in RPM]


def timed(work, repeats=3):
    """Return the least CPU time of some tries, and the answer."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        answer = work()
        times.append(time.process_time() - started)
    return min(times), answer


def dense_sweep():
    """One dense solve of all 252 DOFs for each speed and excitation; pinion.gear:y of both."""
    system = assemble(PROBLEM)
    full = system.matrices.map(lambda matrix: matrix.toarray())
    x, y = system.observe(["pinion.gear:x", "pinion.gear:y"]).toarray()
    mesh = system.placed[0]
    rows, line = mesh.element.line_of_action(mesh.site)
    tooth = system.motion[rows].T @ line * mesh.element.stiffness * mesh.element.transmission_error
    found = np.zeros((2, len(RPM)), complex)
    for i, speed in enumerate(RPM * np.pi / 30):
        damping = full.damping + speed * full.gyroscopic
        loads = ((1, UNBALANCE["amount"] * speed**2 * (x - 1j * y)), (28, tooth))
        for k, (order, load) in enumerate(loads):
            omega = order * speed
            dynamic = full.stiffness - omega**2 * full.mass + 1j * omega * damping
            found[k, i] = y @ np.linalg.solve(dynamic, load)
    return found


def swept(solve, every=1):
    found = solve("pinion.gear", SPEEDS[::every], UNBALANCE)
    return np.array([forced.motion["pinion.gear:y"] for forced in found])


def main():
    warnings.simplefilter("ignore", optimod.OptimodWarning)
    exact = np.array([mode.frequency_hz for mode in optimod.modes(PROBLEM, "1000 rpm")[:10]])
    print("Largest error of the first ten frequencies at 1000 rpm")
    for count, correct in ((None, True), (30, True), (20, True), (30, False), (20, False)):
        found = Synthesis(PROBLEM, count, correct=correct).modes("1000 rpm")[:10]
        error = abs(np.array([mode.frequency_hz for mode in found]) / exact - 1).max()
        print(f"  {count or 'all':>3} modes, {'' if correct else 'un'}corrected: {error:.1e}")

    dense, truth = timed(dense_sweep, 1)
    print(f"\n{len(RPM)} speeds, unbalance and tooth pass, with assembly and reduction")
    print(f"  {'dense full model':<34}{dense:7.2f} s")
    routes = {
        "banded full model": (lambda *asked: run_up(PROBLEM, *asked), 1),
        "30 modes, fixed basis": (lambda *asked: Synthesis(PROBLEM, 30).run_up(*asked), 1),
        "20 modes, fixed basis": (lambda *asked: Synthesis(PROBLEM, 20).run_up(*asked), 1),
        "30 modes, each speed (from 1 in 50)": (
            lambda *asked: Synthesis(PROBLEM, 30, basis_speed="each").run_up(*asked),
            50,
        ),
    }
    for name, (solve, every) in routes.items():
        seconds, found = timed(lambda solve=solve, every=every: swept(solve, every))
        errors = np.percentile(abs(found / truth[:, ::every] - 1), [50, 100])
        print(
            f"  {name:<36}{seconds * every:5.2f} s, {dense / (seconds * every):5.2f} times as fast;"
            f" error {errors[0]:.1e} (median), {errors[1]:.1e} (largest)"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
