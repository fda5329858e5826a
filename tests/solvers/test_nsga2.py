import csv
from itertools import product

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import optimod
from optimod.report.front import front_figure, front_values, save_front
from optimod.solvers.pareto import non_dominated
from tests.support.discrete_cases import chain, known_front


@pytest.fixture(scope="module")
def found():
    study, exact = known_front(generations=25)
    return optimod.run(study), exact


def test_the_front_is_the_known_one_from_end_to_end(found):
    result, exact = found
    mass, frequency = front_values(result).T
    assert frequency == pytest.approx(exact(mass), rel=5e-4)
    assert (mass[0], mass[-1]) == pytest.approx((0, 6), abs=1e-3)
    assert len(mass) == 33 and 0 < np.diff(mass).min() < np.diff(mass).max() < 0.5


def test_the_compromise_is_nearest_to_the_ideal(found):
    result, exact = found
    mass = np.linspace(0, 6, 601)
    regret = np.hypot(mass / 6, (exact(mass) - exact(6)) / (exact(0) - exact(6)))
    assert result.goals[0].achieved == pytest.approx(mass[regret.argmin()], abs=0.2)
    assert result.ranking[0].design == result.design
    assert "suggested compromise" in str(result)


def test_the_table_and_the_plot_hold_the_front(found, tmp_path):
    result, exact = found
    table = save_front(result, tmp_path)
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert len(rows) == 33 and sum(row["compromise"] == "1" for row in rows) == 1
    for row in rows:
        mass = float(row["added_mass [kg]"])
        assert float(row["frequency [Hz]"]) == pytest.approx(exact(mass), rel=5e-4)
    panel = front_figure(result).axes[0]
    assert panel.get_ylabel().endswith("[Hz]")
    assert panel.lines[0].get_xydata() == pytest.approx(front_values(result))


def test_a_spent_budget_still_leaves_a_front():
    result = optimod.run(known_front(max_evaluations=250)[0])
    assert result.solver.evaluations <= 250 and len(result.front) > 3


MASSES = np.array([1.0, 2.0, 1.5, 1.2, 0.8])
CHAIN, STIFFNESS = chain(MASSES, [3e4, 1e4, 2e4, 4e4, 2e4], [5e4, 6e4, 7e4, 4e4])
TRADE = [{"kind": "added_mass"}, {"kind": "frequency", "mode": 2, "sense": "minimize"}]


def hertz(added):
    return np.sqrt(scipy.linalg.eigvalsh(STIFFNESS, np.diag(MASSES + added))) / (2 * np.pi)


def test_a_place_and_an_amount_under_a_constraint():
    floor = 0.93 * hertz(0)[0]
    study = optimod.Study(
        problem=CHAIN,
        variables={"at": {"values": [f"m{i}" for i in range(5)]}, "m": {"min": 0, "max": 3}},
        modifications=[{"kind": "mass", "at": "$at", "mass": "$m"}],
        goals=[*TRADE, {"kind": "frequency", "mode": 1, "at_least": floor}],
        solver={"kind": "nsga2", "generations": 15, "front": 9},
    )
    result = optimod.run(study)
    assert len(result.front) >= 8
    for entry in result.front:
        rivals = np.array([hertz(entry.design["m"] * unit) for unit in np.eye(5)])
        assert entry.goals[2].achieved >= floor
        assert entry.goals[1].achieved <= rivals[rivals[:, 0] >= floor, 1].min() * (1 + 1e-9)


def test_a_front_inside_the_bounds_is_that_of_a_fine_scan():
    study = optimod.Study(
        problem=CHAIN,
        variables={"a": {"min": 0, "max": 4}, "b": {"min": 0, "max": 4}},
        modifications=[
            {"kind": "mass", "at": "m0", "mass": "$a"},
            {"kind": "mass", "at": "m4", "mass": "$b"},
        ],
        goals=TRADE,
        solver={"kind": "nsga2", "generations": 15, "front": 9},
    )
    result = optimod.run(study)
    assert (
        sum(0.01 < min(e.design.values()) < max(e.design.values()) < 3.9 for e in result.front) > 3
    )
    for mass, frequency in front_values(result):
        splits = np.linspace(max(0, mass - 4), min(mass, 4), 201)
        lowest = min(hertz([a, 0, 0, 0, mass - a])[1] for a in splits)
        assert frequency == pytest.approx(lowest, rel=1e-4)


def test_a_discrete_front_too_large_to_enumerate_is_the_true_one():
    added = np.array(list(product(0.2 * np.arange(8), repeat=5)))
    scale = (MASSES + added) ** -0.5
    second = np.linalg.eigvalsh(scale[:, :, None] * STIFFNESS * scale[:, None])[:, 1] ** 0.5
    study = optimod.Study(
        problem=CHAIN,
        variables={f"x{i}": {"min": 0, "max": 1.4, "step": 0.2} for i in range(5)},
        modifications=[{"kind": "mass", "at": f"m{i}", "mass": f"$x{i}"} for i in range(5)],
        goals=TRADE,
        solver={"kind": "nsga2", "generations": 15, "front": 40},
    )
    values = front_values(optimod.run(study))
    assert len(values) == 36
    for mass, frequency in values:
        lowest = second[added.sum(axis=1) <= mass + 1e-9].min() / (2 * np.pi)
        assert frequency == pytest.approx(lowest)


@given(arrays(float, (12, 3), elements=st.integers(0, 4)))
def test_unbeaten_rows_are_those_of_the_definition(costs):
    expected = {tuple(a) for a in costs if not any((b <= a).all() and (b < a).any() for b in costs)}
    assert sorted(map(tuple, costs[non_dominated(costs)])) == sorted(expected)
