"""Targets from a known design, judged by a dense eigen-solve that optimod has no part in."""

import pytest

import optimod as om
from tests.support.random_studies import random_case


@pytest.mark.slow
@pytest.mark.parametrize(("solver", "least"), [("auto", 49), ("pso", 45), ("interior_point", 45)])
def test_solvers_meet_reachable_targets_and_never_claim_falsely(solver, least):
    met = 0
    for seed in range(50):
        case = random_case(seed)
        result = om.run(case.study, solver=solver)
        assert result.met == case.truly_met(result.design), seed
        met += result.met
    assert met >= least
