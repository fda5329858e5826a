import numpy as np
import pytest
from pytest import approx

import optimod as om
from tests.support import dense
from tests.support.builders import oscillator, pinned, shaft
from tests.support.random_studies import chain

NATURAL = 200 / (2 * np.pi)  # Hz, of `oscillator()`
POINT = {"response": "m", "excitation": "m"}
MASS = {"kind": "mass", "at": "m", "mass": "$m"}
SPRING = {"kind": "spring", "at": "m", "stiffness": "$k"}
RANGES = {"m": (0, 6), "k": (0, 3e5), "c": (0, 400), "m2": (0, 6)}


def designed(modifications, goals, problem=None, solver="auto", ranges=RANGES, **keys):
    used = {v[1:] for m in modifications for v in m.values() if str(v).startswith("$")}
    variables = {name: {"min": a, "max": b} for name, (a, b) in ranges.items() if name in used}
    study = om.Study(
        problem=problem or oscillator(),
        modifications=modifications,
        variables=variables,
        goals=goals,
        **keys,
    )
    return om.run(study, solver=solver)


def test_a_pole_with_its_damping():
    goal = {"kind": "pole", "frequency": 40, "damping_ratio": "20 %"}
    result = designed([SPRING | {"damping": "$c"}], [goal])
    undamped = 2 * np.pi * 40 / np.sqrt(0.96)
    assert result.design == approx({"k": 2 * undamped**2 - 8e4, "c": 0.8 * undamped}, rel=1e-3)


