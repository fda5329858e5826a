"""A design search on ROSS's compressor at speed, beside pymoo's swarm wrapped round ROSS.

Two masses and a bearing stiffness are to give the figures of a known design. An argument gives the
number of seeds; each swarm takes up to five minutes.
"""

import json
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from evaluator import seconds_per_design
from peer_environment import run_peer
from threadpoolctl import threadpool_limits
from timing import agree, versus

import optimod as om
from optimod.study.extension import compile_study
from optimod.study.objective import Objective

RPM, MASS_NODES, BEARING_NODE = 10_000, (3, 28), 7
UPPER = np.array([30.0, 30.0, 2e8])
KNOWN = [12.0, 21.0, 7e7]
# The figures: the frequency and damping of bending mode 2, the first forward one, and mode 8's Hz.
AIMS = {"one pole with its damping": [0, 1], "two frequencies": [0, 2]}


def study_of(compressor: str, figures: list[float], aim: list[int]) -> om.Study:
    pole = {"kind": "pole", "family": "bending", "speed": f"{RPM} rpm"}
    goals: list[dict[str, Any]] = [pole | {"mode": 2, "frequency": figures[0]}]
    if 1 in aim:
        goals[0]["damping_ratio"] = figures[1]
    if 2 in aim:
        goals.append(pole | {"mode": 8, "frequency": figures[2]})
    masses = zip(MASS_NODES, ("$m1", "$m2"), strict=True)
    limits = zip(("m1", "m2", "k"), UPPER, strict=True)
    return om.Study(
        problem={"parts": {"rotor": {"kind": "ross", "file": compressor}}},
        variables={name: {"min": 0, "max": top} for name, top in limits},
        modifications=[
            *({"kind": "mass", "at": node, "mass": mass} for node, mass in masses),
            {"kind": "bearing", "at": BEARING_NODE, "kxx": "$k"},
        ],
        goals=goals,
        solver={"ranking": 1},  # one design, as the swarm gives
    )


def to_a_design(name: str, study: om.Study, swarms: list[dict[str, Any]]) -> None:
    """Both sides are timed in CPU seconds, after a first run has loaded what they import."""
    om.run(study, seed=len(swarms))
    results, seconds = [], []
    for seed in range(len(swarms)):
        started = time.process_time()
        results.append(om.run(study, seed=seed))
        seconds.append(time.process_time() - started)
    ours = statistics.median(seconds)
    theirs = statistics.median(swarm["seconds"] for swarm in swarms)
    versus(f"To a verified design, {name}", ours, "swarm round ROSS", theirs)
    print(f"  optimod: {[(result.met, result.solver.evaluations) for result in results]}")
    print(f"  swarm: {[(swarm['hit'], swarm['evaluations']) for swarm in swarms]}")


def compare_with(ross: dict[str, Any], designs: np.ndarray) -> None:
    studies = {name: study_of(ross["file"], ross["figures"][0], aim) for name, aim in AIMS.items()}
    for name, study in studies.items():
        objective = Objective(compile_study(study))
        ours = seconds_per_design(objective, 1000, 5)
        versus(f"A design, {name}", ours, "ROSS", statistics.median(ross["seconds"]))
        if ross["swarms"][name]:
            to_a_design(name, study, ross["swarms"][name])
    batch = objective.evaluator(objective.compiled.design_space.batch(designs / UPPER))
    low, high = (batch.pole(n, "bending", speed=study.goals[0].speed) for n in (2, 8))
    found = [low.imag / (2 * np.pi), -low.real / abs(low), high.imag / (2 * np.pi)]
    agree("frequencies and damping", abs(np.transpose(found) / ross["figures"] - 1).max(), 5e-4)


def main(seeds: int = 3) -> None:
    designs = np.vstack([KNOWN, UPPER * np.random.default_rng(0).random((10, 3))])
    question = {"mass_nodes": MASS_NODES, "bearing_node": BEARING_NODE, "speed": RPM * np.pi / 30}
    question |= {"designs": designs.tolist(), "upper": UPPER.tolist(), "seeds": seeds}
    question |= {"aims": AIMS, "tolerances": [1e-3, 1e-2, 1e-3]}
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        exchange = Path(folder) / "exchange.json"
        exchange.write_text(json.dumps(question))
        run_peer("ross_swarm_peer.py", Path(folder), exchange)
        compare_with(json.loads(exchange.read_text()), designs)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
