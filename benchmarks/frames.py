"""Random frames against OpenSeesPy, and the choice of 3 braces among 40 on a large frame.

Run it from the clone's top folder: python benchmarks/frames.py [opensees] [braces]
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from itertools import combinations
from pathlib import Path

import numpy as np
from peer_environment import run_peer
from timing import ONE_THREAD, ROOT, agree

import optimod as om

sys.path.insert(0, str(ROOT))
from optimod.structure.assembly import assemble
from tests.support import brace_choice

DIRECTIONS = np.array(["x", "y", "z", "rx", "ry", "rz"])
HIGHEST = [{"kind": "frequency", "mode": 1, "sense": "maximize"}]


def random_frame(seed: int) -> dict:
    """A tree of beams with some closed loops and bars. OpenSees takes torsional inertia from J."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(5, 11))
    tree = [(int(rng.integers(i)), i) for i in range(1, count)]
    others = rng.permutation([pair for pair in combinations(range(count), 2) if pair not in tree])
    members = [
        {
            "between": ends,
            "section": (10 ** rng.uniform([-3.3, -6.5, -6.5], [-2.5, -5, -5])).tolist(),
            "up": rng.normal(size=3).tolist(),
        }
        for ends in [*tree, *others[:2].tolist()]
    ]
    members += [{"between": ends, "area": rng.uniform(1e-4, 5e-4)} for ends in others[2:4].tolist()]
    return {
        "nodes": rng.uniform(0, 3, (count, 3)).tolist(),
        "members": members,
        "held": [1, *rng.integers(2, size=5).tolist()],
        "mass": rng.uniform(1, 50),
        "young": rng.uniform(7e10, 2.1e11),
        "density": rng.uniform(2700, 7900),
        "element_length": rng.uniform(0.3, 0.9),
    }


def frequencies(frame: dict) -> list[float]:
    members = [dict(member) for member in frame["members"]]
    for member in (member for member in members if "section" in member):
        area, iy, iz = member["section"]
        member["section"] = {"area": area, "iy": iy, "iz": iz, "torsion_constant": iy + iz}
    part = {
        "kind": "frame",
        "material": "m",
        "theory": "euler",
        "members": members,
        "element_length": frame["element_length"],
    }
    part["nodes"] = {str(i): place for i, place in enumerate(frame["nodes"])}
    part["supports"] = {"0": "fixed", "1": DIRECTIONS[np.array(frame["held"], bool)].tolist()}
    problem = om.Problem(
        materials={"m": {"youngs_modulus": frame["young"], "density": frame["density"]}},
        parts={"frame": part},
        elements=[{"kind": "mass", "at": "2", "mass": frame["mass"]}],
    )
    return [mode.frequency_hz for mode in om.modes(problem)[:8]]


def opensees() -> None:
    frames = [random_frame(seed) for seed in range(20)]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "frames.json")).write_text(json.dumps(frames))
        run_peer("opensees_peer.py", Path(folder), path, "opensees")
        theirs = np.array(json.loads(path.read_text()))
    error = abs(np.array([frequencies(frame) for frame in frames]) / theirs - 1).max()
    agree("Eight frequencies of each of 20 random frames and OpenSeesPy's", error, 1e-8)


def choose(form: str) -> None:
    problem, candidates = brace_choice.tower(5, 0.1), brace_choice.diagonals(5)
    started = time.perf_counter()
    result = om.run(getattr(brace_choice, form)(problem, candidates, 3, HIGHEST))
    seconds, peak = (
        time.perf_counter() - started,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
    )
    print(
        f"3 of {len(candidates)} braces on {assemble(problem).size:,} DOFs, {form}: "
        f"{seconds:.1f} s, {peak / 1e3:.0f} MB; {result.solver.method}; "
        f"mode 1 at {result.goals[0].achieved:.6f} Hz"
    )


def braces() -> None:
    for form in ("by_place", "by_presence"):  # each in a process of its own, for its memory
        subprocess.run(
            [sys.executable, __file__, "choose", form], check=True, env=os.environ | ONE_THREAD
        )
    problem, candidates = brace_choice.tower(3, 0.7), brace_choice.diagonals(3)[::2]
    found = om.run(brace_choice.by_presence(problem, candidates, 3, HIGHEST)).goals[0].achieved
    each = (
        problem.changed("elements", [*problem.elements, *map(brace_choice.brace, three)])
        for three in combinations(candidates, 3)
    )
    agree(
        "The best 3 of 12 and brute force",
        abs(found / max(om.modes(p)[0].frequency_hz for p in each) - 1),
        1e-9,
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["choose"]:
        choose(sys.argv[2])
    else:
        for name in sys.argv[1:] or ("opensees", "braces"):
            {"opensees": opensees, "braces": braces}[name]()