def test_an_absorber_puts_a_zero_at_its_own_frequency():
    absorber = {"kind": "absorber", "at": "m", "mass": 0.5, "stiffness": "$k"}
    result = designed([absorber], [{"kind": "zero", "frequency": NATURAL, **POINT}])
    assert result.design["k"] == approx(0.5 * 200**2, rel=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_verified_zeros_are_the_subsidiary_systems_roots(seed):
    problem, matrices, rows, _ = chain(np.random.default_rng(seed), free=seed % 2, damped=seed % 3)
    zeros = dense.zeros(*matrices, 1, 1)
    goals = [
        {"kind": "zero", "frequency": z * 1.002, "response": "n1", "excitation": "n1"}
        for z in zeros
    ]
    achieved = [goal.achieved for goal in om.predict(om.Study(problem=problem, goals=goals)).goals]
    assert rows["n1"] == 1
    assert achieved == approx(zeros, rel=1e-6)


def test_a_mode_that_the_receptance_does_not_see_is_no_zero():
    problem = shaft(pinned(), points={"middle": 0.5})
    second = om.modes(problem)[2].frequency_hz
    goal = {"kind": "zero", "frequency": second, "response": "middle:x", "excitation": "middle:x"}
    assert not om.predict(om.Study(problem=problem, goals=[goal])).met


def test_receptance_ratio():
    result = designed(
        [SPRING], [{"kind": "receptance_ratio", "frequency": 10, "ratio": 0.5, **POINT}]
    )
    assert result.design["k"] == approx(8e4 - 2 * (20 * np.pi) ** 2, rel=1e-4)


@pytest.mark.parametrize("ratio", [0.3, 0.02, 1e-5])
def test_peak_of_an_oscillator(ratio):
    study = om.Study(
        problem=oscillator(damping=800 * ratio), goals=[{"kind": "peak", "band": [1, 90], **POINT}]
    )
    exact = 1 / (8e4 * 2 * ratio * np.sqrt(1 - ratio**2))
    assert om.predict(study).goals[0].achieved == approx(exact, rel=1e-6)


def test_an_undamped_peak_has_no_figure():
    goal = {"kind": "peak", "band": [1, 90], "at_most": 1, **POINT}
    result = om.predict(om.Study(problem=oscillator(), goals=[goal]))
    assert (result.met, result.goals[0].achieved) == (False, None)


@pytest.mark.slow
def test_the_lowest_peak_is_den_hartogs():
    absorber = {"kind": "absorber", "at": "m", "mass": 0.1, "stiffness": "$k", "damping": "$c"}
    goal = {"kind": "peak", "band": [10, 60], **POINT}
    result = designed([absorber], [goal], ranges={"k": (1e3, 1e4), "c": (0.5, 30)})
    assert np.sqrt(result.design["k"] / 0.1) / 200 == approx(1 / 1.05, rel=2e-3)
    assert result.goals[0].achieved * 8e4 == approx(np.sqrt(1 + 2 / 0.05), rel=3e-3)


@pytest.mark.parametrize("solver", ["auto", "pso", "interior_point"])
def test_the_least_mass_that_clears_a_band(solver):
    goals = [{"kind": "keep_out", "band": [25, 40], "role": "constraint"}, {"kind": "added_mass"}]
    result = designed([MASS], goals, solver=solver)
    assert result.met
    assert result.design["m"] == approx(8e4 / (50 * np.pi) ** 2 - 2, rel=2e-3)


@pytest.mark.parametrize("solver", ["auto", "pso", "interior_point"])
def test_linear_constraints_hold_exactly(solver):
    constraints = [
        {"sum": {"m": 1, "m2": -2}, "equals": 0},
        {"sum": ["m", "m2"], "at_most": "3000 g"},
    ]
    goals = [{"kind": "frequency", "sense": "minimize"}]
    result = designed([MASS, MASS | {"mass": "$m2"}], goals, solver=solver, constraints=constraints)
    assert result.met
    assert result.design == approx({"m": 2, "m2": 1}, rel=1e-4)
    assert result.design["m"] == approx(2 * result.design["m2"], rel=1e-9)


@pytest.mark.parametrize("solver", ["auto", "interior_point"])
def test_the_least_change_is_the_foot_of_the_perpendicular(solver):
    goals = [
        {"kind": "pole", "frequency": 40, "role": "constraint", "tolerance": 1e-5},
        {"kind": "change"},
    ]
    ranges = {"m": (-1.0, 1.0), "k": (0, 3e5)}
    result = designed([MASS, SPRING], goals, solver=solver, ranges=ranges)
    square = (80 * np.pi) ** 2
    distance = (2 * square - 8e4) / np.hypot(2 * square, 3e5)
    assert result.met
    assert result.goals[1].achieved == approx(distance, rel=1e-3)


def test_a_named_mode_is_moved_though_another_is_nearer():
    problem = shaft(pinned(1e7), points={"middle": 0.5})
    second = om.modes(problem)[2].frequency_hz
    spring = {"kind": "spring", "at": "middle", "directions": ["x", "y"], "stiffness": "$k"}
    goal = {"kind": "pole", "family": "bending", "mode": 1, "frequency": 0.9 * second}
    result = designed([spring], [goal], problem, ranges={"k": (0, 1e7)})
    assert result.modes.after[0].frequency_hz == approx(0.9 * second, rel=1e-4)


def test_a_node_can_be_put_at_a_chosen_point():
    problem = shaft(pinned(), points={"quarter": 0.25, "middle": 0.5, "off": 0.45})
    study = om.Study(
        problem=problem,
        variables={"where": {"values": ["quarter", "off", "middle"]}},
        goals=[{"kind": "node", "at": "$where", "mode": 2}],
    )
    with pytest.raises(om.InputError, match="say which"):
        om.run(study)
    places = {"where": {"values": ["quarter:y", "off:y", "middle:y"]}}
    result = om.run(om.Study(problem=problem, variables=places, goals=study.goals))
    assert [entry.goals[0].achieved for entry in result.ranking] == approx(
        [0, np.sin(0.1 * np.pi), 1], abs=1e-3
    )


def test_an_unstable_design_is_never_met():
    study = om.Study(problem=oscillator(), modifications=[SPRING | {"stiffness": -9e4}])
    result = om.predict(study)
    assert not result.met
    assert "unstable" in result.reasons[0]
