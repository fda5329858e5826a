import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import optimod as om
from tests.support import builders, dense, loops

THESIS_B = [[0, 1, 1], [1, 1, 0], [1, 0, 1], [0, 0, 0], [1, 1, 1]]
CHAIN = loops.five_masses()
UNIT = np.eye(5)


def chain(feedback, goals, **keys):
    return om.Study(problem=loops.problem_of(*CHAIN), feedback=feedback, goals=goals, **keys)


def test_tables_4_2_and_4_3(root):
    study = om.Study(
        problem=om.load_problem(root / "problems" / "five_masses.toml"),
        feedback={"actuators": ["m1", "m3"], "sensors": ["m2", "m4"]},
        goals=[{"kind": "pole", "mode": 1, "frequency": 23}],
    )
    found = om.run(study).authority
    table_4_2 = [[0.2627, 0.5374, 0.0664, 0.9731, 0.0023], [0.7348, 0.3043, 0.1529, 0.0245, 0.0289]]
    table_4_3 = [[0.4947, 0.7293, 0.0421, 0.2283, 0.0036], [0.338, 0.246, 0.7026, 0.0078, 0.4342]]
    np.testing.assert_allclose(found.controllability, table_4_2, atol=5e-5)
    np.testing.assert_allclose(found.observability, table_4_3, atol=5e-5)


def test_table_4_4_and_the_printed_gains(root):
    result = om.run(om.load_study(root / "studies" / "five_masses_feedback.toml"))
    velocity = [[4, 8, 16], [29, 58, 116], [121, 241, 482], [19, 38, 76], [5, 11, 21]]
    displacement = [[32, 64, 128], [141, 282, 564], [42, 85, 169], [-1, -2, -4], [-1, -3, -5]]
    np.testing.assert_allclose(result.gains.velocity, -0.01 * np.array(velocity), atol=0.01)
    np.testing.assert_allclose(result.gains.displacement, -100.0 * np.array(displacement), atol=100)
    before, old = loops.eigenpairs(*CHAIN)
    after, new = loops.eigenpairs(*loops.closed(CHAIN, THESIS_B, result.gains))
    np.testing.assert_allclose(before.real, [-0.49, -1.05, -1.82, -2.74, -4.12], atol=0.005)
    np.testing.assert_allclose(before.imag, [140, 204.9, 269.7, 331.2, 405.7], atol=0.05)
    np.testing.assert_allclose(after.real, [-1, -1.2, -1.82, -2.74, -4.12], atol=0.005)
    np.testing.assert_allclose(after.imag / (2 * np.pi), [27, 37, 42.92, 52.71, 64.57], atol=0.005)
    np.testing.assert_allclose(new[:, 2:] / new[1, 2:], old[:, 2:] / old[1, 2:], rtol=1e-7)
    assert result.met and result.solver.kind == "direct"


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_placed_and_kept_poles_of_random_systems(seed):
    assert loops.assignment_trial(seed) < 1e-8


@pytest.mark.parametrize("actuators", [[2], [1, 3]])
@pytest.mark.parametrize(("response", "excitation"), [(3, 3), (4, 3)])
def test_a_pole_and_a_zero_together(actuators, response, excitation):
    pole = -4 + 2j * np.pi * 24
    zero = {"kind": "zero", "frequency": 36, "response": response, "excitation": excitation}
    result = om.run(chain({"actuators": actuators}, [loops.pole_goal(pole), zero]))
    loop = loops.closed(CHAIN, UNIT[:, np.array(actuators) - 1], result.gains)
    assert abs(loops.eigenpairs(*loop)[0] / pole - 1).min() < 1e-8
    assert abs(dense.zeros(*loop, response - 1, excitation - 1) / 36 - 1).min() < 1e-8
    assert result.met == (loops.eigenpairs(*loop)[0].real.max() < 0)


def test_one_input_takes_the_least_gain():
    pole = -3 + 2j * np.pi * 23
    gains = om.run(chain({"actuators": [3]}, [loops.pole_goal(pole)])).gains
    shape = np.linalg.solve(pole**2 * CHAIN[0] + pole * CHAIN[1] + CHAIN[2], UNIT[2])
    row = np.append(shape, shape * pole / pole.imag)
    least = np.linalg.lstsq(np.array([row.real, row.imag]), [1, 0])[0]
    np.testing.assert_allclose(np.ravel(gains.displacement), least[:5], rtol=1e-8)
    np.testing.assert_allclose(np.ravel(gains.velocity), least[5:] / pole.imag, rtol=1e-8)


