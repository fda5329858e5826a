import numpy as np
import pytest

from optimod import Study, load_problem, load_study, predict, run
from optimod.analysis.rotor.campbell import campbell
from optimod.common.errors import InputError
from optimod.study.extension import compile_study
from tests.support.rotors import RPM, jeffcott, rad, rigid_rotor

UNBALANCE = {"at": "disk", "amount": 1e-3}
DAMPER = {"c": {"min": 1, "max": 3000}}
STIFFNESS = {"k": {"min": 1e5, "max": 2e6}}


def judged(goal, damping=80.0, **bearing):
    """Return the outcome of a goal on a Jeffcott rotor, whose ζ is `damping`/4000."""
    study = Study(problem=jeffcott(cxx="$c", **bearing), variables=DAMPER, goals=[goal])
    return predict(study, {"c": damping}).goals[0]


@pytest.mark.parametrize("solver", ["auto", "pso", "interior_point", "levenberg_marquardt"])
def test_a_tilt_critical_speed_is_put_at_its_target(solver):
    study = Study(
        problem=rigid_rotor(tilt="$k"),
        variables={"k": {"min": 1e4, "max": 1e5}},
        goals=[{"kind": "critical_speed", "mode": 2, "speed": rad(700)}],
        solver={"kind": solver, "max_evaluations": 600},
    )
    result = run(study)
    assert result.met
    assert result.goals[0].achieved == pytest.approx(np.sqrt(result.design["k"] / (0.2 - 0.1)))


@pytest.mark.parametrize("solver", ["enumerate", "mixed_integer"])
def test_stock_sizes_clear_a_range(solver):
    study = Study(
        problem=jeffcott(cxx=80),
        modifications=[{"kind": "mass", "at": "disk", "mass": "$m"}],
        variables={"m": {"min": 0, "max": 12, "step": 1}},
        goals=[
            {"kind": "separation_margin", "speed_range": [rad(190), rad(400)], "at_least": "15 %"},
            {"kind": "added_mass"},
        ],
        solver={"kind": solver},
    )
    assert run(study).design["m"] == np.ceil(4e5 / (0.85 * 190) ** 2 - 10)


def test_a_mode_that_outruns_the_order_line_has_no_critical_speed():
    goal = {"kind": "critical_speed", "mode": 2, "speed": rad(700)}
    study = Study(problem=rigid_rotor(0.3, "$k"), variables=STIFFNESS, goals=[goal])
    outcome = predict(study, {"k": 1e5}).goals[0]
    assert (outcome.achieved, outcome.met) == (None, False)


def test_a_mode_is_followed_by_its_shape_when_another_overtakes_it():
    goal = {
        "kind": "frequency",
        "mode": 1,
        "speed": rad(100),
        "whirl": "forward",
        "sense": "minimize",
    }
    problem, variables = (
        rigid_rotor(tilt="$k", parameters={"k": 2e4}),
        {"k": {"min": 1e3, "max": 3e4}},
    )
    counted, followed = (
        predict(Study(problem=problem, variables=variables, goals=[goal | keys]), {"k": 2e3})
        for keys in ({}, {"follow": "shape"})
    )
    assert 2 * np.pi * counted.goals[0].achieved == pytest.approx(25 + np.sqrt(25**2 + 1e4))
    assert any("has become mode 2" in warning for warning in counted.warnings)
    assert 2 * np.pi * followed.goals[0].achieved == pytest.approx(200)


def test_a_zero_at_speed():
    # Held in x, the disk still has its y: a force in x finds its zero at that frequency.
    problem = jeffcott(speeds=[0, rad(1000)], kyy=[1e5, "$k"], kxy=2e4, kyx=2e4)
    goal = {"kind": "zero", "speed": rad(500), "frequency": "300 rad/s"}
    goal |= {"response": "disk:x", "excitation": "disk:x"}
    result = run(Study(problem=problem, variables=STIFFNESS, goals=[goal]))
    assert (1e5 + result.design["k"]) / 2 == pytest.approx(9e5, rel=2e-3)


def test_a_table_entry_can_be_a_variable():
    problem = jeffcott(speeds=[0, rad(500), rad(1000)], kxx=[1e5, "$k", 3e6], kyy=1e8)
    goal = {"kind": "pole", "mode": 1, "speed": rad(500), "frequency": "300 rad/s"}
    result = run(Study(problem=problem, variables=STIFFNESS, goals=[goal]))
    assert result.design["k"] == pytest.approx(9e5, rel=2e-3)


def test_margins_of_a_jeffcott_rotor():
    critical = 200 * np.sqrt(1 - 0.05**2)
    below = {"kind": "separation_margin", "speed_range": [rad(250), rad(400)]}
    assert judged(below, 200).achieved == pytest.approx(1 - critical / 250)
    assert judged(below | {"rule": "api"}, 200).achieved == pytest.approx(1 - critical / 250 - 0.15)
    above = below | {"speed_range": [rad(100), rad(170)], "rule": "api"}
    outcome = judged(above, 200)
    assert (outcome.achieved, outcome.met) == (pytest.approx(critical / 170 - 1.25), False)
    inside = above | {"speed_range": [rad(100), rad(300)]}
    assert (judged(inside, 790).met, judged(inside, 810).met) == (False, True)  # 1/(2ζ) = 2.5


