"""Compares every solver on the bundled studies, and prints the tables of choosing-a-solver.md.

    python benchmarks/solver_choice.py [--seeds 3] [--jobs -1] [--resume]

The whole comparison, with its plots, is written to results/solver_choice.
"""

import argparse
from collections import defaultdict
from pathlib import Path
from statistics import median

import optimod as om
from optimod.search.comparison import Trial
from optimod.search.objective import Objective
from optimod.search.prepared import Prepared

BUDGET = 5000


def searches() -> dict[str, om.Study]:
    """Return the bundled studies that are one search, and can be met."""
    paths = sorted((Path(__file__).parents[1] / "studies").glob("*.toml"))
    studies = {path.stem: om.load_study(path) for path in paths}
    return {
        name: study
        for name, study in studies.items()
        if study.variables and not (study.sweep or study.models or "fails" in study.title)
    }


def kind_of(study: om.Study) -> str:
    if study.solver.kind == "nsga2":
        return "Trade-offs"
    objective = Objective(Prepared(study))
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--resume", action="store_true")
    studies = searches()
    found = om.compare(
        studies, max_evaluations=BUDGET, out="results/solver_choice", **vars(parser.parse_args())
    )
    groups = defaultdict(list)
    for name, study in studies.items():
        groups[kind_of(study)].append(name)
    for kind, names in sorted(groups.items()):
        fronts = kind == "Trade-offs"
        print(f"### {kind}\n\n{', '.join(f'`{name}`' for name in names)}\n")
        print("| Solver | Met | On target | Evaluations to target | Evaluations in all |", end="")
        print(f"{' Hypervolume |' * fronts}\n|---|{'---:|' * (4 + fronts)}")
        tried = [r for r in found.runs if r.study in names and r.status != "not_applicable"]
        for solver in found.solvers:
            if runs := [run for run in tried if run.solver == solver]:
                print(row(solver, runs, fronts))
        print()
    for run in found.runs:
        if run.status == "failed":
            print(f"Failed: {run.study}, {run.solver}, seed {run.seed}: {run.message}")


if __name__ == "__main__":
    main()