def test_many_inputs_take_the_least_gain(root):
    study = om.load_study(root / "studies" / "five_masses_feedback.toml")
    free = study.feedback.model_copy(update={"input_direction": None})
    result, hertz = om.run(study.model_copy(update={"feedback": free})), np.sqrt(27 * 37)
    roots, shapes = loops.eigenpairs(*CHAIN)
    roots[:2] = -1 + 54j * np.pi, -1.2 + 74j * np.pi

    def size(numbers):
        inputs = np.vstack([numbers.view(complex).reshape(2, 3), np.zeros((3, 3))])
        for k, s in enumerate(roots[:2]):
            shapes[:, k] = np.linalg.solve(
                s * s * CHAIN[0] + s * CHAIN[1] + CHAIN[2], THESIS_B @ inputs[k]
            )
        rows = np.vstack([shapes, shapes * roots / (2 * np.pi * hertz)]).T
        left, right = (np.vstack([each.real, each.imag]) for each in (rows, inputs))
        return np.log(np.linalg.norm(np.linalg.solve(left, right)))

    least = np.exp(minimize(size, np.random.default_rng(0).normal(size=12)).fun)
    assert result.met and loops.effort(result.gains, hertz) == pytest.approx(least, rel=1e-3)
    assert least < 0.9 * loops.effort(om.run(study).gains, hertz)


def test_too_few_sensors_give_least_squares_and_say_so():
    goals = [{"kind": "pole", "mode": k, "frequency": f} for k, f in ((1, 24), (2, 30), (3, 46))]
    result = om.run(chain({"actuators": [3], "sensors": [2, 4]}, goals))
    assert not result.met and "least-squares" in " ".join(result.reasons)
    assert np.shape(result.gains.displacement) == (2, 1)


def test_more_inputs_make_up_for_fewer_sensors():
    poles = np.array([-1 + 46j * np.pi, -2 + 66j * np.pi, -2 + 87j * np.pi])
    feedback = {"actuators": [1, 3, 4], "sensors": [2, 4]}
    result = om.run(chain(feedback, [loops.pole_goal(pole) for pole in poles]))
    roots = loops.eigenpairs(*loops.closed(CHAIN, UNIT[:, [0, 2, 3]], result.gains, [1, 3]))[0]
    assert abs(roots[:, None] / poles - 1).min(axis=0).max() < 1e-8


@pytest.mark.parametrize(
    ("feedback", "fault"),
    [({"actuators": [2]}, "uncontrollable"), ({"actuators": [1], "sensors": [2]}, "unobservable")],
)
@pytest.mark.parametrize(
    "goals",
    [
        [{"kind": "pole", "mode": 2, "frequency": 24}],
        [{"kind": "pole", "frequency": 24}, {"kind": "keep_modes", "modes": [1, 3]}],
    ],
)
def test_a_mode_out_of_reach_is_refused_by_name(feedback, fault, goals):
    stiffness = 1e4 * (2 * np.eye(3) - np.eye(3, k=1) - np.eye(3, k=-1))
    problem = loops.problem_of(np.eye(3), 1e-4 * stiffness, stiffness)
    with pytest.raises(om.InputError, match=rf"goals\[0\].*mode 2 \(22.5.* Hz\) is {fault}"):
        om.run(om.Study(problem=problem, feedback=feedback, goals=goals))


def test_a_repeated_pair_moves_as_one_or_says_why_not():
    problem = builders.shaft(builders.pinned(1e8), points={"mid": 0.5}, element_length=0.125)
    goals = [{"kind": "pole", "mode": 1, "family": "bending", "frequency": 50}]
    both = {"actuators": ["mid:x", "mid:y"], "sensors": ["mid:x", "mid:y"]}
    result = om.run(om.Study(problem=problem, feedback=both, goals=goals))
    assert result.met
    assert [mode.frequency_hz for mode in result.modes.after[:2]] == pytest.approx(
        [50, 50], rel=1e-8
    )
    one = {"actuators": "mid:x", "sensors": "mid:x"}
    result = om.run(om.Study(problem=problem, feedback=one, goals=goals))
    assert not result.met and "cannot move them all" in " ".join(result.reasons)


def test_the_hybrid_study_does_what_neither_part_does_as_well(root):
    study = om.load_study(root / "studies" / "five_masses_hybrid.toml")
    hybrid = om.run(study)
    springs = np.diag([0, hybrid.design["k2"], hybrid.design["k3"], 0, 0])
    pushed = UNIT[:, [2]]
    loop = loops.closed((*CHAIN[:2], CHAIN[2] + springs), pushed, hybrid.gains, [1, 2])
    roots = loops.eigenpairs(*loop)[0]
    assert hybrid.met and roots.real.max() < 0
    assert roots[0] == pytest.approx(54 * np.pi * (1j - 0.02 / np.sqrt(1 - 0.02**2)), rel=1e-8)
    assert hybrid.goals[1].achieved == pytest.approx(loops.effort(hybrid.gains, 27))
    # The stiffest passive design falls short, and so, by monotonicity, do all.
    assert dense.frequencies(*CHAIN[:2], CHAIN[2] + np.diag([0, 4e4, 6e4, 0, 0]))[0] < 26
    alone = om.predict(study, {"k2": 0, "k3": 0})
    assert alone.met and hybrid.goals[1].achieved < 0.5 * alone.goals[1].achieved


