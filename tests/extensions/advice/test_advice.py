import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optimod as om
from optimod.extensions.advice.advise import advise
from tests.support import builders, dense, loops, reachable

CHAIN = loops.five_masses()
UNDAMPED = (CHAIN[0], 0 * CHAIN[1], CHAIN[2])


def ratio(mass, damping, stiffness):
    s = 2j * np.pi * 28
    return abs(np.linalg.inv(s * s * mass + s * damping + stiffness)[0, 2])


@pytest.mark.parametrize("matrices", [UNDAMPED, (CHAIN[0], np.diag([60.0, 0, 0, 5, 20]), CHAIN[2])])
def test_sensitivities_match_finite_differences(matrices):
    ends = {"response": 2, "excitation": 2}
    goals = [
        {"kind": "pole", "mode": 2, "frequency": 30},
        {"kind": "zero", "frequency": 25, **ends},
        {"kind": "receptance_ratio", "frequency": 28, "ratio": 0.5, "response": 1, "excitation": 3},
    ]
    figures = [
        lambda *m: dense.frequencies(*m)[1],
        lambda *m: dense.zeros(*m, 1, 1)[0],
        lambda *m: ratio(*m) / ratio(*matrices),
    ]
    advice = advise(om.Study(problem=loops.problem_of(*matrices), goals=goals))
    for target, figure in zip(advice.targets, figures, strict=True):
        for key, place, step in (("per_mass", 0, 1e-4), ("per_stiffness", 2, 3.0)):
            expected = []
            for bump in np.eye(5):
                sides = [
                    [m + sign * step * np.diag(bump) * (i == place) for i, m in enumerate(matrices)]
                    for sign in (1, -1)
                ]
                expected.append((figure(*sides[0]) - figure(*sides[1])) / (2 * step))
            found = [getattr(point, key) for point in target.points]
            np.testing.assert_allclose(
                found, expected, rtol=1e-5, atol=1e-8 * max(np.abs(expected))
            )


@pytest.mark.parametrize("selection", [{}, {"speed": "9000 rpm", "whirl": "forward"}])
def test_sensitivities_of_a_rotor_match_its_full_model(selection):
    disk = {"kind": "disk", "at": "a", "mass": 3, "polar_inertia": 0.04, "diametral_inertia": 0.02}
    problem = builders.shaft(
        [*builders.pinned(1e6, cxx=200), disk], points={"a": 0.25, "b": 0.75}, element_length=0.25
    )
    goals = [
        {"kind": "frequency", "mode": 2, "family": "bending", "sense": "maximize", **selection}
    ]
    point = next(
        p
        for p in advise(om.Study(problem=problem, goals=goals)).targets[0].points
        if p.point == "b"
    )
    for kind, key, step, slope in (
        ("mass", "mass", 1e-4, point.per_mass),
        ("spring", "stiffness", 30, point.per_stiffness),
    ):
        changes = ([{"kind": kind, "at": "b", key: amount}] for amount in (step, -step))
        up, down = (
            om.predict(om.Study(problem=problem, modifications=c, goals=goals)).goals[0].achieved
            for c in changes
        )
        assert slope == pytest.approx((up - down) / (2 * step), rel=1e-5)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_no_reachable_target_is_called_impossible(seed):
    assert not any(reachable.verdicts(seed)[0])


def spring_study(goal, matrices=UNDAMPED, at=3):
    return om.Study(
        problem=loops.problem_of(*matrices),
        variables={"k": {"min": 0, "max": 5e4}},
        modifications=[{"kind": "spring", "at": at, "stiffness": "$k"}],
        goals=[goal],
    )


def test_the_range_and_the_three_verdicts():
    ends = [
        dense.frequencies(*UNDAMPED[:2], CHAIN[2] + np.diag([0, 0, k, 0, 0]))[0] for k in (0, 5e4)
    ]
    within = advise(spring_study({"kind": "pole", "mode": 1, "frequency": 23})).targets[0]
    assert within.verdict == "in range"
    assert within.reached == pytest.approx(ends) and within.proven == pytest.approx(ends, rel=1e-5)
    for goal in (
        {"kind": "pole", "frequency": 28},
        {"kind": "frequency", "at_least": 28},
        {"kind": "keep_out", "band": [20, 28]},
    ):
        assert advise(spring_study(goal)).targets[0].verdict == "impossible"
    # With damping the theorems do not hold, so nothing is claimed.
    damped = advise(spring_study({"kind": "pole", "frequency": 28}, CHAIN)).targets[0]
    assert (damped.verdict, damped.proven) == ("not found", None)


def test_interlacing_bounds_masses_that_may_go_anywhere(root):
    study = om.Study(
        problem=om.load_problem(root / "problems" / "five_masses.toml"),
        variables={name: {"values": ["m1", "m2", "m3", "m4", "m5"]} for name in "ab"},
        modifications=[{"kind": "mass", "at": f"${name}", "mass": 50} for name in "ab"],
        goals=[{"kind": "pole", "mode": 4, "frequency": 25}],
    )
    target = advise(study).targets[0]
    assert target.verdict == "impossible" and "interlacing" in target.notes[0]
    assert target.proven[0] == pytest.approx(dense.frequencies(*UNDAMPED)[1], rel=1e-5)


def test_a_missed_target_says_impossible_only_with_a_proof_and_names_a_node():
    goal = {"kind": "pole", "mode": 4, "frequency": 58}
    reasons = " ".join(om.run(spring_study(goal)).reasons)
    assert "is impossible: by monotonicity" in reasons
    assert "modifications[0] at 3 sits at a node of mode 4" in reasons
    assert "A spring moves mode 4 most at 1" in reasons
    reasons = " ".join(om.run(spring_study(goal, CHAIN)).reasons)
    assert "not found" in reasons and "impossible" not in reasons


def test_the_command_prints_a_table_and_draws(cli, root, tmp_path):
    study = root / "studies" / "five_masses_hybrid.toml"
    code, out, _ = cli("advise", study, "--plot", tmp_path / "advice.png")
    assert code == 0 and "Hz per kg" in out and "controllability from" in out
    assert (tmp_path / "advice.png").read_bytes().startswith(b"\x89PNG")
    code, out, _ = cli("advise", study, "--json")
    assert json.loads(out)["targets"][0]["reached"][1] < 26
