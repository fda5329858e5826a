"""Accuracy from noisy simulated measurements, and the speed of the UFF reader and of the fit.

python benchmarks/measurement.py [designs] [modes] [t_block] [denoising] [uff] [large_fit]
"""

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from optimod.formats.frf.files import write_frfs
from optimod.measurement.frfset import FrfSet
from optimod.measurement.identification.identify import identify
from optimod.measurement.signals.denoising import denoise
from tests.support import simulated, t_block_trials

SEEDS = range(20)
LOAD = """
import resource, sys, time
from pathlib import Path
from optimod.formats.frf.files import read_frf_file
count = len(read_frf_file(Path(sys.argv[1])).frfs)
per_megabyte = 1e6 if sys.platform == "darwin" else 1e3
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_megabyte
print(f"{count} FRFs in {time.process_time():.1f} CPU s and {peak:.0f} MB, whole process")
"""
FIT = """
import resource, sys
import optimod
model = optimod.identify(optimod.Measured(file=sys.argv[1]).frf_set()).model
per_megabyte = 1e6 if sys.platform == "darwin" else 1e3
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_megabyte
print(f"{model.in_band.sum()} modes found in {peak:.0f} MB", end="")
"""


def designs(folder):
    for name, goals, limit in (
        ("two poles", simulated.TWO_POLES, 0.003),
        ("zero", simulated.ZERO, 0.01),
    ):
        trials = [simulated.design_trial(folder / f"{seed}.ufb", goals, seed) for seed in SEEDS]
        errors = np.array([error for _, error in trials])
        print(
            f"{name}, 3 % noise: {np.sum(errors <= limit)} of {len(errors)} within {limit:.1%} "
            f"on the true model; median {np.median(errors):.3%}, worst {errors.max():.3%}; "
            f"{sum(result.met for result, _ in trials)} reported as met"
        )


def modes(folder):
    for name, references in (("three references", None), ("one reference", [0])):
        errors = []
        for seed in SEEDS:
            frfs, hertz, ratios = simulated.close_modes(seed, references=references)
            model = identify(FrfSet.of(frfs)).model
            if model.in_band.sum() == len(hertz):
                found = model.frequencies[model.in_band], model.damping_ratios[model.in_band]
                errors.append(np.abs(np.divide(found, (hertz, ratios)) - 1).max(axis=1))
        frequency, damping = np.max(errors, axis=0)
        print(
            f"modes 1 % apart, 2 % noise, {name}: right count in {len(errors)} of {len(SEEDS)}; "
            f"worst frequency {frequency:.4%}, worst damping {damping:.1%}"
        )


def t_block(folder):
    for method in (1, 2):
        errors = t_block_trials.decibel_errors(method, np.arange(10.0, 1001.0), seeds=range(5))
        variances = errors.var(axis=1)
        print(
            f"T-block method {method}, 10 % noise, mean of 10: variance {variances.mean():.3f} dB² "
            f"({variances.min():.3f} to {variances.max():.3f}), mean {errors.mean():.3f} dB"
        )


def denoising(folder):
    exact, noisy = (FrfSet.of(simulated.close_modes(0, noise)[0]) for noise in (0, 0.05))
    for name, frfs in (("as measured", noisy), ("denoised", denoise(noisy)[0])):
        print(
            f"5 % noise, {name}: median error {np.median(abs(frfs.values / exact.values - 1)):.2%}"
        )


def uff(folder):
    """Single-precision text, as most analysers write: the most numbers a megabyte."""
    values = np.random.default_rng(0).normal(size=(1067, 6))
    body = "".join("".join(f"{value:13.5E}" for value in row) + "\n" for row in values)
    axes = "".join(f"{code:10d}    0    0    0 {'NONE':20} NONE\n" for code in (18, 12, 13, 0))
    path = folder / "large.uff"
    with path.open("w") as file:
        for node in range(1, 100_000_000 // len(body) + 2):
            file.write("    -1\n    58\n" + "NONE\n" * 5)
            file.write(f"    4         0    0         0 NONE      {node:10d}   1 NONE{1:16d}   1\n")
            file.write(f"         5      3201         1 0.0 0.5 0.0\n{axes}{body}    -1\n")
    print(f"{path.stat().st_size / 1e6:.0f} MB of UFF: ", end="", flush=True)
    subprocess.run([sys.executable, "-c", LOAD, path], check=True)


def large_fit(folder):
    generator, lines = np.random.default_rng(0), np.linspace(5, 2000, 50_000)
    for count in (5, 12, 25):
        hertz, shapes = np.geomspace(30, 1800, count), generator.normal(size=(3, count))
        write_frfs(
            folder / "large.ufb", simulated.modal_frfs(lines, hertz, 0.005, shapes, noise=0.02)
        )
        print(f"nine FRFs of 50,000 lines, {count} modes: ", end="", flush=True)
        started = time.perf_counter()
        subprocess.run([sys.executable, "-c", FIT, folder / "large.ufb"], check=True)
        print(f" and {time.perf_counter() - started:.1f} s, whole process")


def main():
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        for part in (uff, large_fit, modes, denoising, t_block, designs):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part(Path(folder))


if __name__ == "__main__":
    main()
