"""Compares every solver on bundled studies, and rewrites the tables of docs/choosing-a-solver.md.

    python benchmarks/solver_choice.py [--all] [--seeds 3] [--jobs -1] [--resume]

Without --all it takes a selection that has every kind of variable. The whole comparison, with its
plots, is written to results/solver_choice.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from textwrap import fill

import optimod as om
from optimod.results.comparison import Trial
from optimod.study.extension import compile_study
from optimod.study.objective import Objective

ROOT = Path(__file__).parents[1]
PAGE, HEADING = ROOT / "docs" / "choosing-a-solver.md", "## Measurements\n"
BUDGET = 5000
SELECTION = [
    *("five_masses_node", "joint_two_poles", "rig_shape_87", "rig_two_poles", "rig_zero_and_poles"),
    *("five_masses_peak", "rig_continuous_masses"),
    *("rig_best_location", "rig_discrete_masses", "rig_nut_stock"),
    *("rig_location_sizing", "rig_mass_front"),
]


def searches(every: bool) -> dict[str, om.Study]:
    """Return the bundled studies that are one search, and can be met."""
    paths = sorted((ROOT / "studies").glob("*.toml"))
    studies = {path.stem: om.load_study(path) for path in paths if every or path.stem in SELECTION}
    return {
        name: study
        for name, study in studies.items()
        if study.variables and not (study.sweep or study.models or "fails" in study.title)
    }


def kind_of(study: om.Study) -> str:
    if study.solver.kind == "nsga2":
        return "Trade-offs"
    objective = Objective(compile_study(study))
    if not objective.space.continuous.any():
        return "Discrete variables"
    if not objective.space.continuous.all():
        return "Mixed variables"
    return "Continuous, with a measure" if objective.has_measures else "Continuous, targets only"


def row(solver: str, runs: list[Trial], fronts: bool) -> str:
    costs = [run.evaluations_to_target for run in runs if run.evaluations_to_target]
    cells = [
        f"`{solver}`",
        f"{sum(run.status == 'met' for run in runs)}/{len(runs)}",
        f"{len(costs)}/{len(runs)}",
        f"{median(costs):,.0f}" if costs else "–",
        f"{median(run.evaluations for run in runs):,.0f}",
        *([f"{median(run.hypervolume or 0 for run in runs):.2f}"] if fronts else []),
    ]
    return f"| {' | '.join(cells)} |"


def tables(found: om.Comparison, studies: dict[str, om.Study]) -> Iterator[str]:
    groups = defaultdict(list)
    for name, study in studies.items():
        groups[kind_of(study)].append(name)
    for kind, names in sorted(groups.items()):
        fronts = kind == "Trade-offs"
        yield f"\n### {kind}\n\n{fill(', '.join(f'`{name}`' for name in names), 100)}\n"
        headings = "| Solver | Met | On target | Evaluations to target | Evaluations in all |"
        yield f"{headings}{' Hypervolume |' * fronts}\n|---|{'---:|' * (4 + fronts)}"
        tried = [r for r in found.runs if r.study in names and r.status != "not_applicable"]
        for solver in found.solvers:
            if runs := [run for run in tried if run.solver == solver]:
                yield row(solver, runs, fronts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--all", action="store_true")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--resume", action="store_true")
    options = vars(parser.parse_args())
    every = options.pop("all")
    studies = searches(every)
    found = om.compare(studies, max_evaluations=BUDGET, out="results/solver_choice", **options)
    if failed := [run for run in found.runs if run.status == "failed"]:
        sys.exit("\n".join(f"{r.study}, {r.solver}, seed {r.seed}: {r.message}" for r in failed))
    command = f"python benchmarks/solver_choice.py{' --all' * every} --seeds {options['seeds']}"
    method = (
        f"`{command}` writes this section: {len(studies)} bundled studies, {options['seeds']} "
        f"seeds and at most {BUDGET:,} evaluations a run. Evaluations are medians. They are given "
        "in place of times since they do not depend on the machine's speed. A solver is left out "
        "where it does not apply. [Comparing solvers](compare.md) defines the figures."
    )
    section = "\n".join([HEADING, fill(method, 100), *tables(found, studies), ""])
    print(section)
    advice = PAGE.read_text(encoding="utf-8").partition(HEADING)[0]
    PAGE.write_text(advice + section, encoding="utf-8")


if __name__ == "__main__":
    main()
