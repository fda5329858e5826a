"""A design search on ROSS's compressor at speed, beside pymoo's swarm wrapped round ROSS.

Two masses and a bearing stiffness set the first forward mode's frequency and damping to those of a
known design. An argument gives the number of seeds; each swarm takes minutes.
"""

import json
import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np
import tomli_w
from evaluator import seconds_per_design
from ross_environment import run_peer
from threadpoolctl import threadpool_limits
from timing import agree, command, median_seconds, versus

import optimod as om
from optimod.search.objective import Objective
from optimod.search.prepared import Prepared

RPM, MASS_NODES, BEARING_NODE = 10_000, (3, 28), 7
UPPER = np.array([30.0, 30.0, 2e8])
KNOWN = [12.0, 21.0, 7e7]


def study_file(folder: Path, compressor: str, frequency: float, damping: float) -> Path:
    masses = zip(MASS_NODES, ("$m1", "$m2"), strict=True)
    study = {
        "problem": {"parts": {"rotor": {"kind": "ross", "file": compressor}}},
        "variables": {
            name: {"min": 0, "max": float(top)}
            for name, top in zip(("m1", "m2", "k"), UPPER, strict=True)
        },
        "modifications": [
            *({"kind": "mass", "at": node, "mass": mass} for node, mass in masses),
            {"kind": "bearing", "at": BEARING_NODE, "kxx": "$k"},
        ],
        "goals": [
            {"kind": "pole", "mode": 1, "whirl": "forward", "speed": f"{RPM} rpm"}
            | {"frequency": frequency, "damping_ratio": damping}
        ],
    }
    (folder / "study.toml").write_text(tomli_w.dumps(study))
    return folder / "study.toml"


def main(seeds: int = 3) -> None:
    designs = np.vstack([KNOWN, UPPER * np.random.default_rng(0).random((10, 3))])
    question = {"mass_nodes": MASS_NODES, "bearing_node": BEARING_NODE, "speed": RPM * np.pi / 30}
    question |= {"designs": designs.tolist(), "upper": UPPER.tolist(), "seeds": seeds}
    question |= {"tolerances": [1e-3, 1e-2]}
    with tempfile.TemporaryDirectory() as name, threadpool_limits(1):
        folder, exchange = Path(name), Path(name) / "exchange.json"
        exchange.write_text(json.dumps(question))
        run_peer("ross_swarm_peer.py", folder, exchange)
        ross = json.loads(exchange.read_text())
        path = study_file(folder, ross["file"], *ross["modes"][0])
        study = om.load_study(path)
        objective = Objective(Prepared(study))

        ours = seconds_per_design(objective, 1000, 5)
        versus("A design of the compressor", ours, "ROSS", statistics.median(ross["seconds"]))
        batch = objective.prepared.design_space.batch(designs / UPPER)
        poles = objective.evaluator(batch).pole(1, whirl="forward", speed=question["speed"])
        found = np.column_stack([poles.imag / (2 * np.pi), -poles.real / abs(poles)])
        agree("frequencies and damping ratios", abs(found / ross["modes"] - 1).max(), 5e-4)

        if not seeds:
            return
        results, runs = [], iter(range(seeds))
        ours = median_seconds(lambda: results.append(om.run(study, seed=next(runs))), seeds)
        theirs = statistics.median(swarm["seconds"] for swarm in ross["swarms"])
        versus("To a verified design", ours, "swarm round ROSS", theirs)
        versus("  the whole command", command("run", path).seconds, "swarm round ROSS", theirs)
        print(f"  optimod: {[(r.status, r.solver.evaluations) for r in results]}")
        print(f"  swarm: {[(swarm['hit'], swarm['evaluations']) for swarm in ross['swarms']]}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
