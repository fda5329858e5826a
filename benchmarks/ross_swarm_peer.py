"""The usual way, for `search_against_ross.py`: pymoo's swarm round a full re-analysis in ROSS.

It runs in ROSS's own environment, reads a question as JSON and writes its answers in its place.
"""

import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import ross
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize

COMPRESSOR = Path(ross.__file__).parent / "tests" / "data" / "compressor_example.toml"


class Hit(Exception):
    """The swarm is stopped at its first design within tolerance, with no verification."""


def figures(base, question, design):
    """Return the second mode's frequency and damping ratio, and the eighth's frequency."""
    *masses, stiffness = map(float, design)
    disks = [
        ross.DiskElement(node, mass, 0, 0, tag=f"added {node}")
        for node, mass in zip(question["mass_nodes"], masses, strict=True)
    ]
    bearing = ross.BearingElement(question["bearing_node"], kxx=stiffness, cxx=0, tag="added")
    rotor = ross.Rotor(
        base.shaft_elements, [*base.disk_elements, *disks], [*base.bearing_elements, bearing]
    )
    modal = rotor.run_modal(question["speed"], num_modes=18)
    order = [i for i in np.argsort(modal.wd) if modal.wd[i] > 10]
    hertz = modal.wd[order] / (2 * np.pi)
    return np.array([hertz[1], modal.damping_ratio[order[1]], hertz[7]])


def swarm(base, question, target, aim, seed):
    count, tolerances = 0, np.array(question["tolerances"])

    class Assignment(ElementwiseProblem):
        def _evaluate(self, design, out, *_, **__):
            nonlocal count
            count += 1
            errors = ((figures(base, question, design) / target - 1) / tolerances)[aim]
            if abs(errors).max() <= 1:
                raise Hit
            out["F"] = errors @ errors

    problem = Assignment(n_var=3, n_obj=1, xl=np.zeros(3), xu=np.array(question["upper"]))
    started, hit = time.process_time(), False
    try:
        minimize(problem, PSO(), ("n_eval", 500), seed=seed)
    except Hit:
        hit = True
    return {"seconds": time.process_time() - started, "evaluations": count, "hit": hit}


def main(path):
    warnings.simplefilter("ignore")
    question, base = json.loads(path.read_text()), ross.Rotor.load(COMPRESSOR)
    found, seconds = [], []
    for design in question["designs"]:
        started = time.process_time()
        found.append(figures(base, question, design).tolist())
        seconds.append(time.process_time() - started)
    swarms = {
        name: [swarm(base, question, found[0], aim, seed) for seed in range(question["seeds"])]
        for name, aim in question["aims"].items()
    }
    answers = {"file": str(COMPRESSOR), "figures": found, "seconds": seconds, "swarms": swarms}
    path.write_text(json.dumps(answers))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
