"""Compares solvers on the suite, and writes docs/method/suite.md.

    python benchmarks/solver_choice.py [--seeds 10] [--jobs -1] [--resume]

It takes about half an hour on two cores. The whole comparison, with its plots, is written to
results/solver_choice.
"""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from textwrap import fill

import optimod as om
from optimod.files.examples import suite_files
from optimod.results.comparison import Standing

PAGE = Path(__file__).parents[1] / "docs/method/suite.md"
BUDGET = 1000
SOLVERS = "auto,sqp,mma,interior_point,mixed_integer,pso,pymoo:de,pymoo:cmaes"


def arrivals(row: Standing) -> str:
    return f"{row.on_target} in {row.evaluations_to_target:,.0f}" if row.on_target else "0"


def gap(row: Standing) -> str:
    return "not met" if row.gap is None else f"{100 * row.gap:z,.2f}"


def table(found: om.Comparison, cell: Callable[[Standing], str]) -> str:
    rows = [
        ["Study", *(f"`{name}`" for name in found.solvers)],
        ["---"] + ["---:"] * len(found.solvers),
    ]
    for study in found.studies:
        cells = [cell(r) if r.applicable else "–" for r in found.summary if r.study == study]
        rows.append([f"`{study}`", *cells])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--resume", action="store_true")
    options = vars(parser.parse_args())
    studies = [om.load_study(path) for path in suite_files()]
    found = om.compare(
        studies, SOLVERS, max_evaluations=BUDGET, out="results/solver_choice", **options
    )
    if failed := [run for run in found.runs if run.status == "failed"]:
        sys.exit("\n".join(f"{r.study}, {r.solver}, seed {r.seed}: {r.message}" for r in failed))

    method = (
        "`python benchmarks/solver_choice.py` writes this page. It runs the bundled studies whose "
        f"best value is known, with {options['seeds']} seeds and at most {BUDGET:,} "
        "[evaluations](solvers.md#comparisons) a run. A dash marks a solver that does not apply. "
        "[The guide](../guides/solvers.md) draws the conclusions."
    )
    blocks = [
        fill(method, 100, break_on_hyphens=False),
        "The runs that came within 1 % of the best known value, and their median evaluations:",
        table(found, arrivals),
        "The median gap to the best known value at the end, in per cent:",
        table(found, gap),
    ]
    PAGE.write_text("\n\n".join(["# The solver suite", *blocks]) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
