"""A user's own goals, elements and parts are treated like the built-in ones."""

import numpy as np
import pytest
from scipy.stats import norm

import optimod as om
from tests.support.builders import oscillator

MASS = {
    "variables": {"m": {"min": 0, "max": 4}},
    "modifications": [{"kind": "mass", "at": "m", "mass": "$m"}],
}


class Hertz(om.Measure):
    kind = "test_hertz"
    of: int = 1

    def measure(self, designs):
        return designs.pole(self.of).imag / (2 * np.pi)


class Detuning(om.Target):
    kind = "test_detuning"
    omega: om.Number

    def target(self):
        return 0.0

    def achieved(self, designs):
        return designs.pole(1).imag - self.omega


class Constant(om.Measure):
    kind = "test_constant"

    def measure(self, designs):
        return 1.0


class LossySpring(om.Element):
    kind = "test_lossy_spring"

    def block(self, site):
        return om.Block([site.row("m", "at")], om.Matrices(stiffness=np.array([[1e4 + 2e2j]])))


class Oscillator(om.Part):
    kind = "test_oscillator"
    stiffness: om.Number

    def build(self, materials, reference):
        matrices = om.Matrices(mass=np.eye(1), stiffness=np.array([[self.stiffness]]))
        return om.Body(["x"], {"tip": {"x": 0}}, matrices)


def test_a_goal_with_a_field_named_of_counts_in_the_probability():
    problem = om.Problem(**dict(oscillator(stiffness="$k")) | {"parameters": {"k": 8e4}})
    limit = np.sqrt(7.2e4 / 2) / (2 * np.pi)
    study = om.Study(problem=problem, goals=[Hertz(at_least=limit)], scatter={"k": "10 %"})
    assert om.predict(study, {}).robustness.probability == pytest.approx(norm.cdf(1), abs=0.01)


def test_a_target_of_zero_can_be_met():
    result = om.run(om.Study(problem=oscillator(), goals=[Detuning(omega=160)], **MASS))
    assert result.met and result.design["m"] == pytest.approx(8e4 / 160**2 - 2, rel=1e-4)


def test_a_measure_must_answer_for_each_design():
    with pytest.raises(om.InputError, match="design"):
        om.run(om.Study(problem=oscillator(), goals=[Constant(sense="minimize")], **MASS))


def test_a_complex_stiffness_is_not_made_real_in_silence():
    problem = oscillator()
    with pytest.raises(om.InputError, match="complex"):
        om.modes(om.Problem(parts=problem.parts, elements=[*problem.elements, LossySpring()]))


def test_a_part_with_a_variable_has_no_sliding_points():
    problem = om.Problem(parameters={"k": 1e4}, parts={"a": Oscillator(stiffness="$k")})
    goals = [{"kind": "pole", "mode": 1, "frequency": "150 rad/s"}]
    variables = {"k": {"min": 1e4, "max": 4e4}}
    result = om.run(om.Study(problem=problem, variables=variables, goals=goals))
    assert result.design["k"] == pytest.approx(150**2, rel=1e-3)
    assert not any("point" in warning for warning in result.warnings)


def test_a_number_takes_a_unit():
    assert Oscillator(stiffness="2 kN/mm").stiffness == pytest.approx(2e6)
