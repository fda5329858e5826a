"""Large sparse models, and how time and memory grow at ten times the usual size."""

import json
import tempfile
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from evaluator import TWO_POLES, seconds_per_design
from scipy import sparse
from scipy.sparse.linalg import eigsh
from threadpoolctl import threadpool_limits
from timing import ROOT, agree, command, duration, median_seconds, versus

import optimod as om
from optimod.structure.assembly import assemble
from optimod.study.extension import compile_study
from optimod.study.objective import Objective


def fine_rig(folder: Path, element: str) -> Path:
    """Write the two-pole study on the geared rig with a finer mesh."""
    rig = (ROOT / "problems/geared_rig.toml").read_text()
    for coarse in ("55 mm", "65 mm"):
        rig = rig.replace(f'element_length = "{coarse}"', f'element_length = "{element}"')
    (folder / "rig.toml").write_text(rig)
    study = TWO_POLES.read_text().replace("../problems/geared_rig", "rig")
    (folder / "study.toml").write_text(study.replace('"pso"', '"auto"'))
    return folder / "study.toml"


def membrane(folder: Path, along: int = 400, across: int = 250) -> Path:
    """Write a two-pole study on a grid of masses and springs, whose factors fill in far more."""

    def chain(size: int) -> Any:
        return sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(size, size))

    masses = np.random.default_rng(0).uniform(0.5e-3, 1.5e-3, along * across)
    sparse.save_npz(folder / "k.npz", 1e7 * sparse.kronsum(chain(along), chain(across)).tocsr())
    sparse.save_npz(folder / "m.npz", sparse.diags_array(masses).tocsr())
    study = {
        "problem": {"parts": {"grid": {"kind": "matrices", "mass": "m.npz", "stiffness": "k.npz"}}},
        "variables": {k: {"min": 0, "max": top} for k, top in (("a", 10), ("b", 10), ("k", 3e6))},
        "modifications": [
            {"kind": "mass", "at": 40100, "mass": "$a"},
            {"kind": "mass", "at": 30200, "mass": "$b"},
            {"kind": "spring", "at": 60290, "stiffness": "$k"},
        ],
        "goals": [{"kind": "pole", "frequency": frequency} for frequency in (228, 297)],
    }
    (folder / "study.toml").write_text(tomli_w.dumps(study))
    return folder / "study.toml"


def large_model(name: str, path: Path, small: Objective) -> None:
    compiled = compile_study(om.load_study(path))
    large, size = Objective(compiled), compiled.system.size
    versus(
        f"A design of {name}, {size:,} DOFs",
        seconds_per_design(large),
        "174 DOFs",
        seconds_per_design(small),
    )

    run = command("run", path, "--json", repeats=1)
    result = json.loads(run.output)
    matrices = compiled.variants.system(result["design"]).at(0.0)
    roots = []

    def solve() -> None:
        roots.append(eigsh(matrices.stiffness.tocsc(), 10, matrices.mass, sigma=-100.0)[0])

    versus(
        "  the whole command",
        run.seconds,
        "one sparse solve for 10 modes",
        median_seconds(solve, 3),
    )
    print(f"  {run.megabytes:.0f} MB; {result['status']}")
    hertz = np.sqrt(abs(roots[0])) / (2 * np.pi)
    errors = [abs(hertz / goal["achieved"] - 1).min() for goal in result["goals"]]
    agree("the achieved frequencies", max(errors), 1e-4)


def growth(what: str, work: Callable[[int], Any], usual: int) -> None:
    figures = []
    for size in (usual, 10 * usual):
        seconds = median_seconds(lambda size=size: work(size), 3)
        tracemalloc.start()
        work(size)
        figures.append((seconds, tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()
    (time, memory), (more_time, more_memory) = figures
    print(
        f"{usual:,} to {10 * usual:,} {what}: {duration(time)} to {duration(more_time)} "
        f"({more_time / time:.1f} times), {memory:.1f} to {more_memory:.1f} MB "
        f"({more_memory / memory:.1f} times)"
    )


def main() -> None:
    study = om.load_study(TWO_POLES)
    with threadpool_limits(1), tempfile.TemporaryDirectory() as name:
        folder, small = Path(name), Objective(compile_study(study))
        large_model("the finely meshed rig", fine_rig(folder, "0.078 mm"), small)
        large_model("a membrane", membrane(folder), small)

        rng = np.random.default_rng(0)
        growth("DOFs", lambda n: om.run(om.load_study(fine_rig(folder, f"{7.8 / n} m"))), 2000)
        growth("designs", lambda n: small(rng.random((n, 4))), 20_000)
        growth("runs", lambda n: om.compare([study], ["auto"], seeds=n), 4)
        growth("measured lines", lambda n: om.run(measured_study(folder, n)), 1600)


def measured_study(folder: Path, lines: int) -> om.Study:
    """Return a study on the five masses, known only by a simulated receptance."""
    matrices = assemble(om.load_problem(ROOT / "problems/five_masses.toml")).at(0.0)
    mass, stiffness = matrices.mass.toarray(), matrices.stiffness.toarray()
    hertz = np.linspace(10, 80, lines)
    s = 2j * np.pi * hertz[:, None, None]
    found = np.linalg.inv(s**2 * mass + (1 + 5e-5 * s) * stiffness)[:, 3, 3]
    table = np.column_stack([hertz, found.real, found.imag])
    header = "frequency [Hz],real [m/N],imaginary [m/N]"
    np.savetxt(folder / "h.csv", table, delimiter=",", header=header, comments="")
    frf = {"file": folder / "h.csv", "response": "m4:x", "excitation": "m4:x"}
    return om.Study(
        problem={"parts": {"chain": {"kind": "measured", "frfs": [frf], "quantity": "receptance"}}},
        variables={"m": {"min": 0, "max": 5}},
        modifications=[{"kind": "mass", "at": "m4", "mass": "$m"}],
        goals=[{"kind": "pole", "mode": 1, "frequency": 21.5}],
    )


if __name__ == "__main__":
    main()
