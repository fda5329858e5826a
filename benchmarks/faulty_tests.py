"""Designs from simulated hammer tests with faults, judged on the true structure.

python -m benchmarks.faulty_tests [COUNT] [FIRST_SEED]
"""

import sys
import tempfile
from dataclasses import replace
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from tests.support.faulty_tests import judge


def trial(seed):
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        return replace(judge(Path(folder, "test.ufb"), seed), result=None)


def main(count=200, first=0):
    with Pool() as pool:
        verdicts = pool.map(trial, range(first, first + count), chunksize=1)
    for seed, v in enumerate(verdicts, first):
        if v.unstable or not (v.right_count and v.met and v.held) or v.error > 0.005:
            print(f"seed {seed}: {v}")
    errors = np.array([v.error for v in verdicts])
    faulty = [v for v in verdicts if v.faults]
    figures = {
        "called unstable": sum(v.unstable for v in verdicts),
        "with the right number of modes": sum(v.right_count for v in verdicts),
        "called met": sum(v.met for v in verdicts),
        "within 0.5 %": np.sum(errors <= 0.005),
        "called met, over 1 % off, with no cause named": sum(
            v.met and v.error > 0.01 and not v.named for v in verdicts
        ),
        "whose 95 % interval holds the truth": sum(v.held for v in verdicts),
        f"of the {len(faulty)} faulty ones with a fault named": sum(v.named for v in faulty),
    }
    print(
        f"{count} simulated tests; median error {np.median(errors):.3%}, worst {errors.max():.2%}"
    )
    for name, figure in figures.items():
        print(f"{figure:4d} {name}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
