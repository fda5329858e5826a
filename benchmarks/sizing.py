"""Sizing with many variables: four trusses, a shaft of 100 or 1,000 diameters, a sliding support.

    python benchmarks/sizing.py [trusses] [opensees] [diameters] [support]

All of it takes about a quarter of an hour. OPENSEES_PYTHON may name a Python that has OpenSeesPy
and pymoo.
"""

import json
import statistics
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
import tomli_w
from peer_environment import run_peer
from threadpoolctl import threadpool_limits
from timing import ROOT, agree, command, versus

import optimod as om
from optimod.study.compiled import CompiledStudy
from optimod.study.run import compile_search, search

TRUSSES = ("truss_10", "truss_52", "truss_72", "truss_200")
GAP = 5e-4  # the share by which a design may be heavier than the best known


def load(name: str) -> om.Study:
    return om.load_study(ROOT / "studies" / f"{name}.toml")


def trusses() -> None:
    for name in TRUSSES:
        started, least = time.process_time(), load(name).best_known
        results = [om.run(load(name), seed=seed) for seed in range(10)]
        gaps = [r.goals[0].achieved / least - 1 if r.met else np.inf for r in results]
        print(
            f"{name}: {sum(gap <= GAP for gap in gaps)} of 10 seeds within 0.05 %, the median by "
            f"{np.median(gaps):.4%}; {(time.process_time() - started) / 10:.1f} s a run",
            flush=True,
        )


def seconds_to_reach(study: om.Study, mass: float) -> tuple[float, float, om.Result]:
    """Return the seconds from the study to a design that is so light, and to the whole result."""
    started, arrivals = time.process_time(), []
    objective = compile_search(study)

    def watch(task: om.Task) -> None:
        if not task.best.violation and task.best.objective * objective.typical[0][0] <= mass:
            arrivals.append(time.process_time() - started)

    result = search(objective, watch)
    return arrivals[0], time.process_time() - started, result


def opensees() -> None:
    study = load("truss_200")
    enough = study.best_known * (1 + GAP)
    runs = [seconds_to_reach(load("truss_200"), enough) for _ in range(5)]
    ours, whole = (statistics.median(run[i] for run in runs) for i in (0, 1))
    result, frame, steel = (
        runs[0][2],
        study.problem.parts["truss"],
        study.problem.materials["steel"],
    )
    node, group = list(frame.nodes).index, list(study.variables).index
    truss = {
        "nodes": [place[:2] for place in frame.nodes.values()],
        "members": [[*map(node, m.between), group(m.area.name)] for m in frame.members],
        "held": list(map(node, frame.supports)),
        "masses": [[node(element.at), element.mass] for element in study.problem.elements],
        "young": steel.youngs_modulus,
        "density": steel.density,
        "variables": [
            [v.min, v.max, study.problem.parameters[n]] for n, v in study.variables.items()
        ],
        "limits": [goal.at_least for goal in study.goals[1:]],
        "enough": enough,
        "design": list(result.design.values()),
        "patience": {"slsqp": 600, "de": 300 * ours},
    }
    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder) / "truss.json"
        exchange.write_text(json.dumps(truss))
        run_peer("opensees_truss_peer.py", Path(folder), exchange, "opensees")
        peer = json.loads(exchange.read_text())
    for method in truss["patience"]:
        found = peer[method]
        stopped = "" if found["mass"] <= enough else ", stopped short"
        versus("The 200-bar to 0.05 %", ours, f"OpenSeesPy in {method}{stopped}", found["seconds"])
        print(f"  it had {found['mass']:.1f} kg after {found['evaluations']:,} analyses")
    print(f"  with its restarts and the verification, optimod's run takes {whole:.2f} s")
    achieved = np.array([goal.achieved for goal in result.goals[1:]])
    agree("the design's frequencies", abs(achieved / peer["frequencies"] - 1).max(), 1e-8)


def stepped_shaft(folder: Path, count: int) -> Path:
    """A shaft of 1 m on two bearings, with 5 kg at 0.3 m: as light as two limits allow."""
    names = [f"d{i}" for i in range(count)]
    shaft = {"kind": "shaft", "material": "steel", "element_length": 1.001 / count}
    shaft |= {"sections": [{"length": 1 / count, "diameter": f"${name}"} for name in names]}
    problem = {
        "elements": [{"kind": "bearing", "at": at, "kxx": 2e7} for at in ("start", "end")]
        + [{"kind": "mass", "at": "disk", "mass": 5}],
        "parameters": dict.fromkeys(names, 0.03),
        "materials": {"steel": {"youngs_modulus": 207e9, "density": 7830, "poisson": 0.29}},
        "parts": {"rotor": shaft | {"points": {"disk": 0.3}}},
    }
    study = {
        "problem": "problem.toml",
        "variables": {name: {"min": 0.01, "max": 0.06} for name in names},
        "goals": [
            {"kind": "mass", "part": "rotor"},
            {"kind": "frequency", "family": "bending", "mode": 1, "at_least": 50},
            {"kind": "keep_out", "family": "bending", "band": [150, 400], "role": "constraint"},
        ],
    }
    (folder / "problem.toml").write_text(tomli_w.dumps(problem))
    (folder / "study.toml").write_text(tomli_w.dumps(study))
    return folder / "study.toml"


def diameters() -> None:
    for count in (100, 1000):
        with tempfile.TemporaryDirectory() as folder:
            run = command("run", stepped_shaft(Path(folder), count), "--json", repeats=1)
        result = json.loads(run.output)
        print(
            f"{count:,} diameters: {result['status']}, {result['goals'][0]['achieved']:.4f} kg; "
            f"the whole command takes {run.seconds:.1f} s and {run.megabytes:.0f} MB",
            flush=True,
        )


def support() -> None:
    def timed() -> tuple[float, float]:
        started = time.process_time()
        result = om.run(load("cantilever_support"))
        return time.process_time() - started, result.design["place"]

    ours, place = sorted(timed() for _ in range(3))[1]
    with patch.object(CompiledStudy, "evaluator", lambda compiled: compiled.in_full):
        theirs, in_full = timed()
    versus(f"The best support, at {place:.5f}", ours, f"by full analyses, {in_full:.5f}", theirs)
    agree("the places", abs(place - in_full), 1e-4)


if __name__ == "__main__":
    with threadpool_limits(1):
        for name in sys.argv[1:] or ("trusses", "opensees", "diameters", "support"):
            globals()[name]()