def test_gains_and_locations_as_variables_find_the_direct_solution():
    goals = [
        {"kind": "pole", "mode": 1, "frequency": 24, "role": "constraint"},
        {"kind": "control_effort"},
    ]
    loop = {"kind": "feedback", "actuators": "$at", "sensors": "$at", "displacement": "$g"}
    variables = {"at": {"values": [2, 3, 4]}, "g": {"min": "-300 kN/m", "max": 0}}
    problem = loops.problem_of(CHAIN[0], 0 * CHAIN[1], CHAIN[2])
    result = om.run(
        om.Study(problem=problem, variables=variables, modifications=[loop], goals=goals)
    )
    receptance = np.linalg.inv(CHAIN[2] - (2 * np.pi * 24 * 0.999) ** 2 * CHAIN[0])
    assert result.met and result.design["at"] == 3
    assert result.gains.displacement[0][0] == pytest.approx(1 / receptance[2, 2], rel=2e-3)


def test_the_command_prints_and_saves_the_gains(cli, root, tmp_path):
    study = root / "studies" / "five_masses_feedback.toml"
    code, out, _ = cli("run", study, "--json", "--out", tmp_path)
    assert code == 0 and np.shape(json.loads(out)["gains"]["velocity"]) == (5, 3)
    assert "m3 → input 2" in str(om.load_result(tmp_path / "result.json"))


@pytest.mark.parametrize(
    ("feedback", "message"),
    [
        ({"actuators": [[1, 0], [0, 1]]}, "feedback.actuators: the matrix has 2 rows"),
        ({"actuators": [[1, 0]] * 5}, "actuator 2 pushes nowhere"),
        ({"actuators": [[1, 0], [1]]}, "a row for each DOF"),
        ({"actuators": [9]}, 'feedback.actuators: no point "9"'),
        ({"actuators": [1], "sensors": [7]}, 'feedback.sensors: no point "7"'),
        ({"actuators": [1], "input_direction": [1, 2]}, "input_direction: needs a share"),
        ({"actuators": []}, "at least one actuator"),
    ],
)
def test_mistakes_in_a_loop(feedback, message):
    with pytest.raises(om.InputError, match=message):
        om.run(chain(feedback, [{"kind": "pole", "frequency": 24}]))


def test_a_gain_in_the_wrong_unit_or_shape_is_refused(root):
    problem = om.load_problem(root / "problems" / "five_masses.toml")
    loop = {"kind": "feedback", "actuators": "m1", "sensors": ["m1", "m2"]}
    for gains, message in (([1, "2 N/m"], r"velocity\[1\]\[0\]"), ([[1, 2]], "each of 2 sensors")):
        with pytest.raises(om.InputError, match=message):
            om.predict(om.Study(problem=problem, modifications=[loop | {"velocity": gains}]))


def test_a_zero_at_the_only_actuator_is_refused_and_a_second_one_moves_it():
    goals = [{"kind": "zero", "frequency": 40, "response": 2, "excitation": 2}]
    with pytest.raises(om.InputError, match="actuator at its own excitation"):
        om.run(chain({"actuators": [2]}, goals))
    result = om.run(chain({"actuators": [2, 3]}, goals))
    loop = loops.closed(CHAIN, UNIT[:, [1, 2]], result.gains)
    assert result.met and abs(dense.zeros(*loop, 1, 1) / 40 - 1).min() < 1e-8


def test_a_pole_may_pass_kept_modes_unless_it_is_numbered():
    pole, kept = {"kind": "pole", "frequency": 48}, {"kind": "keep_modes", "modes": [2, 3, 4, 5]}
    assert om.run(chain({"actuators": [2]}, [pole, kept])).met
    numbered = om.run(chain({"actuators": [2]}, [pole | {"mode": 1}, kept]))
    assert not numbered.met and "it is not mode 1" in " ".join(numbered.reasons)


@pytest.mark.parametrize("whirl", ["forward", "backward"])
def test_either_whirl_is_placed_at_speed(whirl):
    disk = {"kind": "disk", "at": "a", "mass": 3, "polar_inertia": 0.04, "diametral_inertia": 0.02}
    elements = [*builders.pinned(1e6, cxx=200), disk]
    problem = builders.shaft(elements, points={"a": 0.25}, element_length=0.25)
    goal = {"kind": "pole", "mode": 1, "frequency": 19, "speed": "3000 rpm", "whirl": whirl}
    loop = {"actuators": ["a:x", "a:y"], "sensors": ["a:x", "a:y"]}
    result = om.run(om.Study(problem=problem, feedback=loop, goals=[goal | {"damping_ratio": 0.1}]))
    assert result.met and result.goals[0].achieved == pytest.approx(19, rel=1e-8)
