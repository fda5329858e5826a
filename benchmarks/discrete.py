"""How often mixed_integer finds the optimum, and how near nsga2 comes to a known front.

Run from the repository root: python benchmarks/discrete.py [random] [sixteen] [front]
"""

import sys
import time
from pathlib import Path

import optimod

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.support.discrete_cases import KINDS, known_front, random_case, sixteen_places


def timed(study: optimod.Study) -> tuple[optimod.Result, float]:
    started = time.process_time()
    return optimod.run(study), time.process_time() - started


def random() -> None:
    optimal = proven = false = 0
    for seed in range(20):
        case = random_case(seed, 1_000_000)
        result, seconds = timed(case.study)
        best, claimed = case.is_optimal(result.design), result.solver.proven_optimal
        optimal, proven, false = optimal + best, proven + claimed, false + (claimed and not best)
        print(
            f"{KINDS[seed % len(KINDS)]:11} {len(case.objective):9,} designs  optimal {best!s:5}  "
            f"proven {claimed!s:5}  {result.solver.evaluations:7,} evaluations  {seconds:4.1f} s"
        )
    print(f"Optimal in {optimal} of 20; proven in {proven}; false proofs: {false}.")


def sixteen() -> None:
    rig = optimod.load_problem(Path(__file__).parents[1] / "problems" / "geared_rig.toml")
    passed = 0
    for seed in range(10):
        study, known = sixteen_places(rig, seed)
        result, seconds = timed(study)
        found, heaviest = (round(sum(d.values()) / 0.061) for d in (result.design, known))
        passed += result.met and found <= heaviest and seconds <= 30
        bound = result.solver.best_possible
        claim = "proven" if result.solver.proven_optimal else f"bound {(bound or 0) / 0.061:.0f}"
        print(
            f"{result.status:8} {found:2} nut sets, known {heaviest:2}, {claim:8} {seconds:4.1f} s"
        )
    print(f"Feasible and no heavier within 30 s of processor time: {passed} of 10.")


def front() -> None:
    study, exact = known_front()
    worst = 0.0
    for seed in range(10):
        for entry in optimod.run(study, seed=seed).front:
            mass, frequency = (outcome.achieved for outcome in entry.goals)
            worst = max(worst, abs(frequency / exact(mass) - 1))
    print(f"Farthest design from the known front, over 10 seeds: {100 * worst:.2g} %.")


def main() -> None:
    parts = {part.__name__: part for part in (random, sixteen, front)}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
