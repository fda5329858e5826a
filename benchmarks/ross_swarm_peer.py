"""The usual way, for `search_against_ross.py`: pymoo's swarm round a full re-analysis in ROSS.

It runs in ROSS's own environment, reads a question as JSON and writes its answers beside it.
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


def first_forward_mode(base, question, design):
    """Return the frequency in Hz and the damping ratio. The shaft's elements are reused."""
    *masses, stiffness = map(float, design)
    disks = [
        ross.DiskElement(node, mass, 0, 0, tag=f"added {node}")
        for node, mass in zip(question["mass_nodes"], masses, strict=True)
    ]
    bearing = ross.BearingElement(question["bearing_node"], kxx=stiffness, cxx=0, tag="added")
    rotor = ross.Rotor(
        base.shaft_elements, [*base.disk_elements, *disks], [*base.bearing_elements, bearing]
    )
    modal = rotor.run_modal(question["speed"])
    # The lowest pair is one backward and one forward mode, in that order.
    return [float(modal.wd[1] / (2 * np.pi)), float(modal.damping_ratio[1])]


def swarm(base, question, target, seed):
    count, tolerances = 0, np.array(question["tolerances"])

    class Assignment(ElementwiseProblem):
        def _evaluate(self, design, out, *_, **__):
            nonlocal count
            count += 1
            errors = (
                np.divide(first_forward_mode(base, question, design), target) - 1
            ) / tolerances
            if abs(errors).max() <= 1:
                raise Hit
            out["F"] = errors @ errors

    problem = Assignment(n_var=3, n_obj=1, xl=np.zeros(3), xu=np.array(question["upper"]))
    started, hit = time.perf_counter(), False
    try:
        minimize(problem, PSO(), ("n_eval", 1000), seed=seed)
    except Hit:
        hit = True
    return {"seconds": time.perf_counter() - started, "evaluations": count, "hit": hit}


def main(path):
    warnings.simplefilter("ignore")
    question, base = json.loads(path.read_text()), ross.Rotor.load(COMPRESSOR)
    modes, seconds = [], []
    for design in question["designs"]:
        started = time.perf_counter()
        modes.append(first_forward_mode(base, question, design))
        seconds.append(time.perf_counter() - started)
    swarms = [swarm(base, question, modes[0], seed) for seed in range(question["seeds"])]
    answers = {"file": str(COMPRESSOR), "modes": modes, "seconds": seconds, "swarms": swarms}
    path.write_text(json.dumps(answers))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
