"""A unit is read by what its key expects, by whichever way it comes."""

import json
import math

import pytest
from pytest import approx

import optimod as om
from optimod.cli.options import problem_with
from optimod.extensions.robustness.scatter import read_scatters
from optimod.study.extension import compile_study
from tests.support.builders import disk_rotor

INCH_POUND = 0.0254 * 4.4482216152605
# "in-lb" by itself is an unbalance too; only the spring can say that it is a moment.
PROBLEM = """
parameters = { k = "1e6 in-lb" }
parts.disc = { kind = "lumped", points = ["hub"], directions = ["rz"] }
elements = [
  { kind = "disk", at = "hub", polar_inertia = "37.3 lb-in-s^2" },
  { kind = "spring", at = "hub:rz", stiffness = "$k" },
]
"""


def hertz(stiffness):
    return math.sqrt(stiffness / 37.3) / math.tau


@pytest.fixture
def study(write):
    write("disc.toml", PROBLEM)
    goal = f'goals = [{{ kind = "pole", frequency = {hertz(2e6)} }}]'
    return lambda keys: write("study.toml", f'problem = "disc.toml"\n{goal}\n{keys}')


@pytest.mark.parametrize(("settings", "k"), [([], 1e6), (["k=1,200,000 lb-in"], 1.2e6)])
def test_through_a_parameter(write, settings, k):
    (mode,) = om.modes(problem_with(write("disc.toml", PROBLEM), settings))
    assert mode.frequency_hz == approx(hertz(k))


@pytest.mark.parametrize(
    "keys",
    [
        'variables.k = { min = "5e5 in-lb", max = "3e6 in-lb/rad" }',
        'variables.k = { min = 0, max = "3e6 in-lb", step = "5e5 in-lb", start = "1e6 in-lb" }',
        'variables.k = { values = ["1e6 in-lb", "2e6 in-lb", "3e6 in-lb"] }',
        'variables.k = { min = 0, max = "3e6 in-lb" }\n'
        'constraints = [{ sum = ["k"], at_least = "1.5e6 in-lb" }]',
    ],
)
def test_through_a_variable(study, keys):
    result = om.run(om.load_study(study(keys)))
    assert result.design["k"] == approx(2e6 * INCH_POUND, rel=1e-4)


def test_through_a_design_on_the_command_line(cli, study):
    path = study('variables.k = { min = 0, max = "3e6 in-lb" }')
    result = json.loads(cli("predict", path, "--set", "k=2,000,000 in-lb", "--json").out)
    assert (result["status"], result["design"]["k"]) == ("met", approx(2e6 * INCH_POUND))


def test_through_scatter(study):
    path = study('variables.k = { min = 0, max = "3e6 in-lb", scatter = "1e4 in-lb" }')
    assert read_scatters(compile_study(om.load_study(path)))["k"].deviation == approx(
        1e4 * INCH_POUND
    )


@pytest.mark.parametrize(
    ("dof", "limit", "si"),
    [("p3:x", "0.8 mils", 0.8 * 25.4e-6), ("p3:x", "0.8 deg", None), ("p3:x", "2 mm/N", None)],
)
def test_a_limit_has_the_dimension_of_its_response(dof, limit, si):
    goal = {"kind": "unbalance_response", "response": dof, "speed": "2950 rpm", "at_most": limit}
    goal["unbalance"] = {"at": "p2", "amount": "100 g*mm"}
    if si is None:
        with pytest.raises(om.InputError, match="expected a length"):
            om.predict(om.Study(problem=disk_rotor(cxx=300), goals=[goal]), {})
    else:
        result = om.predict(om.Study(problem=disk_rotor(cxx=300), goals=[goal]), {})
        assert result.goals[0].target == approx(si)
