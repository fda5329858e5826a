"""What a new user types first is read as it is meant, or draws a message that says what to do."""

import json

import numpy as np
import pytest

import optimod as om
from optimod.common.units import parse_quantity

STEEL = {"steel": {"youngs_modulus": "210 GPa", "density": "7850 kg/m^3"}}
BAR = {"kind": "shaft", "material": "steel", "sections": [{"length": 0.3, "diameter": 0.03}]}
MASS = {"kind": "mass", "at": "top", "mass": 1}
POINT = {"body": {"kind": "lumped", "points": ["top"]}}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("9' 6\"", 114 * 0.0254),
        ("9'-6 1/2\"", 114.5 * 0.0254),
        ("9 ft 6 in", 114 * 0.0254),
        ("1 1/2 in", 1.5 * 0.0254),
        ("13/16 in", 13 / 16 * 0.0254),
        ("62.4 pcf", 62.4 * 0.45359237 / 0.3048**3),
        ("5 %g", 0.05 * 9.80665),
    ],
)
def test_a_quantity_as_a_us_drawing_gives_it(text, value):
    assert parse_quantity(text) == pytest.approx(value)


@pytest.mark.parametrize("text", ["11/2 in", "1½ in", "50/60 Hz", "9' 6"])
def test_a_doubtful_fraction_is_refused(text):
    with pytest.raises(om.InputError):
        parse_quantity(text)


@pytest.mark.parametrize(
    ("supports", "swings"),
    [
        ([{"at": "start"}], True),
        ([{"at": "start"}, {"at": "end"}], False),
        ([{"at": "start", "directions": ["x", "y", "rx", "ry"]}], False),
    ],
)
def test_a_bar_that_swings_on_its_support_draws_a_warning(supports, swings):
    elements = [{"kind": "support", **keys} for keys in supports]
    problem = om.Problem(materials=STEEL, parts={"bar": BAR}, elements=elements)
    result = om.predict(om.Study(problem=problem, goals=[{"kind": "frequency", "at_least": 1}]))
    assert any("can swing" in warning for warning in result.warnings) == swings


def test_before_says_which_row_it_took_where_the_problem_has_none():
    spring = {"kind": "spring", "at": "top", "stiffness": "$mount.k"}
    study = om.Study(
        problem=om.Problem(parts=POINT, elements=[MASS, spring]),
        variables={"mount": {"rows": {"soft": {"k": 100}, "firm": {"k": 400}}}},
        goals=[{"kind": "frequency", "at_least": 3}],
    )
    result = om.run(study)
    assert result.goals[0].before == pytest.approx(10 / (2 * np.pi))
    assert result.design_before == {"mount": "soft"} and 'first row, "soft"' in result.warnings[0]
    assert "$" not in str(result)


def test_a_miss_that_tried_every_switch_neither_doubts_that_nor_asks_for_a_wider_range():
    springs = [{"kind": "spring", "at": "top", "stiffness": k} for k in (100, "$on * 50 N/m")]
    study = om.Study(
        problem=om.Problem(parts=POINT, elements=[MASS, springs[0]]),
        variables={"on": {"values": [0, 1]}},
        modifications=springs[1:],
        goals=[{"kind": "frequency", "at_least": 3}],
    )
    reasons = " ".join(om.run(study).reasons)
    assert "every one was tried" in reasons
    assert "does not prove" not in reasons and "wider range" not in reasons


def test_a_phones_total_acceleration_is_no_channel(tmp_path):
    times = np.arange(1200) / 400
    after = np.maximum(times - 0.3, 0)
    axes = np.random.default_rng(0).normal(0, 0.01, (1200, 3)) + np.array([0, 0, 9.81])
    axes[:, 0] += 6 * np.exp(-3 * after) * np.sin(2 * np.pi * 24 * after)
    headings = [f"{name} (m/s^2)" for name in ("Acc x", "Acc y", "Acc z", "Absolute")]
    columns = np.column_stack([times, axes, np.linalg.norm(axes, axis=1)])
    header = ",".join(["Time (s)", *headings])
    np.savetxt(tmp_path / "phone.csv", columns, "%.4f", ",", header=header, comments="")
    for keys in ({}, {"channels": "x"}):
        part = om.Measured(file=tmp_path / "phone.csv", modal_mass=5, **keys)
        with pytest.warns(om.OptimodWarning) as told:
            (mode,) = om.modes(om.Problem(parts={"pump": part}))
        assert mode.frequency_hz == pytest.approx(24, rel=1e-3)
        assert ["only as good as the `modal_mass`" in str(each.message) for each in told] == [True]


def test_the_governing_critical_speed_names_its_whirl():
    disk = {"kind": "disk", "at": "end", "mass": 20, "polar_inertia": 0.6, "diametral_inertia": 0.3}
    clamp = {"kind": "support", "at": "start", "directions": ["x", "y", "z", "rx", "ry"]}
    problem = om.Problem(materials=STEEL, parts={"bar": BAR}, elements=[disk, clamp])
    lowest = om.campbell(problem, 0, "3000 rpm", 7, family="bending").critical_speeds[0]
    speeds = ["0 rpm", f"{0.8 * lowest.speed_rpm} rpm"]
    goal = {"kind": "separation_margin", "speed_range": speeds, "at_least": 0.1}
    (outcome,) = om.predict(om.Study(problem=problem, goals=[goal])).goals
    assert outcome.details["whirl"]["achieved"] == lowest.whirl == "backward"


def test_modes_takes_a_study_that_holds_its_problem_and_sets_a_parameter(cli, write):
    text = """[problem]
    parameters.k = 100
    parts.body = { kind = "lumped", points = ["top"] }
    elements = [{ kind = "mass", at = "top", mass = 1 }, { kind = "spring", at = "top", stiffness = "$k" }]
    """  # noqa: E501
    (mode,) = json.loads(cli("modes", write("s.toml", text), "--set", "k=400", "--json").out)[
        "modes"
    ]
    assert mode["frequency_hz"] == pytest.approx(20 / (2 * np.pi))


def test_a_key_that_is_often_tried_points_to_the_right_one():
    with pytest.raises(om.InputError, match="Write `kxx`"):
        om.elements.Bearing(at="start", stiffness=1e6)
    with pytest.raises(om.InputError, match="use `separation_margin`"):
        om.goals.CriticalSpeed(at_least="3000 rpm")
