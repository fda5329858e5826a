"""How often each solver meets reachable targets on random structures, over so many seeds."""

import sys

import optimod as om
from tests.support.random_studies import random_case


def main(seeds: int = 50) -> None:
    for solver in ("auto", "pso", "interior_point"):
        met = wrong = 0
        for seed in range(seeds):
            case = random_case(seed)
            result = om.run(case.study, solver=solver)
            met, wrong = met + result.met, wrong + (result.met != case.truly_met(result.design))
        print(f"{solver}: {met} of {seeds} met, {wrong} wrongly reported", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
