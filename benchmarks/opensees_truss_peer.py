"""Sizes a plane truss for least mass, with OpenSeesPy inside SciPy's SLSQP and inside pymoo's DE.

It adds to the JSON file that it is given the seconds to each one's first design that is good
enough, and the frequencies of the design that is given.
"""

import json
import math
import sys
import time
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np
import openseespy.opensees as ops
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.optimize import minimize as evolve
from pymoo.problems.functional import FunctionalProblem
from scipy.optimize import minimize


class Stopped(Exception):
    pass


def frequencies(truss: dict, areas: np.ndarray) -> np.ndarray:
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 2)
    for tag, place in enumerate(truss["nodes"]):
        ops.node(tag, *place)
    ops.uniaxialMaterial("Elastic", 1, truss["young"])
    for tag, (start, end, group) in enumerate(truss["members"]):
        area = float(areas[group])
        ops.element("Truss", tag, start, end, area, 1, "-rho", truss["density"] * area, "-cMass", 1)
    for node in truss["held"]:
        ops.fix(node, 1, 1)
    for node, mass in truss["masses"]:
        ops.mass(node, mass, mass)
    return np.sqrt(ops.eigen(len(truss["limits"]))) / math.tau


def search(truss: dict, method: str, patience: float) -> dict:
    """Both methods see variables from 0 to 1, and a mass and constraints of about 1 in size."""
    low, high, start = np.array(truss["variables"]).T
    weights = np.zeros(len(low))
    for first, second, group in truss["members"]:
        weights[group] += truss["density"] * math.dist(
            truss["nodes"][first], truss["nodes"][second]
        )
    found = {"evaluations": 0, "mass": math.inf}

    def mass(x: np.ndarray) -> float:
        return weights @ (low + x * (high - low)) / truss["enough"]

    @lru_cache(1)
    def shortfalls(x: tuple) -> np.ndarray:
        short = 1 - frequencies(truss, low + np.array(x) * (high - low)) / truss["limits"]
        found["evaluations"] += 1
        if short.max() <= 1e-5:
            found["mass"] = min(found["mass"], mass(np.array(x)) * truss["enough"])
        if found["mass"] <= truss["enough"] or time.process_time() - started > patience:
            raise Stopped
        return short

    started = time.process_time()
    with suppress(Stopped):
        if method == "slsqp":
            minimize(
                mass,
                (start - low) / (high - low),
                jac=lambda x: weights * (high - low) / truss["enough"],
                bounds=[(0, 1)] * len(low),
                constraints={"type": "ineq", "fun": lambda x: -shortfalls(tuple(x))},
                method="SLSQP",
                options={"maxiter": 1000, "ftol": 1e-9},
            )
        else:
            limits = [lambda x, i=i: shortfalls(tuple(x))[i] for i in range(len(truss["limits"]))]
            problem = FunctionalProblem(len(low), mass, constr_ieq=limits, xl=0, xu=1)
            evolve(problem, DE(), ("n_eval", 10**9), seed=0)
    return found | {"seconds": time.process_time() - started}


if __name__ == "__main__":
    path = Path(sys.argv[1])
    truss = json.loads(path.read_text())
    answers = {method: search(truss, method, limit) for method, limit in truss["patience"].items()}
    answers["frequencies"] = frequencies(truss, np.array(truss["design"])).tolist()
    path.write_text(json.dumps(answers))
