"""The best of 5,000 nodes for a mass on a solid of 35,910 DOFs, against a fixed node.

Each study runs in a process of its own, from reading the files to the verified result. It needs
CalculiX.

    python -m benchmarks.node_search
"""

import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import optimod as om
from tests.support.calculix import bracket, export

CANDIDATES, REPEATS = 5000, 2


def timed(part, at):
    started = time.process_time()
    free = isinstance(at, dict)
    study = om.Study(
        problem=om.Problem(parts={"bracket": part}),
        variables={"m": {"min": 0, "max": "0.5 kg"}} | ({"node": at} if free else {}),
        modifications=[{"kind": "mass", "at": "$node" if free else at, "mass": "$m"}],
        goals=[
            {"kind": "pole", "mode": 1, "frequency": "230 Hz", "role": "constraint"},
            {"kind": "added_mass"},
        ],
    )
    result = om.run(study)
    return time.process_time() - started, result.status, dict(result.design)


def main():
    deck, nodes = bracket(5)
    by_x = sorted(nodes, reverse=True)[:CANDIDATES]
    deck += "\n*NSET, NSET=PLACES\n" + "\n".join(f"{nodes[place]}," for place in by_x)
    places = {"a fixed corner": nodes[120, 40, 80], "the best of 5,000": {"node_set": "PLACES"}}
    seconds = {}
    with tempfile.TemporaryDirectory() as folder:
        part = export(Path(folder), deck, modes=0)[0]
        for name, at in [*places.items()] * REPEATS:
            with ProcessPoolExecutor(1) as pool:
                taken, status, design = pool.submit(timed, part, at).result()
            print(f"{name}: {taken:.1f} s of CPU, {status}, {design}", flush=True)
            seconds[name] = min(taken, seconds.get(name, taken))
    fixed, free = seconds.values()
    print(f"Ratio of the quickest runs: {free / fixed:.2f}")


if __name__ == "__main__":
    main()
