"""A whole two-pole study of a simulated solid, beside CalculiX's run for ten modes of it.

optimod starts from the exported matrices, and writes its report. CalculiX is timed on the design
that comes of it, and must find the same frequencies. Both run on one thread.

    python -m benchmarks.solids [DENSITY ...]    # 5 is 35,910 DOFs, and 7 is 92,568
"""

import json
import os
import resource
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import tomli_w

from benchmarks.timing import ONE_THREAD, agree, command, versus
from tests.support.calculix import bracket, export, run_ccx

TARGETS = (330.0, 480.0)  # Hz


def write_study(folder, deck, top, foot):
    part = export(folder, deck, modes=0)[0]
    problem = {"parts": {"bracket": {key: str(value) for key, value in part.items()}}}
    study = {
        "problem": "bracket.toml",
        "variables": {"m": {"min": 0, "max": "0.5 kg"}, "k": {"min": 0, "max": "5e6 N/m"}},
        "modifications": [
            {"kind": "mass", "at": str(top), "mass": "$m"},
            {"kind": "spring", "at": f"{foot}:z", "stiffness": "$k"},
        ],
        "goals": [
            {"kind": "pole", "mode": mode, "frequency": f"{hertz} Hz"}
            for mode, hertz in enumerate(TARGETS, 1)
        ],
    }
    (folder / "bracket.toml").write_text(tomli_w.dumps(problem))
    (folder / "study.toml").write_text(tomli_w.dumps(study))
    return folder / "study.toml"


def with_design(deck, top, foot, design):
    """Add the mass in tonnes and the spring in N/mm, without optimod's own exporter."""
    return (
        f"{deck}\n*ELEMENT, TYPE=MASS, ELSET=ADDED\n900001, {top}\n"
        f"*MASS, ELSET=ADDED\n{design['m'] / 1e3:.10e}\n"
        f"*ELEMENT, TYPE=SPRING1, ELSET=PROP\n900002, {foot}\n"
        f"*SPRING, ELSET=PROP\n3\n{design['k'] / 1e3:.10e}"
    )


def timed(work):
    """Return what `work` gives, its seconds, and the CPU seconds of the programs that it ran."""
    used, started = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
    answer = work()
    cpu = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used
    return answer, time.perf_counter() - started, cpu


def compare(folder, density, repeats):
    deck, nodes = bracket(density)
    top, foot = nodes[120, 40, 80], nodes[120, 0, 0]
    study, rounds = write_study(folder, deck, top, foot), []
    for _ in range(repeats):  # in turns, so that both meet the same load on the machine
        run, _, our_cpu = timed(lambda: command("run", study, "--json", repeats=1))
        result = json.loads(run.output)
        changed = with_design(deck, top, foot, result["design"])
        theirs, seconds, cpu = timed(
            lambda model=changed: run_ccx(folder / "design.inp", model, "*FREQUENCY\n10")
        )
        rounds.append((run.seconds, seconds, our_cpu, cpu, run.megabytes))
    ours, peer, our_cpu, peer_cpu, megabytes = map(statistics.median, zip(*rounds, strict=True))
    size = 3 * sum(x > 0 for x, _, _ in nodes)
    versus(f"A study of {size:,} DOFs, in {megabytes:.0f} MB", ours, "ccx", peer)
    versus("  in CPU time", our_cpu, "ccx", peer_cpu)
    after = np.array([mode["frequency_hz"] for mode in result["modes"]["after"]])
    agree("the design's frequencies", abs(after / theirs[: len(after)] - 1).max(), 1e-6)
    agree("the targets and ccx's frequencies", abs(theirs[:2] / TARGETS - 1).max(), 1e-4)


def main(densities=(5, 7)):
    os.environ.update(ONE_THREAD)
    for density in densities:
        with tempfile.TemporaryDirectory() as folder:
            compare(Path(folder), density, repeats=3 if density <= 5 else 1)


if __name__ == "__main__":
    main([int(word) for word in sys.argv[1:]] or (5, 7))
