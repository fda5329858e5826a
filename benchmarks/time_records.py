"""Simulated hammer tests and trials, and the reading of long records.

python -m benchmarks.time_records [flaws] [trials] [large]
"""

import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

import optimod as om
from benchmarks.timing import command
from optimod.common.limits import DATA_FILE_BYTES
from tests.support.record_campaigns import corrected_designs, flawed_design
from tests.support.records import HEADINGS, Chain, hammer_test


def flaws(folder, count=100):
    designs, unnamed, imagined = [], Counter(), Counter()
    for seed in range(count):
        design, simulated, named = flawed_design(seed, folder)
        designs.append(design)
        unnamed.update(simulated - named)
        imagined.update(named - simulated - {"overlap"})
        if abs(design.error) > 0.005 or not design.met or simulated != named - {"overlap"}:
            print(f"  seed {seed}: {design}, simulated {simulated}, named {named}", flush=True)
    errors = np.abs([design.error for design in designs])
    print(f"Of {count} simulated tests with flaws:")
    print(f"  met and within 0.5 %: {sum(d.met and abs(d.error) <= 0.005 for d in designs)}")
    print(f"  met while further off: {sum(d.met and abs(d.error) > 0.005 for d in designs)}")
    print(f"  median error {np.median(errors):.3%}, worst {errors.max():.3%}")
    print(f"  intervals that hold the truth: {sum(d.covered for d in designs)}")
    print(f"  flaws not named: {dict(unnamed)}; named but not simulated: {dict(imagined)}")


def trials(folder, count=20):
    for modes in (1, 2):
        loops = [corrected_designs(seed, folder, modes) for seed in range(count)]
        print(f"Of {count} simulated loops, with {modes} measured mode(s) a trial:")
        for done, designs in enumerate(zip(*loops, strict=True)):
            errors = np.abs([design.error for design in designs])
            print(
                f"  {done} trials: {np.sum(errors <= 0.003)} within 0.3 %, worst "
                f"{errors.max():.2%}; {sum(d.covered for d in designs)} within their interval, "
                f"whose median is ±{np.median([d.width for d in designs]) / 2:.2%}",
                flush=True,
            )


def large(folder, size=200e6):
    from scipy.io import wavfile

    rng = np.random.default_rng(0)
    _, *signals = hammer_test(Chain.random(rng), rng, hits=8, rate=25600.0)
    block = np.column_stack(signals)
    with (folder / "long.csv").open("w") as file:
        file.write(HEADINGS + "\n")
        first = 0
        while file.tell() < size:
            times = (first + np.arange(len(block))) / 25600
            np.savetxt(file, np.column_stack([times, block]), ["%.7f", "%.4f", "%.4f"], ",")
            first += len(block)
    counts = (3e4 * block / abs(block).max(axis=0)).astype(np.int16)
    wavfile.write(folder / "long.wav", 25600, np.tile(counts, (int(size / counts.nbytes) + 1, 1)))
    for name, flags in (("long.csv", ()), ("long.wav", ("--force", "1", "--unit", "m/s^2/N"))):
        run = command("inspect", folder / name, *flags, "--json", repeats=1)
        megabytes = (folder / name).stat().st_size / 1e6
        print(f"inspect {name}, {megabytes:.0f} MB: {run.seconds:.1f} s, {run.megabytes:.0f} MB")
    with (folder / "long.csv").open("r+b") as file:
        file.truncate(DATA_FILE_BYTES + 1_000_000)
    part, started = om.Measured(file=folder / "long.csv"), time.perf_counter()
    try:
        part.read()
    except om.InputError as error:
        print(f"refused in {time.perf_counter() - started:.3f} s: {error.mistakes[0].cause}")


if __name__ == "__main__":
    for name in sys.argv[1:] or ["flaws", "trials", "large"]:
        with tempfile.TemporaryDirectory() as scratch:
            {"flaws": flaws, "trials": trials, "large": large}[name](Path(scratch))