def test_the_amplification_factor_from_the_response():
    goal = {"kind": "separation_margin", "speed_range": [rad(250), rad(400)], "rule": "api"}
    details = judged(goal | {"unbalance": UNBALANCE, "response": "disk"}, 200).details
    # With u = (ω/Ω)², the response is 1/√((u − 1)² + 4ζ²u).
    middle, half = 1 - 2 * 0.05**2, 0.1 * np.sqrt(1 - 0.05**2)
    peak, low, high = 200 / np.sqrt([middle, middle + half, middle - half])
    assert details["critical_speed_rpm"]["achieved"] == pytest.approx(peak * RPM, rel=1e-5)
    assert details["amplification_factor"]["achieved"] == pytest.approx(
        peak / (high - low), rel=1e-3
    )


@pytest.mark.parametrize("ratio", [0.001, 0.05, 0.4])
def test_the_peak_of_the_unbalance_response(ratio):
    goal = {"kind": "unbalance_response", "unbalance": UNBALANCE, "response": "disk"}
    outcome = judged(goal | {"speed_range": [0, rad(777)]}, 4000 * ratio)
    assert outcome.achieved == pytest.approx(1e-4 / (2 * ratio * np.sqrt(1 - ratio**2)), rel=1e-7)


def test_log_decrement_and_instability():
    goal = {"kind": "log_decrement", "speed_range": [0, rad(900)], "at_least": 0}
    assert judged(goal, 200).achieved == pytest.approx(0.1 * np.pi / np.sqrt(1 - 0.05**2))
    pole = max(np.roots([10, 120, 4e5 - 40j * 900]), key=np.imag)
    outcome = judged(goal, rotating_damping=40)
    assert (outcome.achieved, outcome.met) == (
        pytest.approx(-2 * np.pi * pole.real / pole.imag),
        False,
    )
    response = {"kind": "unbalance_response", "unbalance": UNBALANCE, "response": "disk"}
    assert not judged(response | {"speed": rad(900)}, rotating_damping=40).met


RANGE = {"speed_range": ["6500 rpm", "11000 rpm"]}
PROBED = {"unbalance": {"at": "stage1", "amount": 1e-4}, "response": ["seal", "end:x"]}


@pytest.mark.parametrize(
    ("goal", "error"),
    [
        ({"kind": "critical_speed", "speed": "5200 rpm", "mode": 1, "follow": "shape"}, 0.1),
        ({"kind": "critical_speed", "speed": "4000 rpm", "order": 2, "whirl": "backward"}, 0.1),
        ({"kind": "separation_margin", **RANGE}, 1e-3),
        ({"kind": "separation_margin", "rule": "api", "whirl": "forward", **RANGE}, 1e-3),
        ({"kind": "separation_margin", "rule": "api", **RANGE, **PROBED}, 5e-3),
        ({"kind": "log_decrement", **RANGE}, 1e-3),
        ({"kind": "unbalance_response", "speed_range": [0, "11000 rpm"], **PROBED}, 1e-7),
        ({"kind": "keep_out", "speed": "6000 rpm", "whirl": "forward", "band": [70, 100]}, 0.1),
    ],
)
def test_the_search_sees_what_the_full_model_does(root, goal, error):
    variables = {
        "support_stiffness": {"min": 1e7, "max": 4e7},
        "support_damping": {"min": 2e3, "max": 9e3},
    }
    problem = load_problem(root / "problems/two_stage_blower.toml")
    compiled = compile_study(Study(problem=problem, variables=variables, goals=[goal]))
    batch = {name: values[:4] for name, values in compiled.probes.items()}
    with np.errstate(all="ignore"):
        quick, full = (
            compiled.goals[0].evaluate(model(batch))
            for model in (compiled.evaluator(), compiled.in_full)
        )
    assert np.isfinite(full).all()
    np.testing.assert_allclose(quick, full, atol=error)


def test_the_bundled_critical_speed_shows_in_an_unreduced_campbell_diagram(root):
    study = load_study(root / "studies/blower_critical_speed.toml")
    parameters = study.problem.parameters | run(study).design
    problem = study.problem.model_copy(update={"parameters": parameters})
    found = campbell(problem, 0, "7000 rpm", 4, 150, reduce=False).critical_speeds
    assert next(c.speed_rpm for c in found if c.whirl == "forward") == pytest.approx(5600, rel=1e-3)


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ({"kind": "critical_speed", "speed": 3000}, "needs its unit"),
        ({"kind": "critical_speed", "speed": "1 rpm", "follow": "shape"}, "give the `mode`"),
        ({"kind": "separation_margin", "speed_range": ["2 rpm", "1 rpm"]}, "from low to high"),
        ({"kind": "separation_margin", "at_least": 15, **RANGE}, 'write "15 %"'),
        ({"kind": "unbalance_response", "unbalance": UNBALANCE, "response": "disk"}, "`speed`"),
        (
            {"kind": "unbalance_response", **RANGE, **PROBED},
            r'unbalance\[0\].at: no point "stage1"',
        ),
        ({"kind": "log_decrement", "speed": "1 rpm", **RANGE}, "not both"),
    ],
)
def test_bad_goals_are_refused(goal, message):
    with pytest.raises(InputError, match=message):
        judged(goal)


@pytest.mark.parametrize(("whirl", "sign"), [("forward", 1), ("backward", -1)])
def test_the_log_decrement_of_a_numbered_mode_of_a_jeffcott_rotor(root, whirl, sign):
    goal = {"kind": "log_decrement", "mode": 1, "whirl": whirl, "speed": "300 rad/s"}
    study = Study(problem=load_problem(root / "problems/jeffcott.toml"), goals=[goal])
    pole = max(np.roots([10, 120, 4e5 - sign * 40j * 300]), key=np.imag)
    achieved = predict(study).goals[0].achieved
    assert achieved == pytest.approx(-2 * np.pi * pole.real / pole.imag, rel=1e-8)
