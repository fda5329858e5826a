"""Fits the coupling to simulated run-ups: accuracy, coverage of the intervals, and time.

Usage: python benchmarks/updating.py [SEEDS]
"""

import runpy
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import optimod as om

ROOT = Path(__file__).parents[1]


def linearised_errors(data, parameters, seeds):
    """Return the tilt stiffness's relative error in a plain linear fit, for each seed."""
    exact, steps = data.true_amplitudes(), {"kr": 1e-4, "kt": 1e-4, "ct": 10, "cr": 0.01}
    slopes = [
        np.log(data.true_amplitudes(**{name: parameters[name] * (1 + step)}) / exact).ravel() / step
        for name, step in steps.items()
    ]
    estimator = np.linalg.pinv(np.transpose(slopes))[0]
    return np.array(
        [estimator @ np.log(data.noisy(exact, s) / exact).ravel() for s in range(seeds)]
    )


def main(seeds=100):
    data = SimpleNamespace(**runpy.run_path(str(ROOT / "problems/data/simulate_run_up.py")))
    study, exact = om.load_study(ROOT / "studies/coupling_update.toml"), data.true_amplitudes()
    truth = study.problem.parameters["kr"]
    with tempfile.TemporaryDirectory() as folder:

        def fitted(name, amplitudes):
            path = Path(folder) / f"{name}.csv"
            data.write_run_up(path, amplitudes)
            own = study.model_copy(update={"goals": (study.goals[0].changed("file", path),)})
            started = time.process_time()
            return om.run(own), time.process_time() - started

        clean = fitted("exact", exact)[0]
        results, seconds = zip(
            *(fitted(s, data.noisy(exact, s)) for s in range(seeds)), strict=True
        )

    errors = np.array([result.design["kr"] / truth - 1 for result in results])
    intervals = [result.fit.estimates["kr"].interval_95 or (0, 0) for result in results]
    stated = [result.uncertainty["kr"] / truth for result in results if result.uncertainty["kr"]]
    print(f"without noise: tilt stiffness off by {abs(clean.design['kr'] / truth - 1):.1e}")
    counts = {
        "met": [result.met for result in results],
        "within 8 %": abs(errors) < 0.08,
        "95 % interval holds the truth": [low <= truth <= high for low, high in intervals],
    }
    for name in ("kt", "ct", "cr"):
        counts[f"{name} undetermined"] = [result.uncertainty[name] is None for result in results]
    print(f"with noise, of {seeds} seeds from 0 (and of each 20):")
    for label, flags in counts.items():
        blocks = [int(sum(flags[i : i + 20])) for i in range(0, seeds, 20)]
        print(f"  {label}: {sum(blocks)} {blocks}")
    print(f"  scatter {np.sqrt(np.mean(errors**2)):.1%}; stated {np.median(stated):.1%}")
    ideal = linearised_errors(data, study.problem.parameters, 4000)
    held = abs(ideal) < 1.96 * ideal.std()
    print(
        f"linearised, with the exact deviation of {ideal.std():.1%}, the interval holds in "
        f"{held[:20].sum()} of the first 20, {held[:100].sum()} of 100, {held.mean():.1%} of 4000"
    )
    print(f"CPU seconds a fit, verified: median {np.median(seconds):.2f}, most {max(seconds):.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
