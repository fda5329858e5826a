"""Discrete and location variables in auto and pso, and the designs that count as different."""

import numpy as np
import pytest
import scipy.linalg
from scipy.optimize import brentq

import optimod
from tests.support.discrete_cases import chain, random_case

RNG = np.random.default_rng(1)
MASSES = RNG.uniform(1, 2, 24)
CHAIN, STIFFNESS = chain(MASSES, RNG.uniform(1e3, 2e3, 24), RNG.uniform(5e4, 9e4, 23))
POINTS = [f"m{i}" for i in range(24)]


def hertz(added):
    return np.sqrt(scipy.linalg.eigvalsh(STIFFNESS, np.diag(MASSES + added))) / (2 * np.pi)


def placed(count, mass, goals, points=POINTS, **keys):
    names = [f"at{i}" for i in range(count)]
    amounts = {"m": mass} if isinstance(mass, dict) else {}
    return optimod.Study(
        problem=CHAIN,
        variables={**{name: {"values": points} for name in names}, **amounts},
        distinct=[names],
        modifications=[
            {"kind": "mass", "at": f"${name}", "mass": "$m" if amounts else mass} for name in names
        ],
        goals=goals,
        **keys,
    )


def lightest_to(frequency):
    return [{"kind": "added_mass"}, {"kind": "frequency", "mode": 2, "at_most": frequency}]


def needed(places, frequency):
    unit = np.isin(range(24), places)
    return brentq(lambda m: hertz(m * unit)[1] - frequency, 0, 20)


def test_each_candidate_is_sized_and_ranked():
    target, places = 0.98 * hertz(0)[1], [3, 22, 0, 19]
    study = placed(1, {"min": 0, "max": 5}, lightest_to(target), [POINTS[i] for i in places])
    expected = sorted((needed([i], target), POINTS[i]) for i in places)
    ranking = optimod.run(study).ranking
    assert [entry.design["at0"] for entry in ranking] == [point for _, point in expected]
    assert [entry.design["m"] for entry in ranking] == pytest.approx([m for m, _ in expected], 3e-3)


@pytest.mark.slow
def test_sizing_on_more_settings_than_can_be_tried():
    # So little mass leaves the shape alone, and belongs where the mode moves most.
    target = 0.997 * hertz(0)[1]
    best = np.argsort(-abs(scipy.linalg.eigh(STIFFNESS, np.diag(MASSES))[1][:, 1]))[:3]
    result = optimod.run(placed(3, {"min": 0, "max": 1}, lightest_to(target)))
    assert {result.design[f"at{i}"] for i in range(3)} == {POINTS[i] for i in best}
    assert result.design["m"] == pytest.approx(needed(best, target), rel=0.01)
    sets = [frozenset(entry.design[f"at{i}"] for i in range(3)) for entry in result.ranking]
    assert len(set(sets)) == len(sets) > 1


@pytest.mark.parametrize("solver", ["auto", {"kind": "pso", "restarts": 0, "generations": 15}])
def test_five_places_out_of_eight_million_settings(solver):
    goals = [{"kind": "frequency", "mode": 2, "sense": "maximize"}]
    stillest = np.argsort(abs(scipy.linalg.eigh(STIFFNESS, np.diag(MASSES))[1][:, 1]))[:5]
    result = optimod.run(placed(5, 0.01, goals, solver=solver))
    assert set(result.design.values()) == {POINTS[i] for i in stillest}


def test_a_swarm_keeps_a_count_on_stepped_masses():
    case = random_case(3, 4000)
    result = optimod.run(case.study, solver="pso")
    assert np.isfinite(case.objective_of(result.design))
    assert not result.solver.proven_optimal


def two_masses(second_at):
    problem, _ = chain([1.0, 1.0], [1e4, 2e4], [5e4])
    return optimod.Study(
        problem=problem,
        variables={"a": {"min": 0, "max": 2}, "b": {"min": 0, "max": 2}},
        modifications=[
            {"kind": "mass", "at": "m0", "mass": "$a"},
            {"kind": "mass", "at": second_at, "mass": "$b"},
        ],
        goals=[{"kind": "pole", "mode": 1, "frequency": 15}],
    )


@pytest.mark.parametrize("second_at", ["m1", "m0"])
def test_a_target_with_many_solutions_gives_several_that_differ(second_at):
    result = optimod.run(two_masses(second_at))
    designs = np.array([list(entry.design.values()) for entry in result.ranking])
    if second_at == "m0":
        designs.sort(axis=1)  # swapped, they are one design
    gaps = abs(designs[:, None] - designs).max(axis=2) + np.eye(len(designs))
    assert len(designs) >= 3 and gaps.min() > 0.004
    assert all(entry.status == "met" for entry in result.ranking)
    assert result.ranking[0].design == result.design
